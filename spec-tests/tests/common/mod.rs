//! Seeds and random Mamfiles for the property tests.

use fastrand::Rng;

/// Runs `test` for each seed, and names the seed that fails.
pub fn for_each_seed(quick: u64, test: impl Fn(&mut Rng)) {
    let count = std::env::var("MAMAKE_SEEDS").map_or(quick, |count| count.parse().unwrap());
    for seed in 0..count {
        let run = std::panic::AssertUnwindSafe(|| test(&mut Rng::with_seed(seed)));
        assert!(std::panic::catch_unwind(run).is_ok(), "seed {seed} failed");
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Make(usize),
    Prev(usize),
    Done(usize),
}

/// A random nesting of the rules `0..count`, with references to those that are done.
pub fn outline(rng: &mut Rng, count: usize) -> Vec<Line> {
    let (mut lines, mut open, mut done, mut next) = (Vec::new(), Vec::new(), Vec::new(), 0);
    while next < count || !open.is_empty() {
        match rng.u8(0..5) {
            0 | 1 if next < count => {
                lines.push(Line::Make(next));
                open.push(next);
                next += 1;
            }
            2 if !done.is_empty() => lines.push(Line::Prev(done[rng.usize(..done.len())])),
            _ => {
                if let Some(rule) = open.pop() {
                    lines.push(Line::Done(rule));
                    done.push(rule);
                }
            }
        }
    }
    lines
}

/// The direct prerequisites of each rule.
pub fn prerequisites(lines: &[Line], count: usize) -> Vec<Vec<usize>> {
    let (mut lists, mut open) = (vec![Vec::new(); count], Vec::new());
    for &line in lines {
        match line {
            Line::Make(rule) => open.push(rule),
            Line::Prev(rule) | Line::Done(rule) => {
                open.retain(|&other| other != rule);
                if let Some(&parent) = open.last() {
                    lists[parent].push(rule);
                }
            }
        }
    }
    lists
}

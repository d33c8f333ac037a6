//! Splits a loop whose lines need one rewriting in some passes and another in the rest.
//!
//! An old `prev` declares a file if it is new, and else refers to it. Level 5 has a command for each.

use super::rewrite::{Line, split};
use crate::frontend::analysis::Analysis;
use crate::text::words;
use alloc::vec::Vec;

/// `lines` with one loop for each run of passes that read alike. `None` if there is nothing to split.
/// `analysis` is of those lines. The loops inside one that is split wait for the next call.
pub(super) fn split_uneven(lines: &[Line], analysis: &Analysis) -> Option<Vec<Line>> {
    let (mut output, mut index, mut has_split) = (Vec::new(), 0, false);
    while let Some((line, origin)) = lines.get(index) {
        let (command, variable, list) = split(line);
        // The words of a list with an expansion in it may be others in a real build.
        let is_plain_loop = command == b"loop" && !list.contains(&b'{');
        let words: Vec<&[u8]> = if is_plain_loop { words(list).collect() } else { Vec::new() };
        let passes = words.iter().enumerate().map(|(pass, &word)| {
            (word, analysis.lints_by_pass.get(&(index as u32 + 1, words.len() - 1 - pass)))
        });
        let passes: Vec<_> = passes.collect();
        let runs: Vec<_> = passes.chunk_by(|a, b| a.1 == b.1).collect();
        let Some(end) = (runs.len() > 1).then(|| end_of_block(lines, index)).flatten() else {
            output.push(lines[index].clone());
            index += 1;
            continue;
        };
        for run in runs {
            let words = [&b"loop"[..], variable].into_iter().chain(run.iter().map(|pass| pass.0));
            output.push((bstr::join(" ", words), *origin));
            output.extend_from_slice(&lines[index + 1..=end]);
        }
        (index, has_split) = (end + 1, true);
    }
    has_split.then_some(output)
}

/// The index of the `done` of the block that begins at `start`.
fn end_of_block(lines: &[Line], start: usize) -> Option<usize> {
    let mut depth = 0;
    (start..lines.len()).find(|&index| {
        match split(&lines[index].0).0 {
            b"make" | b"loop" => depth += 1,
            b"done" => depth -= 1,
            _ => {}
        }
        depth == 0
    })
}

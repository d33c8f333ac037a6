//! The text of the status line.

use super::board::Run;

/// For example `[dir 2/7] [312/560] 0:42 left  regcomp.o 3s`, in at most `width` characters.
pub fn compose(runs: &[Run], done_earlier: u64, now: u64, width: usize) -> String {
    let mut line = String::new();
    if let Some(run) = runs.iter().find(|run| run.is_for_directories) {
        line = format!("[dir {}/{}] ", (run.done + 1).min(run.total), run.total);
    }
    let builds = || runs.iter().filter(|run| !run.is_for_directories);
    let (done, total) = builds()
        .fold((done_earlier, done_earlier), |sum, run| (sum.0 + run.done, sum.1 + run.total));
    line += &format!("[{done}/{total}]");
    // A run that waits for a nested one knows less than that does.
    if let Some(left) =
        builds().filter(|run| run.terminal_users == 0).filter_map(|run| run.milliseconds_left).max()
    {
        let seconds = left.div_ceil(1000);
        line += &format!(" {}:{:02} left", seconds / 60, seconds % 60);
    }
    if let Some((name, started)) =
        builds().filter_map(|run| run.oldest.as_ref()).min_by_key(|(_, started)| started)
    {
        let age = match now.saturating_sub(*started) / 1000 {
            0 => String::new(),
            seconds => format!(" {seconds}s"),
        };
        line += &format!("  {}{age}", tail(name, width.saturating_sub(line.len() + 2 + age.len())));
    }
    line.chars().take(width).collect()
}

/// The end of a name says most about it.
fn tail(name: &str, width: usize) -> String {
    const DOTS: &str = "...";
    match name.chars().count().checked_sub(width) {
        None | Some(0) => name.into(),
        Some(excess) => {
            DOTS.chars().chain(name.chars().skip(excess + DOTS.len())).take(width).collect()
        }
    }
}

/// Keeps a name from steering the terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_sums_the_runs_and_fits_any_width() {
        let oldest = Some(("sh/arithmetic.o".into(), 1000));
        let runs = [
            Run { is_for_directories: true, done: 1, total: 7, ..Run::default() },
            Run { done: 2, total: 9, milliseconds_left: Some(61_500), oldest, ..Run::default() },
            Run { done: 1, total: 2, oldest: Some(("new.o".into(), 4000)), ..Run::default() },
        ];
        assert_eq!(compose(&runs, 10, 4500, 79), "[dir 2/7] [13/21] 1:02 left  sh/arithmetic.o 3s");
        assert_eq!(compose(&runs, 10, 4500, 42), "[dir 2/7] [13/21] 1:02 left  ...metic.o 3s");
        for width in 0..60 {
            assert!(compose(&runs, 10, 4500, width).chars().count() <= width);
        }
    }
}

//! The text of the status line.

use super::shared::{Counts, Run};
use unicode_width::UnicodeWidthChar;

/// For example `[dir 2/7] [312/560] 0:42 left  regcomp.o 3s`, in at most `width` columns.
pub fn compose(runs: &[Run], done_earlier: u64, now: u64, width: usize) -> String {
    let mut line = String::new();
    let directories = || runs.iter().filter(|run| run.is_for_directories);
    if let Some(run) = directories().next() {
        line = format!("[dir {}/{}] ", (run.done + 1).min(run.total), run.total);
    }
    let builds = || runs.iter().filter(|run| !run.is_for_directories);
    let later: u64 = directories().map(|run| run.outlook.later_actions).sum();
    let (done, total) = builds().fold((done_earlier, done_earlier + later), |sum, run| {
        (sum.0 + run.done, sum.1 + run.total)
    });
    line += &format!("[{done}/{total}]");
    if let Some(left) = milliseconds_left(runs) {
        line += &format!(" {} left", minutes(left.div_ceil(1000)));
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
    fitting(line.chars(), width).collect()
}

/// As many of `characters` as fit into `width` columns.
fn fitting(characters: impl Iterator<Item = char>, width: usize) -> impl Iterator<Item = char> {
    characters.scan(width, |left, character| {
        *left = left.checked_sub(character.width().unwrap_or(1))?;
        Some(character)
    })
}

fn minutes(seconds: u64) -> String {
    format!("{}:{:02}", seconds / 60, seconds % 60)
}

/// `None` unless the records account for all that is left, in the directories that have not begun too.
fn milliseconds_left(runs: &[Run]) -> Option<u64> {
    // A run that waits for a nested one knows less than that does.
    let working = runs.iter().filter(|run| !run.is_for_directories && run.terminal_users == 0);
    let longest = working.max_by_key(|run| run.milliseconds_left.unwrap_or(u64::MAX))?;
    let directories = runs.iter().filter(|run| run.is_for_directories);
    let later: u64 = directories.map(|run| run.outlook.later_milliseconds).sum::<Option<_>>()?;
    // What is out of date there is known only if everything is here.
    let jobs = if later == 0 { 1 } else { longest.outlook.full_rebuild_jobs? };
    Some(longest.milliseconds_left? + later / jobs)
}

/// The last line of a build.
pub fn summary(Counts { ran, restored, failed }: Counts, milliseconds: u64) -> String {
    let time = match milliseconds {
        ..60_000 => format!("{}.{} s", milliseconds / 1000, milliseconds % 1000 / 100),
        _ => minutes(milliseconds / 1000),
    };
    let actions = if ran == 1 { "action" } else { "actions" };
    format!("mamake: {ran} {actions} ran, {restored} restored, {failed} failed, in {time}\n")
}

/// Shortens `name` from its start, since its end says most.
fn tail(name: &str, width: usize) -> String {
    const DOTS: &str = "...";
    let length = |width| fitting(name.chars().rev(), width).map(char::len_utf8).sum::<usize>();
    match length(width) == name.len() {
        true => name.into(),
        false => [DOTS, &name[name.len() - length(width.saturating_sub(DOTS.len()))..]].concat(),
    }
}

/// Keeps a name from steering the terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

#[cfg(test)]
mod tests {
    use super::{Run, compose, tail};
    use mamake_core::Outlook;

    #[test]
    fn later_directories_count_and_have_a_time_only_in_a_full_rebuild() {
        let line = |later_milliseconds, full_rebuild_jobs| {
            let outlook = Outlook { later_actions: 90, later_milliseconds, full_rebuild_jobs };
            let runs = [
                Run { is_for_directories: true, total: 3, outlook, ..Run::default() },
                Run {
                    done: 2,
                    total: 10,
                    milliseconds_left: Some(5000),
                    outlook,
                    ..Run::default()
                },
            ];
            compose(&runs, 0, 0, 79)
        };
        assert_eq!(line(Some(120_000), Some(2)), "[dir 1/3] [2/100] 1:05 left");
        assert_eq!(line(Some(120_000), None), "[dir 1/3] [2/100]");
        assert_eq!(line(None, Some(2)), "[dir 1/3] [2/100]");
    }

    #[test]
    fn a_wide_character_takes_two_columns() {
        assert_eq!(tail("日本語.o", 8), "日本語.o");
        assert_eq!(tail("日本語.o", 7), "...語.o");
    }

    #[test]
    fn the_line_sums_the_runs_and_fits_any_width() {
        let oldest = Some(("sh/arithmetic.o".into(), 1000));
        let outlook = Outlook { later_milliseconds: Some(0), ..Outlook::default() };
        let runs = [
            Run { is_for_directories: true, done: 1, total: 7, outlook, ..Run::default() },
            Run { done: 2, total: 9, milliseconds_left: Some(61_500), oldest, ..Run::default() },
            Run {
                done: 1,
                total: 2,
                milliseconds_left: Some(9),
                oldest: Some(("new.o".into(), 4000)),
                ..Run::default()
            },
        ];
        assert_eq!(compose(&runs, 10, 4500, 79), "[dir 2/7] [13/21] 1:02 left  sh/arithmetic.o 3s");
        assert_eq!(compose(&runs, 10, 4500, 42), "[dir 2/7] [13/21] 1:02 left  ...metic.o 3s");
        for width in 0..60 {
            assert!(compose(&runs, 10, 4500, width).chars().count() <= width);
        }
    }
}

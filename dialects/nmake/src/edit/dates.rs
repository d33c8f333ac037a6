//! The dates that the `%T` format takes: seconds since 1970, `now`, and the like of `6 months ago`.

use crate::text::{number, whole_number, words};
use alloc::vec::Vec;

const DAY: i64 = 24 * 60 * 60;
/// Going back by months takes a step for each.
const MOST_MONTHS: i64 = 12_000;

/// The time that `text` means, in seconds, or `None` if it has another form. `now` is asked only for a
/// relative date, and `day_of` gives the day of the month at a time.
pub(super) fn parse_date(
    text: &[u8],
    now: impl Fn() -> i64,
    day_of: impl Fn(i64) -> i64,
) -> Option<i64> {
    let (count, unit) = match words(text).collect::<Vec<_>>()[..] {
        [] => return Some(0),
        [seconds] if seconds.iter().all(|byte| b"0123456789.".contains(byte)) => {
            return Some(number(seconds));
        }
        [b"now" | b"today"] => return Some(now()),
        [b"yesterday"] => return Some(now() - DAY),
        [b"tomorrow"] => return Some(now() + DAY),
        [count, unit, b"ago"] => (whole_number(count).filter(|it| *it >= 0)?, unit),
        _ => return whole_number(text),
    };
    let seconds = match unit.strip_suffix(b"s").unwrap_or(unit) {
        b"second" => 1,
        b"minute" => 60,
        b"hour" => 60 * 60,
        b"day" => DAY,
        b"week" => 7 * DAY,
        b"month" => return months_before(now(), count, day_of),
        b"year" => return months_before(now(), count.checked_mul(12)?, day_of),
        _ => return None,
    };
    now().checked_sub(count.checked_mul(seconds)?)
}

fn months_before(time: i64, count: i64, day_of: impl Fn(i64) -> i64) -> Option<i64> {
    (count <= MOST_MONTHS).then(|| {
        let end_of_month = (0..count).fold(time, |time, _| time - day_of(time) * DAY);
        end_of_month - (day_of(end_of_month) - day_of(time)).max(0) * DAY
    })
}

#[cfg(test)]
mod tests {
    use super::{DAY, parse_date};

    #[test]
    fn a_relative_date_keeps_the_day_of_the_month() {
        // The first three months of 1970 have 31, 28 and 31 days.
        let day_of = |time: i64| match time / DAY {
            day @ 0..31 => day + 1,
            day @ 31..59 => day - 30,
            day => day - 58,
        };
        let days = |text: &str, today: i64| {
            parse_date(text.as_bytes(), || today * DAY, day_of).map(|time| time / DAY)
        };
        assert_eq!(days("2 months ago", 68), Some(9));
        assert_eq!(days("1 month ago", 89), Some(58));
        assert_eq!(days("1 week ago", 68), Some(61));
        assert_eq!(days("172800.5", 68), Some(2));
        assert_eq!(days("last tuesday", 68), None);
    }
}

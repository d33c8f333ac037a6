//! Dates in the toy world, whose only time zone is UTC.

use crate::{Bytes, number};

const DAY: i64 = 24 * 60 * 60;
const DAYS_IN_400_YEARS: i64 = 146_097;

fn month_lengths(year: i64) -> [i64; 12] {
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    [31, 28 + i64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

/// The seconds since the epoch of a date `CCYYMMDDhhmm`, from 1970 on.
pub fn parse(date: &[u8]) -> Option<i64> {
    let field = |start: usize, end: usize| number::<u16>(date.get(start..end)?).map(i64::from);
    let (year, month) = (field(0, 4).filter(|&year| year >= 1970)?, field(4, 6)?);
    let months = (1970..year).flat_map(month_lengths);
    let months = months.chain(month_lengths(year).into_iter().take(month.max(1) as usize - 1));
    let days = months.sum::<i64>() + field(6, 8)? - 1;
    Some(days * DAY + field(8, 10)? * 3600 + field(10, date.len())? * 60)
}

/// `strftime`, with the conversions `YmdHMS`. Others stay as they are written.
pub fn format(mut format: &[u8], seconds: i64) -> Bytes {
    let (days, time) = (seconds.div_euclid(DAY), seconds.rem_euclid(DAY));
    let (mut year, mut month) = (1970 + days.div_euclid(DAYS_IN_400_YEARS) * 400, 0);
    let mut day = days.rem_euclid(DAYS_IN_400_YEARS);
    while day >= month_lengths(year)[month] {
        day -= month_lengths(year)[month];
        (year, month) = if month == 11 { (year + 1, 0) } else { (year, month + 1) };
    }
    let fields = [year, month as i64 + 1, day + 1, time / 3600, time / 60 % 60, time % 60];
    let mut text = Bytes::new();
    loop {
        format = match format {
            [b'%', letter, rest @ ..]
                if let Some(index) = b"YmdHMS".iter().position(|known| known == letter) =>
            {
                text.extend(format!("{:02}", fields[index]).bytes());
                rest
            }
            [byte, rest @ ..] => {
                text.push(*byte);
                rest
            }
            [] => return text,
        };
    }
}

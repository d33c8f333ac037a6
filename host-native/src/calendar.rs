//! Formats times as `strftime` does, in any time zone.
//!
//! The C library knows only the zone in this process's `TZ`, which a library must not set. So jiff finds
//! the offset and the name of the zone, and the C library, whose formats makefiles name, does the rest.

use crate::as_path;
use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use mamake_core::host::system::Zone;
use std::ffi::CString;
use std::fs::File;
use std::io::Read;
use std::mem::MaybeUninit;
use std::path::{Path, PathBuf};

const SYSTEM_ZONE: &str = "/etc/localtime";
const ZONE_DIRECTORY: &str = "/usr/share/zoneinfo";
const LARGEST_ZONE_FILE: u64 = 1 << 20;
/// When summer time starts and ends in a zone such as `CET-1CEST`, which POSIX leaves open.
const DEFAULT_RULES: &str = ",M3.2.0,M11.1.0";

/// What a zone says about one moment.
struct LocalTime {
    offset: Offset,
    is_summer_time: bool,
    abbreviation: String,
}

impl LocalTime {
    fn universal(abbreviation: &str) -> Self {
        Self { offset: Offset::UTC, is_summer_time: false, abbreviation: abbreviation.into() }
    }

    /// `tz` is the value of `TZ`, if that is set.
    fn in_zone(tz: Option<&[u8]>, seconds: i64) -> Self {
        let tz = tz.map_or(SYSTEM_ZONE.as_bytes(), |tz| tz.strip_prefix(b":").unwrap_or(tz));
        let Some(zone) = zone_from_file(as_path(tz)).or_else(|| zone_from_rule(tz)) else {
            // As in the C library, an unknown zone is UTC under the name that it starts with.
            let letters = tz.iter().take_while(|byte| byte.is_ascii_alphabetic());
            let name: String = letters.map(|&byte| char::from(byte)).collect();
            return Self::universal(match name.len() {
                3.. => &name,
                _ if tz.is_empty() || tz == SYSTEM_ZONE.as_bytes() => "UTC",
                _ => "",
            });
        };
        let nearest = if seconds < 0 { Timestamp::MIN } else { Timestamp::MAX };
        let info = zone.to_offset_info(Timestamp::from_second(seconds).unwrap_or(nearest));
        Self {
            offset: info.offset(),
            is_summer_time: info.dst().is_dst(),
            abbreviation: info.abbreviation().into(),
        }
    }
}

fn zone_from_file(name: &Path) -> Option<TimeZone> {
    let directory = std::env::var_os("TZDIR").filter(|directory| !directory.is_empty());
    let path = directory.map_or(ZONE_DIRECTORY.into(), PathBuf::from).join(name);
    let mut bytes = Vec::new();
    let file = path.is_file().then(|| File::open(path).ok())??;
    file.take(LARGEST_ZONE_FILE).read_to_end(&mut bytes).ok()?;
    TimeZone::tzif(&name.to_string_lossy(), &bytes).ok()
}

/// A zone in the notation of POSIX, such as `EST5EDT,M3.2.0,M11.1.0`.
fn zone_from_rule(rule: &[u8]) -> Option<TimeZone> {
    let rule = str::from_utf8(rule).ok()?;
    TimeZone::posix(rule).or_else(|_| TimeZone::posix(&[rule, DEFAULT_RULES].concat())).ok()
}

/// Fills in `%s` and `%Z`, for which a C library may go by the zone of the process.
fn fill_in_zone(mut format: &[u8], seconds: i64, abbreviation: &str) -> Vec<u8> {
    /// A wider field would not fit the buffer of [`format`] in any case.
    const WIDEST: usize = 1 << 15;
    let mut filled = Vec::new();
    while let Some(start) = format.iter().position(|&byte| byte == b'%') {
        filled.extend_from_slice(&format[..start]);
        let mut rest = &format[start + 1..];
        let mut take = |is_wanted: fn(&u8) -> bool| {
            let count = rest.iter().take_while(|byte| is_wanted(byte)).count();
            rest.split_off(..count).unwrap_or_default()
        };
        let flags = take(|byte| b"_-0^#".contains(byte));
        let width = String::from_utf8_lossy(take(u8::is_ascii_digit)).parse().unwrap_or(0);
        take(|byte| b"EO".contains(byte));
        let text = match rest.split_off_first() {
            Some(b's') => Some(seconds.to_string()),
            Some(b'Z') if flags.contains(&b'#') => Some(abbreviation.to_lowercase()),
            Some(b'Z') if flags.contains(&b'^') => Some(abbreviation.to_uppercase()),
            Some(b'Z') => Some(abbreviation.into()),
            _ => None,
        };
        match text {
            Some(text) => {
                let is_zero = flags.iter().rfind(|flag| b"_-0".contains(flag)) == Some(&b'0');
                let padding = WIDEST.min(width).saturating_sub(text.len());
                filled.extend(std::iter::repeat_n(if is_zero { b'0' } else { b' ' }, padding));
                filled.extend(text.replace('%', "%%").bytes());
            }
            None => filled.extend_from_slice(&format[start..format.len() - rest.len()]),
        }
        format = rest;
    }
    [&filled, format].concat()
}

/// `None` if the format has a NUL byte, or the time is beyond the C library's years.
pub(crate) fn format(format: &[u8], seconds: i64, zone: &Zone) -> Option<Vec<u8>> {
    let local = match zone {
        Zone::Universal => LocalTime::universal("GMT"),
        Zone::Local(tz) => LocalTime::in_zone(tz.as_deref(), seconds),
    };
    let mut text = vec![0u8; 1024 + 64 * format.len()];
    let format = CString::new(fill_in_zone(format, seconds, &local.abbreviation)).ok()?;
    let abbreviation = CString::new(local.abbreviation).ok()?;
    let wall_clock = seconds.checked_add(local.offset.seconds().into())?;
    let (wall_clock, mut parts) = (libc::time_t::try_from(wall_clock).ok()?, MaybeUninit::uninit());
    // SAFETY: gmtime_r returns null, or `parts` filled in.
    let parts = unsafe { libc::gmtime_r(&raw const wall_clock, parts.as_mut_ptr()).as_mut() }?;
    parts.tm_isdst = local.is_summer_time.into();
    parts.tm_gmtoff = local.offset.seconds().into();
    parts.tm_zone = abbreviation.as_ptr().cast_mut().cast();
    // SAFETY: both strings outlive the call, which writes no more than `text` holds.
    let length =
        unsafe { libc::strftime(text.as_mut_ptr().cast(), text.len(), format.as_ptr(), parts) };
    text.truncate(length);
    Some(text)
}

#[cfg(test)]
mod tests {
    use super::{Zone, format};

    /// 2001-09-09 01:46:40 UTC.
    const SUMMER: i64 = 1_000_000_000;

    #[test]
    fn a_time_is_that_of_the_zone_given() {
        for (tz, expected) in [
            ("EST5", "08 20:46 -0500 EST"),
            ("CET-1CEST,M3.5.0,M10.5.0/3", "09 03:46 +0200 CEST"),
            (":AAA-1BBB", "09 03:46 +0200 BBB"),
            ("<+0530>-5:30", "09 07:16 +0530 +0530"),
            ("Nowhere/Land", "09 01:46 +0000 Nowhere"),
            ("/dev/zero", "09 01:46 +0000 "),
            ("", "09 01:46 +0000 UTC"),
        ] {
            let text = format(b"%s %d %R %z %Z", SUMMER, &Zone::Local(Some(tz.into()))).unwrap();
            assert_eq!(String::from_utf8_lossy(&text), format!("{SUMMER} {expected}"), "{tz}");
        }
    }

    #[test]
    fn other_bytes_pass_through_and_a_time_out_of_range_has_no_text() {
        let text = format(b"\xff%%s %%%s %012s %#5Z %Y", SUMMER, &Zone::Universal).unwrap();
        assert_eq!(text, b"\xff%s %1000000000 001000000000   gmt 2001");
        assert_eq!(format(b"%Y", i64::MAX, &Zone::Local(Some(b"JST-9".into()))), None);
    }
}

//! Dates in words, by the C library, whose formats and time zones makefiles name.

use mamake_core::host::system::Zone;
use std::ffi::{CString, OsStr};
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;

unsafe extern "C" {
    fn tzset();
}

fn set_zone(zone: Option<&OsStr>) {
    // SAFETY: our other threads read the environment only through `std`, which locks it.
    unsafe {
        match zone {
            Some(zone) => std::env::set_var("TZ", zone),
            None => std::env::remove_var("TZ"),
        }
        tzset();
    }
}

pub(crate) fn format(format: &[u8], seconds: i64, zone: &Zone) -> Option<Vec<u8>> {
    let (format, seconds) = (CString::new(format).ok()?, libc::time_t::try_from(seconds).ok()?);
    // `%s` goes by the local zone, so that has to be the universal one too.
    let wanted = match zone {
        Zone::Universal => Some(&b"UTC0"[..]),
        Zone::Local(zone) => zone.as_deref().filter(|zone| !zone.contains(&0)),
    };
    let own = std::env::var_os("TZ");
    set_zone(wanted.map(OsStr::from_bytes));
    let (mut parts, mut text) =
        (MaybeUninit::uninit(), vec![0u8; 1024 + 64 * format.count_bytes()]);
    // SAFETY: strftime reads `parts` only once that is filled in, and writes no more than it is told to.
    let length = unsafe {
        let parts = match zone {
            Zone::Universal => libc::gmtime_r(&raw const seconds, parts.as_mut_ptr()),
            Zone::Local(_) => libc::localtime_r(&raw const seconds, parts.as_mut_ptr()),
        };
        (!parts.is_null())
            .then(|| libc::strftime(text.as_mut_ptr().cast(), text.len(), format.as_ptr(), parts))
    };
    set_zone(own.as_deref());
    text.truncate(length?);
    Some(text)
}

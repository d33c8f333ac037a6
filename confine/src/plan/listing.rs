//! The read-only file that tells nested runs the grants in force. It only informs: the kernel
//! enforces them whatever it says.
//!
//! A grant is three fields, each ended by a NUL byte: `r` or `w`, the reason, and the path.

use crate::{Access, Grant};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

/// The variable that holds the file's path.
pub const VARIABLE: &str = "MAMAKE_SANDBOX_GRANTS";

pub fn encode(grants: &[Grant]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for grant in grants {
        let access = if grant.access == Access::Write { b"w" } else { b"r" };
        for field in [access, grant.reason.as_bytes(), grant.path.as_os_str().as_bytes()] {
            bytes.extend_from_slice(field);
            bytes.push(0);
        }
    }
    bytes
}

pub fn decode(bytes: &[u8]) -> Option<Vec<Grant>> {
    let fields: Vec<_> = bytes.strip_suffix(b"\0")?.split(|&byte| byte == 0).collect();
    let grant = |fields: &[&[u8]]| {
        let (access, reason, path) = match *fields {
            [b"r", reason, path] => (Access::Read, reason, path),
            [b"w", reason, path] => (Access::Write, reason, path),
            _ => return None,
        };
        let reason = String::from_utf8_lossy(reason).into();
        Some(Grant { path: OsStr::from_bytes(path).into(), access, reason, outside: None })
    };
    fields.chunks(3).map(grant).collect()
}

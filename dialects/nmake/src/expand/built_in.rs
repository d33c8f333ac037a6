//! The functions and variables that the engine itself answers.

use crate::context::Context;
use crate::report::Outcome;
use crate::shell::{as_value, output_of};
use crate::text::{SECOND, quote, split_word};
use alloc::format;
use mamake_dialect::text::Bytes;

#[derive(Clone, Copy)]
pub(super) enum BuiltIn {
    /// The time until the next alarm.
    Alarm,
    GetConf,
    GetOpts,
    /// The number of actions that have not ended.
    Outstanding,
    SysCall,
}

impl BuiltIn {
    pub fn named(name: &[u8]) -> Option<Self> {
        Some(match name {
            b".ALARM" => Self::Alarm,
            b".GETCONF" => Self::GetConf,
            b".GETOPTS" => Self::GetOpts,
            b".OUTSTANDING" => Self::Outstanding,
            b".SYSCALL" => Self::SysCall,
            _ => return None,
        })
    }

    pub fn value(self, cx: &mut Context, arguments: &[u8]) -> Outcome<Bytes> {
        cx.system.end_idle();
        match (self, split_word(arguments).0) {
            (Self::Alarm, _) => Ok(cx.handlers.next_alarm().map_or(Bytes::new(), |time| {
                let left = time.saturating_sub(cx.system.now().0).max(0);
                format!("{}.{:02}s", left / SECOND, left % SECOND / (SECOND / 100)).into()
            })),
            (Self::Outstanding, _) => Ok(cat![cx.driver.uncollected_jobs()]),
            (_, b"") => Ok(Bytes::new()),
            (Self::GetConf, name) => {
                let name = quote(name);
                let command =
                    cat!["getconf ", name, " 2>/dev/null || getconf ", name, " / 2>/dev/null || :"];
                output_of(cx, &command, false).map(|output| as_value(&output))
            }
            (Self::GetOpts, _) => Err(cx.report().fail_here(b".GETOPTS is not supported")),
            (Self::SysCall, name) => {
                let identity = cx.system.identity();
                match name {
                    b"getpid" => Ok(cat![identity.process]),
                    b"getppid" => Ok(cat![identity.parent]),
                    b"getuid" | b"geteuid" => Ok(cat![identity.user]),
                    b"getgid" | b"getegid" => Ok(cat![identity.group]),
                    _ => Err(cx.report().fail_here(&cat![".SYSCALL ", name, " is not supported"])),
                }
            }
        }
    }
}

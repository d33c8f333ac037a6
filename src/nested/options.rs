//! The options that nested runs inherit. Each option's groups, in [`crate::cli`], say whether and how.
//!
//! The C mamake's options travel in `%{MAMAKEARGS}`, as they do there. The others travel in the
//! environment, in `MAMAKEFLAGS`, which reaches runs that no Mamfile passes arguments to.

use crate::arguments::{given, is_in_group, long_form, parse_stored, quote, values, with_value};
use crate::cli::{
    AuditKind, CLASSIC, COMMAND_LINE_ONLY, Cli, RemoteOptions, SandboxOptions, ToolOptions,
};
use clap::error::ErrorKind;
use clap::{Arg, ArgMatches, Args, Command};
use std::ffi::{OsStr, OsString};
use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

pub const FLAGS_VARIABLE: &str = "MAMAKEFLAGS";

pub struct NestedOptions {
    /// For `%{MAMAKEARGS}`.
    pub arguments: Vec<Vec<u8>>,
    /// The new value of `MAMAKEFLAGS`, if it needs one.
    pub flags: Option<OsString>,
}

impl NestedOptions {
    /// `typed` has this run's own options, without those `inherited` in `MAMAKEFLAGS`. Values that must be
    /// the same in all runs are fixed in `cli` too.
    pub fn new(
        command: &Command,
        typed: &ArgMatches,
        inherited: Vec<OsString>,
        cli: &mut Cli,
    ) -> Self {
        let (mut arguments, mut added) = (Vec::new(), Vec::new());
        let mut options: Vec<_> =
            given(command, typed).filter(|option| is_inherited(command, option)).collect();
        options.sort_by_key(|option| typed.index_of(option.get_id().as_str()));
        for option in options {
            match option.get_short().filter(|_| is_in_group(command, option, CLASSIC)) {
                // A makefile calls nested runs by a program name that chooses the dialect.
                _ if cli.make().is_some() && option.get_id() == "dialect" => {}
                Some(letter) if cli.wrap.is_empty() && cli.make().is_none() => {
                    arguments.extend(short_form(letter, values(option, typed).pop(), cli));
                }
                _ => added.extend(long_form(option, typed)),
            }
        }
        added.extend(fix_values(cli));
        let flags = (!added.is_empty()).then(|| {
            let words = inherited.iter().chain(&added).map(|flag| quote(flag.as_bytes()));
            OsString::from_vec(words.collect::<Vec<_>>().join(&b' '))
        });
        Self { arguments, flags }
    }
}

/// The options in `MAMAKEFLAGS`.
pub fn inherited_flags(command: &mut Command) -> Result<Vec<OsString>, clap::Error> {
    let text = std::env::var_os(FLAGS_VARIABLE).unwrap_or_default();
    let refuse = |why: &str| {
        clap::Error::raw(ErrorKind::InvalidValue, format!("{FLAGS_VARIABLE}: {}\n", why.trim_end()))
    };
    let words =
        shlex::bytes::split(text.as_bytes()).ok_or_else(|| refuse("a quote is left open"))?;
    let flags: Vec<_> = words.into_iter().map(OsString::from_vec).collect();
    if !flags.is_empty() {
        let matches = parse_stored(command, flags.clone()).map_err(|why| refuse(&why))?;
        if matches.contains_id(COMMAND_LINE_ONLY) {
            return Err(refuse(
                "it takes options only, and not -C, -r, --wrap, --audit-fix or --audit-baseline",
            ));
        }
    }
    Ok(flags)
}

fn is_inherited(command: &Command, option: &Arg) -> bool {
    // A tool is this run's task alone, nested runs share its broker, and the kernel passes a sandbox on.
    let own = [ToolOptions::group_id(), RemoteOptions::group_id(), SandboxOptions::group_id()];
    let mut groups = own.iter().flatten().map(|id| id.as_str()).chain([COMMAND_LINE_ONLY]);
    !groups.any(|group| is_in_group(command, option, group))
}

/// An option as the C mamake passes it on, and so in a form that the C mamake accepts.
fn short_form(letter: char, value: Option<&OsStr>, cli: &Cli) -> Vec<Vec<u8>> {
    match (letter, value.map(OsStr::as_bytes), cli.jobs) {
        ('N', ..) => vec![b"-n".into()],
        ('j', _, Some(jobs)) => vec![format!("-j{jobs}").into()],
        ('f', Some(file), _) => vec![b"-f".into(), file.into()],
        (_, value, _) => {
            vec![[format!("-{letter}").as_bytes(), value.unwrap_or_default()].concat()]
        }
    }
}

/// Fixes the values that must be the same in every nested run, and returns them as options.
fn fix_values(cli: &mut Cli) -> Vec<OsString> {
    let mut options = Vec::new();
    if let Some(seed @ None) = &mut cli.shuffle {
        let chosen = seed.insert(RandomState::new().hash_one(()) % 1_000_000_000);
        let _ = writeln!(std::io::stderr(), "mamake: --shuffle={chosen} repeats this order");
        options.push(format!("--shuffle={chosen}").into());
    }
    if (cli.remote.remote.is_some() || cli.cache.cache_verify)
        && cli.cache.cache.is_none()
        && !cli.no_state
    {
        cli.cache.cache = Some(None);
        options.push("--cache".into());
    }
    let audit = &mut cli.audit;
    if (audit.audit_fix || audit.audit_baseline.is_some()) && audit.audit.is_none() {
        audit.audit = Some(AuditKind::Dependencies);
        options.push("--audit".into());
    }
    audit
        .audit_baseline
        .iter_mut()
        .for_each(|path| *path = std::path::absolute(&*path).unwrap_or_default());
    let cache = cli.cache.cache.as_mut().and_then(Option::as_mut);
    for (option, path) in [
        ("--profile", cli.profile.as_mut()),
        ("--audit-json", cli.audit.audit_json.as_mut()),
        ("--trace", cli.trace.as_mut()),
        ("--cache", cache),
    ] {
        if let Some(path) = path.filter(|path| path.is_relative()) {
            *path = std::path::absolute(&*path).unwrap_or_default();
            options.push(with_value(option, path));
        }
    }
    options
}

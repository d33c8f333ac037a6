//! `--trace`: the running build as dynamic MAM. `docs/original.md` describes it.
//!
//! Each rule is written whole when it is settled, so that parallel actions and nested runs leave blocks
//! that can be read back.

use crate::nested::RunContext;
use crate::nested::context::Word;
use anyhow::{Context, Result};
use mamake_core::host::Status;
use mamake_core::{ActionId, Event, Outcome, Severity};
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

pub struct DynamicMam {
    file: File,
    path: PathBuf,
    /// In a nested run, its process id and a space.
    prefix: String,
    /// The actions of rules that are not settled yet, with how they ended.
    actions: HashMap<ActionId, (Vec<u8>, Option<Status>)>,
    failure: Option<io::Error>,
}

fn now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs())
}

/// A name as the original MAM would read it back. White space has no escape there.
fn spell(name: &[u8]) -> Vec<u8> {
    let spell = |&byte: &u8| match byte {
        b'$' | b'`' | b'\\' => vec![b'\\', byte],
        b' ' | b'\t'..=b'\r' => format!("%{byte:02X}").into(),
        _ => vec![byte],
    };
    name.iter().flat_map(spell).collect()
}

/// Standard output or standard error, if that is `file`.
fn standard_stream_for(file: &File) -> Option<File> {
    let identity = |file: &File| file.metadata().ok().map(|it| (it.dev(), it.ino()));
    let streams =
        [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    streams.into_iter().flatten().map(File::from).find(|it| identity(it) == identity(file))
}

impl DynamicMam {
    /// Starts the file at `path`, which is absolute, or appends to it if an outer run has started it.
    pub fn begin(path: &Path, directory: &Path, context: &mut RunContext) -> Result<Self> {
        let is_nested = context.dynamic_mam.replace(Word::new(path)) == Some(Word::new(path));
        let file = File::options()
            .create(true)
            .append(true)
            .open(path)
            .with_context(|| cannot_write(path))?;
        // Actions write to the inherited descriptor, at an offset that a new one would not share.
        let file = standard_stream_for(&file).unwrap_or(file);
        if !is_nested && path.parent() != Some(Path::new("/dev")) && path.is_file() {
            file.set_len(0).with_context(|| cannot_write(path))?;
        }
        let prefix = if is_nested { format!("{} ", std::process::id()) } else { String::new() };
        let mut mam =
            Self { file, path: path.into(), prefix, actions: HashMap::new(), failure: None };
        let mut lines = vec![
            concat!("info mam 01/01/94 mamake ", env!("CARGO_PKG_VERSION")).into(),
            format!("info start {}", now()).into(),
            [b"info pwd ", directory.as_os_str().as_bytes()].concat(),
        ];
        lines.extend(
            std::env::var_os("VPATH").map(|view| [b"info view ", view.as_bytes()].concat()),
        );
        mam.write(&lines);
        Ok(mam)
    }

    pub fn on_event(&mut self, event: &Event) {
        match event {
            Event::Started(action) | Event::Planned(action) => {
                // The original MAM would stop at the first command that fails.
                self.actions.insert(
                    action.id,
                    ([b"set +e\n", &action.setup[..], &action.script].concat(), None),
                );
            }
            Event::Ended { action, status, .. } => {
                self.actions.entry(*action).and_modify(|action| action.1 = Some(*status));
            }
            Event::Settled(rule) => self.write_rule(rule),
            // A dialect's messages are in its own words, and go to the log alone.
            Event::Diagnostic(diagnostic) if diagnostic.rendered.is_none() => {
                let kind = match diagnostic.severity {
                    Severity::Error => "error",
                    Severity::Warning => "warning",
                    _ => "info",
                };
                self.write(&[format!("info {kind} {}", diagnostic.message).into()]);
            }
            Event::Debug(line) => self.write(&[format!("info debug {line}").into()]),
            _ => {}
        }
    }

    pub fn finish(mut self, status: Status) -> Result<()> {
        self.write(&[format!("info finish {} {}", now(), status.code()).into()]);
        self.failure.map_or(Ok(()), Err).with_context(|| cannot_write(&self.path))
    }

    fn write_rule(&mut self, rule: &Outcome) {
        let name = spell(&rule.name);
        let line =
            |command: &str, rest: &str| [command.as_bytes(), b" ", &name, rest.as_bytes()].concat();
        let mut lines = vec![line("make", "")];
        lines.extend(rule.prerequisites.iter().map(|other| [b"prev ", &spell(other)[..]].concat()));
        if let Some((script, status)) = self.actions.remove(&rule.id) {
            lines.extend(
                script.split(|&byte| byte == b'\n').map(|code| [b"exec - ", code].concat()),
            );
            lines.extend(status.map(|status| line("code", &format!(" {}", status.code()))));
        }
        if let Some((path, time)) = &rule.file {
            let binding =
                if *path == rule.name { Vec::new() } else { [b" ", &spell(path)[..]].concat() };
            lines.push(
                [line("bind", &format!(" {}", time.0.div_euclid(1_000_000_000))), binding].concat(),
            );
        }
        lines.push(line(
            "done",
            &rule.attributes.iter().map(|word| format!(" {word}")).collect::<String>(),
        ));
        self.write(&lines);
    }

    /// One write, so that no other run's lines come between.
    fn write(&mut self, lines: &[Vec<u8>]) {
        let mut text = Vec::new();
        for line in lines {
            text.extend(
                self.prefix
                    .bytes()
                    .chain(line.iter().map(|&byte| if byte == b'\n' { b' ' } else { byte })),
            );
            text.push(b'\n');
        }
        self.failure = self.failure.take().or(self.file.write_all(&text).err());
    }
}

fn cannot_write(path: &Path) -> String {
    format!("{}: cannot write the trace", path.display())
}

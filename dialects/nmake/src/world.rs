//! Files and directories, as the viewpath lays them over each other.

use crate::prelude::*;
use crate::text::{has_wildcard, path};
use alloc::string::ToString;
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::{ReadError, read_text};
use mamake_core::host::{FileKind, Host, Stat};

#[derive(Default)]
pub struct World {
    /// The directories that lie under the current one, the nearest first.
    pub views: Vec<Name>,
    /// Pairs of an absolute directory and one under it, for absolute names.
    pub overlays: Vec<(Bytes, Name)>,
    /// A search tries most names in vain, which a listing answers without asking the system.
    listings: HashMap<Bytes, Rc<HashSet<Bytes>>>,
    /// Whether an action may have made files since those were taken.
    pub has_changed: bool,
    pub looks: Option<crate::start::Looks>,
    /// The files of `print -u` and `read -u`.
    pub outputs: HashMap<u8, Bytes>,
    pub inputs: HashMap<u8, alloc::collections::VecDeque<Bytes>>,
}

impl Make<'_, '_> {
    /// For anything but a look at a file. After that, the run is no longer idle.
    pub fn host(&mut self) -> &mut dyn Host {
        self.world.looks = None;
        self.engine.site().host
    }

    pub fn stat(&mut self, name: &[u8]) -> Option<Stat> {
        let stat = self.engine.site().host.stat(name);
        self.world.looks.iter_mut().for_each(|looks| looks.note(name, stat));
        stat
    }

    /// For reading this file or directory, whose times then stand for what it holds.
    pub fn host_to_read(&mut self, name: &[u8]) -> &mut dyn Host {
        if self.world.looks.is_some()
            && self
                .stat(name)
                .is_some_and(|it| matches!(it.kind, FileKind::Pipe | FileKind::Device))
        {
            self.world.looks = None;
        }
        self.engine.site().host
    }

    fn list(&mut self, directory: &[u8]) -> Vec<Bytes> {
        self.host_to_read(directory).list(directory).unwrap_or_default()
    }

    pub fn absolute(&self, name: &[u8]) -> Bytes {
        path::in_directory(&self.options.directory, name)
    }

    pub fn is_directory(&mut self, name: &[u8]) -> bool {
        self.stat(name).is_some_and(|stat| stat.kind == FileKind::Directory)
    }

    pub fn listing(&mut self, directory: &[u8]) -> Rc<HashSet<Bytes>> {
        if let Some(names) = self.world.listings.get(directory) {
            return names.clone();
        }
        let names = self.list(directory);
        let names = Rc::new(names.into_iter().collect::<HashSet<_>>());
        self.world.listings.insert(directory.into(), names.clone());
        names
    }

    pub fn forget_listing(&mut self, directory: &[u8]) {
        self.world.listings.remove(directory);
    }

    /// Looks at a file that more likely than not is missing.
    pub fn look_for(&mut self, name: &[u8]) -> Option<Stat> {
        let file = path::base_name(name);
        let may_exist = self.world.has_changed
            || matches!(file, b"" | b"." | b"..")
            || self.listing(path::directory(name)).contains(file);
        may_exist.then(|| self.stat(name)).flatten()
    }

    /// A canonical name in each view, from the top.
    pub fn in_views(&self, name: &[u8]) -> Vec<Bytes> {
        let mut all = vec![name.to_vec()];
        if path::is_absolute(name) {
            all.extend(self.world.overlays.iter().filter_map(|(top, lower)| {
                path::at_or_below(name, top).map(|rest| path::in_directory(lower, rest))
            }));
        } else {
            all.extend(self.world.views.iter().map(|view| path::in_directory(view, name)));
        }
        all
    }

    /// The names that match a pattern in any view, in order.
    pub fn glob(&mut self, pattern: &[u8]) -> Outcome<Vec<Bytes>> {
        let mut found = vec![if path::is_absolute(pattern) { cat!["/"] } else { cat!["."] }];
        for part in pattern.split_str("/").filter(|part| !part.is_empty()) {
            let matcher = self.pattern(part)?;
            let mut deeper = Vec::new();
            for directory in &found {
                for view in self.in_views(directory) {
                    let names = match has_wildcard(part) {
                        true => self.list(&view),
                        false => {
                            self.stat(&cat![view, b'/', part]).map_or(vec![], |_| vec![part.into()])
                        }
                    };
                    self.spend(names.len())?;
                    let is_shown = |name: &Bytes| name[0] != b'.' || part[0] == b'.';
                    let names = names.iter().filter(|name| is_shown(name) && matcher.matches(name));
                    deeper.extend(names.map(|name| path::in_directory(directory, name)));
                }
            }
            deeper.sort_unstable();
            deeper.dedup();
            found = deeper;
        }
        Ok(found)
    }

    /// The text of a file or, with `None`, of standard input.
    pub fn read_file(&mut self, name: Option<&[u8]>) -> Outcome<Bytes> {
        let host = match name {
            Some(name) => self.host_to_read(name),
            None => self.host(),
        };
        read_text(host, name).map_err(|error| {
            let cause = match error {
                ReadError::Host(error) => error.to_string(),
                ReadError::Content(cause) => cause,
            };
            self.fail_here(&cat![name.unwrap_or(b"-"), ": cannot read: ", cause])
        })
    }

    /// The bytes of a file that is to be scanned, which need not be text.
    pub fn read_source_file(&mut self, name: &[u8]) -> Outcome<Bytes> {
        let host = self.host_to_read(name);
        let read = host.open(name).and_then(|file| {
            let (mut bytes, mut length) = (vec![0; 16 << 10], 0);
            let read = loop {
                match host.read(file, &mut bytes[length..]) {
                    Ok(count @ 1..) => length += count,
                    end => break end,
                }
                bytes.resize(bytes.len().max(length * 2), 0);
            };
            host.close(file);
            bytes.truncate(length);
            read.map(|_| bytes)
        });
        match read {
            Ok(bytes) if bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff") => {
                self.read_file(Some(name))
            }
            Ok(bytes) => Ok(bytes.strip_prefix(b"\xef\xbb\xbf").map(Bytes::from).unwrap_or(bytes)),
            Err(error) => Err(self.fail(&cat![name, ": cannot read: ", error.to_string()])),
        }
    }

    /// The next line of standard input. It reads no further, since actions may want the rest.
    pub fn read_input_line(&mut self) -> Bytes {
        let (host, mut line, mut byte) = (self.host(), Bytes::new(), [0]);
        let Ok(input) = host.open_input() else { return line };
        while host.read(input, &mut byte) == Ok(1) && byte != *b"\n" {
            line.extend(byte.iter().filter(|byte| !b"\r\0".contains(byte)));
        }
        host.close(input);
        line
    }

    pub fn write_file(&mut self, name: &[u8], text: &[u8], appends: bool) -> Outcome<()> {
        self.world.has_changed = true;
        let host = self.host();
        let written = if appends { host.append(name, text) } else { host.replace(name, text) };
        written.map_err(|error| self.fail_here(&cat![name, ": cannot write: ", error.to_string()]))
    }
}

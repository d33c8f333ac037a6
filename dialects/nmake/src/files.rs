//! Finding, reading and writing files.

use crate::report::{Outcome, Reporter};
use crate::system::System;
use crate::text::path;
use crate::viewpath::Viewpath;
use alloc::rc::Rc;
use alloc::string::ToString;
use alloc::vec;
use alloc::vec::Vec;
use core::cell::Cell;
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::{ReadError, read_text};
use mamake_core::host::{FileKind, Host, HostError, Stat};
use mamake_dialect::text::Bytes;

pub struct Files<'a> {
    system: &'a System<'a>,
    pub viewpath: Viewpath,
    /// A search tries most names in vain, which a listing answers without a system call.
    listings: HashMap<Bytes, Rc<HashSet<Bytes>>>,
    /// Whether files may have been made since the listings were taken.
    are_listings_stale: Cell<bool>,
}

impl<'a> Files<'a> {
    pub fn new(system: &'a System<'a>) -> Self {
        let (viewpath, listings, are_listings_stale) = Default::default();
        Self { system, viewpath, listings, are_listings_stale }
    }

    pub fn absolute(&self, name: &[u8]) -> Bytes {
        path::in_directory(&self.system.options.directory, name)
    }

    pub fn is_directory(&self, name: &[u8]) -> bool {
        self.system.stat(name).is_some_and(|stat| stat.kind == FileKind::Directory)
    }

    pub fn is_link(&self, name: &[u8]) -> bool {
        let whole = self.absolute(name);
        self.system.with_host(|host| {
            let Some(system) = host.system() else { return false };
            let directory = system.resolve(path::directory(&whole).into());
            let expected = directory.map(|it| path::in_directory(&it, path::base_name(&whole)));
            system.resolve(whole).is_some_and(|real| Some(real) != expected)
        })
    }

    /// The absolute path without links, as far as the host can tell.
    pub fn real_path(&self, name: &[u8]) -> Bytes {
        let whole = self.absolute(name);
        self.system.with_host(|host| host.system()?.resolve(whole.clone())).unwrap_or(whole)
    }

    /// The names in a directory now.
    pub fn list(&self, directory: &[u8]) -> Vec<Bytes> {
        self.system.with_host_to_read(directory, |host| host.list(directory)).unwrap_or_default()
    }

    /// The names in a directory when it was first asked for.
    pub fn listing(&mut self, directory: &[u8]) -> Rc<HashSet<Bytes>> {
        if let Some(names) = self.listings.get(directory) {
            return names.clone();
        }
        let names = Rc::new(self.list(directory).into_iter().collect::<HashSet<_>>());
        self.listings.insert(directory.into(), names.clone());
        names
    }

    pub fn forget_listing(&mut self, directory: &[u8]) {
        self.listings.remove(directory);
    }

    /// From now on, a file that is in no listing may exist all the same.
    pub fn mark_changed(&self) {
        self.are_listings_stale.set(true);
    }

    /// The status of a file that is likely to be missing.
    pub fn stat_if_listed(&mut self, name: &[u8]) -> Option<Stat> {
        let file = path::base_name(name);
        let may_exist = self.are_listings_stale.get()
            || matches!(file, b"" | b"." | b"..")
            || self.listing(path::directory(name)).contains(file);
        may_exist.then(|| self.system.stat(name)).flatten()
    }

    /// The text of a file or, with `None`, of standard input.
    pub fn read_text(&self, report: Reporter<'_>, name: Option<&[u8]>) -> Outcome<Bytes> {
        let text = match name {
            Some(path) => self.system.with_host_to_read(path, |host| read_text(host, name)),
            None => self.system.with_host(|host| read_text(host, None)),
        };
        text.map_err(|error| {
            let cause = match error {
                ReadError::Host(error) => error.to_string(),
                other => other.to_string(),
            };
            report.fail_here(&cat![name.unwrap_or(b"-"), ": cannot read: ", cause])
        })
    }

    /// The bytes of a file that is to be scanned, which need not be text.
    pub fn read_to_scan(&self, report: Reporter<'_>, name: &[u8]) -> Outcome<Bytes> {
        match self.system.with_host_to_read(name, |host| read_bytes(host, name)) {
            Ok(bytes) if bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff") => {
                self.read_text(report, Some(name))
            }
            Ok(bytes) => Ok(bytes.strip_prefix(b"\xef\xbb\xbf").map(Bytes::from).unwrap_or(bytes)),
            Err(error) => Err(report.fail(&cat![name, ": cannot read: ", error.to_string()])),
        }
    }

    /// The next line of standard input, if any. Nothing more is read, since actions may want the rest.
    pub fn read_input_line(&self) -> Option<Bytes> {
        self.system.with_host(|host| {
            let (mut line, mut byte, input) = (None::<Bytes>, [0], host.open_input().ok()?);
            while host.read(input, &mut byte) == Ok(1) {
                let line = line.get_or_insert_default();
                if byte == *b"\n" {
                    break;
                }
                line.extend(byte.iter().filter(|byte| !b"\r\0".contains(byte)));
            }
            host.close(input);
            line
        })
    }

    pub fn write(
        &self,
        report: Reporter<'_>,
        name: &[u8],
        text: &[u8],
        appends: bool,
    ) -> Outcome<()> {
        self.mark_changed();
        self.system
            .with_host(
                |host| if appends { host.append(name, text) } else { host.replace(name, text) },
            )
            .map_err(|error| report.fail_here(&cat![name, ": cannot write: ", error.to_string()]))
    }
}

fn read_bytes(host: &mut dyn Host, name: &[u8]) -> Result<Bytes, HostError> {
    let file = host.open(name)?;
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
}

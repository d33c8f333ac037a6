//! The state file: a log of records, of which the last for each name counts.

use super::record::{Built, Record, read_record, write_record};
use crate::atoms::{Atom, AtomId};
use crate::driver::Driver;
use crate::report::{Halt, Outcome, Reporter};
use crate::settings::{Setting, Settings};
use crate::system::System;
use crate::variables::{Origin, Variables};
use crate::viewpath::Viewpath;
use alloc::string::ToString;
use alloc::vec::Vec;
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::{Frames as Encoder, LogFile, LogStatus};
use mamake_dialect::text::{Bytes, Name};

const DIRECTORY: &[u8] = b".mamake/";
const TITLE: &[u8] = b"mamake nmake ";
/// The start of the name of a record that holds a compiler's probe.
pub const PROBE_PREFIX: &[u8] = b".PROBED.";

type Records = HashMap<Name, Record>;

#[derive(Default)]
pub struct StateFile {
    top: Records,
    /// The records of the other views, which are only read.
    lower: Vec<Records>,
    /// The names of the records that are yet to be written.
    changed: HashSet<Name>,
    path: Bytes,
    /// Whether the file has to be written anew, rather than added to.
    needs_rewrite: bool,
    is_writable: bool,
    /// The latest time that any run has given out.
    clock: i64,
    /// The state variables that have changed in this run.
    pub(super) new_values: HashSet<AtomId>,
}

impl StateFile {
    /// Reads the file at `path` in each view. The engine's records are opened first, for their lock.
    pub fn open(
        &mut self,
        driver: &dyn Driver,
        system: &System<'_>,
        settings: &mut Settings,
        viewpath: &Viewpath,
        path: Bytes,
    ) -> Outcome<()> {
        let options = system.options;
        let may_write = settings.is_on(Setting::Exec) && settings.is_on(Setting::WriteState);
        let is_traced = options.cache || options.audit.is_some();
        let skips_lock =
            settings.is_on(Setting::IgnoreLock) && may_write && !is_traced && driver.is_locked();
        if (may_write || is_traced) && !skips_lock && !driver.open_records() {
            return Err(Halt::Error(1));
        }
        let is_elsewhere = !path.starts_with(DIRECTORY);
        let views = usize::try_from(settings.number(Setting::ReadState)).unwrap_or(0);
        let needs_no_lock =
            (skips_lock || is_elsewhere) && options.keep_state && !system.is_analysis();
        (self.is_writable, self.needs_rewrite) =
            (may_write && (needs_no_lock || driver.has_writable_records()), true);
        if views > 0 && options.keep_state {
            let (mut records, condition, count) = self.read(system, &path);
            match condition {
                LogStatus::Newer => {
                    let advice = ": a later release wrote this; use that, or remove the file";
                    return Err(Reporter::new(system, settings).fail(&cat![path, advice]));
                }
                LogStatus::Damaged => deal_with_damage(system, settings, &path, &mut records)?,
                LogStatus::Absent | LogStatus::Whole | LogStatus::Torn => {}
            }
            self.needs_rewrite = condition != LogStatus::Whole || count > 2 * records.len() + 100;
            self.top = records;
            for lower in viewpath.in_views(&path).into_iter().skip(1).take(views) {
                let records = self.read(system, &lower).0;
                self.lower.push(records);
            }
        }
        self.path = path;
        Ok(())
    }

    /// The records that count, how far the file could be read, and how many records it has in all.
    fn read(&mut self, system: &System<'_>, path: &[u8]) -> (Records, LogStatus, usize) {
        let (mut records, mut count) = (Records::new(), 0);
        let condition = system.with_host_to_read(path, |host| {
            LogFile { path, title: TITLE, version: 1 }.read(host, |mut fields| {
                while !fields.is_empty() {
                    let (name, record) = read_record(&mut fields)?;
                    records.insert(name, record);
                    count += 1;
                }
                Ok(())
            })
        });
        let times =
            records.values().map(|it| it.event.max(it.built.as_ref().map_or(0, |built| built.at)));
        self.clock = times.fold(self.clock, i64::max);
        (records, condition, count)
    }

    pub fn is_open(&self) -> bool {
        !self.path.is_empty()
    }

    pub fn describe_one(&self, name: &[u8]) -> Option<Bytes> {
        self.get(name).map(|record| record.describe(name))
    }

    /// The records of the top view, for people to read.
    pub fn describe(&self) -> Bytes {
        let mut names: Vec<&Name> =
            self.top.keys().filter(|name| !name.starts_with(PROBE_PREFIX)).collect();
        names.sort_unstable();
        names.into_iter().flat_map(|name| self.top[name].describe(name)).collect()
    }

    pub fn may_write(&self, settings: &Settings) -> bool {
        self.is_writable && settings.is_on(Setting::Exec) && settings.is_on(Setting::WriteState)
    }

    /// Writes the records that have changed. A failure is only a warning.
    pub fn flush(&mut self, system: &System<'_>, settings: &Settings) {
        if !self.may_write(settings) || self.changed.is_empty() {
            return;
        }
        let path = &self.path;
        // An action may have removed the file.
        let is_whole = core::mem::take(&mut self.needs_rewrite) || system.stat(path).is_none();
        let mut encoder = if is_whole {
            Encoder::for_file(&LogFile { path, title: TITLE, version: 1 })
        } else {
            Encoder::default()
        };
        let changed = core::mem::take(&mut self.changed);
        let mut names: Vec<&Name> =
            if is_whole { self.top.keys().collect() } else { changed.iter().collect() };
        // If the end of the file is lost, no target is left with a record that is newer than its sources'.
        names.sort_unstable_by_key(|&name| (self.top[name].built.as_ref().map(|it| it.at), name));
        names.into_iter().for_each(|name| write_record(&mut encoder, name, &self.top[name]));
        let bytes = encoder.take();
        let written = system.with_host(|host| match is_whole {
            true if path.starts_with(DIRECTORY) => {
                host.create_directory(b".mamake").and_then(|()| host.replace(path, &bytes))
            }
            true => host.replace(path, &bytes),
            false => host.append(path, &bytes),
        });
        if let Err(error) = written {
            self.is_writable = false;
            Reporter::new(system, settings).warn(&cat![
                path,
                ": cannot write: ",
                error.to_string()
            ]);
        }
    }

    /// A time later than all that were given out before, in any run.
    pub fn tick(&mut self, system: &System<'_>) -> i64 {
        self.clock = system.now().0.max(self.clock.saturating_add(1));
        self.clock
    }

    /// The records of a name, from the top view down.
    pub fn all_views(&self, name: &[u8]) -> impl Iterator<Item = &Record> {
        [&self.top].into_iter().chain(&self.lower).filter_map(move |records| records.get(name))
    }

    pub fn get(&self, name: &[u8]) -> Option<&Record> {
        self.all_views(name).next()
    }

    pub fn in_view(&self, name: &[u8], view: usize) -> Option<&Record> {
        view.checked_sub(1).map_or(Some(&self.top), |below| self.lower.get(below))?.get(name)
    }

    /// The top view's record, to be written at the next flush. A new one starts as a lower view has it.
    pub fn change(&mut self, name: &[u8]) -> &mut Record {
        let name = Name::from(name);
        self.changed.insert(name.clone());
        let lower = self.lower.iter().find_map(|records| records.get(&name));
        self.top.entry(name).or_insert_with(|| lower.cloned().unwrap_or_default())
    }

    /// The files that actions have written, which `clobber` removes.
    pub fn built_names(&self) -> Vec<&Name> {
        let is_written = |record: &Record| record.built.as_ref().is_some_and(|it| !it.is_untouched);
        let built = self.top.iter().filter(|(_, it)| is_written(it) && it.stamp.is_some());
        let mut names: Vec<_> = built.map(|(name, _)| name).collect();
        names.sort_unstable();
        names
    }

    /// `$((name))`: a state variable's value as it was bound, or else as the last run left it.
    pub fn value(&self, name: &[u8]) -> Bytes {
        self.get(name).and_then(|record| record.value.as_deref()).unwrap_or_default().into()
    }

    /// The makefile that a compiler's probe has written, if `name` is that of a probe.
    pub fn probe_text(&self, name: &[u8]) -> Option<Name> {
        self.get(name).filter(|_| name.starts_with(PROBE_PREFIX))?.value.clone()
    }

    /// A target's record, from the view that has its file.
    pub fn own_record(&self, atom: &Atom) -> Option<&Record> {
        match atom.file().filter(|file| file.stat.is_some()) {
            Some(file) => self.in_view(&atom.name, file.view),
            None => self.get(&atom.name),
        }
    }

    pub fn last_built(&self, atom: &Atom) -> Option<&Built> {
        self.own_record(atom)?.built.as_ref()
    }

    pub fn was_built(&self, atom: &Atom) -> bool {
        self.last_built(atom).is_some()
    }

    /// Gives a variable the value that the last run left in it, unless it has one.
    pub fn retain(&mut self, variables: &mut Variables, name: Name) {
        if variables.retained.contains(&name) {
            return;
        }
        let kept = self.get(&cat!["(=)", name]).and_then(|record| record.value.clone());
        if let Some(value) = kept.filter(|_| variables.raw(&name).is_empty()) {
            variables.force(&name, &value, Origin::BaseRules);
        }
        variables.retained.push(name);
    }

    pub fn save_retained(&mut self, variables: &Variables) {
        for name in variables.retained.clone() {
            let (key, value) = (cat!["(=)", name], variables.raw(&name));
            if self.get(&key).and_then(|it| it.value.as_deref()).unwrap_or_default() != &value[..] {
                self.change(&key).value = Some(value[..].into());
            }
        }
    }
}

/// Does what `--corrupt` says. A file that the user has named, and that has no record, may be something else.
fn deal_with_damage(
    system: &System<'_>,
    settings: &mut Settings,
    path: &[u8],
    records: &mut Records,
) -> Outcome<()> {
    let report = Reporter::new(system, settings);
    match settings.text(Setting::Corrupt) {
        b"error" => return Err(report.fail(&cat![path, ": it is damaged"])),
        b"" if records.is_empty() && !path.starts_with(DIRECTORY) => {
            return Err(
                report.fail(&cat![path, ": it is no state file of mamake; --corrupt replaces it"])
            );
        }
        b"accept" => {
            report.warn(&cat![path, ": it is damaged; the targets that exist are accepted"]);
            settings.put(Setting::Accept, b"1");
        }
        b"ignore" => {
            report.warn(&cat![path, ": it is damaged; all will be made again"]);
            records.clear();
        }
        _ => report.warn(&cat![path, ": it is damaged; what it has lost will be made again"]),
    }
    Ok(())
}

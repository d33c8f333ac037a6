//! The deps log, `.mamake/traces`: the observed inputs and outputs of each rule's last action.
//! `docs/cache-format.md` has the format.

use super::paths::{KnownContent, PathTable};
use super::{
    Coverage, Cursor, Fingerprints, Frames, LogFile, LogStatus, Malformed, Observation, PathId,
    Property, encode, key,
};
use crate::host::store::Sha;
use crate::host::{Host, HostError};
use alloc::{collections::BTreeMap, collections::BTreeSet, rc::Rc, vec::Vec};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

const DEPS_LOG: LogFile = LogFile { path: b".mamake/traces", title: b"mamake traces ", version: 2 };

#[derive(Serialize, Deserialize)]
enum Record<'a> {
    /// Rules refer to an observation by the hash of this record, so that nested builds need not agree on
    /// numbers.
    Observation(&'a [u8], Observation),
    /// A rule's last run in format 1.
    OldRule {
        name: &'a [u8],
        version: u64,
        is_whole: bool,
        inputs: &'a [u8],
        outputs: &'a [u8],
    },
    Content(&'a [u8], KnownContent),
    /// Rules refer to these by the hash of this record too.
    Variables(Fingerprints),
    Rule {
        name: &'a [u8],
        version: u64,
        coverage: Coverage,
        is_orphaned: bool,
        runs_once: bool,
        inputs: &'a [u8],
        outputs: &'a [u8],
        variables: Option<u64>,
        properties: Vec<(Property, Sha)>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ObservationId(u32);

/// What the last action of a rule was seen to do.
#[derive(Clone, Default)]
pub(crate) struct DepsEntry {
    /// The rule's version in the state. If the state has another, the action has since run without the
    /// tracer.
    pub version: u64,
    pub coverage: Coverage,
    /// Whether a later build had no such rule.
    pub is_orphaned: bool,
    /// Whether its action is not to be repeated for a variable or a changed side file.
    pub runs_once: bool,
    pub inputs: Vec<ObservationId>,
    /// What the action left at each path.
    pub outputs: Vec<ObservationId>,
    /// The hash of the fingerprints of the action's environment, if they were recorded.
    pub variables: Option<u64>,
    pub properties: Vec<(Property, Sha)>,
}

#[derive(Default)]
pub(crate) struct DepsLog {
    /// Each with its hash.
    observations: Vec<(PathId, Rc<Observation>, u64)>,
    by_hash: HashMap<u64, ObservationId>,
    by_value: HashMap<(PathId, Observation), ObservationId>,
    entries: BTreeMap<Rc<[u8]>, DepsEntry>,
    variables: HashMap<u64, Rc<Fingerprints>>,
    /// The fingerprints last added, which usually are those of every action.
    last_variables: Option<(Rc<Fingerprints>, u64)>,
    /// The rules that leave a file at each path.
    makers: HashMap<PathId, BTreeSet<Rc<[u8]>>>,
    /// How many entries and contents the file holds, outdated ones included.
    logged: (usize, usize),
    unwritten: Frames,
    /// Whether the file cannot be appended to as it is.
    needs_rewriting: bool,
}

impl DepsLog {
    /// A record that is lost or damaged only makes its action run again.
    pub fn load(host: &mut dyn Host, paths: &mut PathTable) -> Self {
        let mut deps_log = Self::default();
        let condition = DEPS_LOG.read(host, |payload| deps_log.read_payload(payload, paths));
        Self {
            needs_rewriting: deps_log.needs_rewriting || condition != LogStatus::Whole,
            ..deps_log
        }
    }

    pub fn observation(&self, id: ObservationId) -> (PathId, &Rc<Observation>) {
        let (path, observation, _) = &self.observations[id.0 as usize];
        (*path, observation)
    }

    pub fn entry(&self, name: &[u8]) -> Option<&DepsEntry> {
        self.entries.get(name)
    }

    pub fn entries(&self) -> impl Iterator<Item = (&[u8], &DepsEntry)> {
        self.entries.iter().map(|(name, entry)| (&**name, entry))
    }

    /// The rules whose last actions left a file at `path`.
    pub fn makers_of(&self, path: PathId) -> impl Iterator<Item = &Rc<[u8]>> {
        self.makers.get(&path).into_iter().flatten()
    }

    pub fn variables(&self, hash: u64) -> Option<&Rc<Fingerprints>> {
        self.variables.get(&hash)
    }

    /// Returns the hash by which an entry refers to `variables`.
    pub fn add_variables(&mut self, variables: &Rc<Fingerprints>) -> u64 {
        if let Some((_, hash)) =
            self.last_variables.as_ref().filter(|it| Rc::ptr_eq(&it.0, variables))
        {
            return *hash;
        }
        let record = encode(&Record::Variables(Fingerprints::clone(variables)));
        let hash = key(&record);
        if self.variables.insert(hash, variables.clone()).is_none() {
            self.unwritten.bytes(&record).end_record();
        }
        self.last_variables.insert((variables.clone(), hash)).1
    }

    pub fn add_observation(
        &mut self,
        paths: &PathTable,
        path: PathId,
        observation: Observation,
    ) -> ObservationId {
        let value = (path, observation);
        self.by_value.get(&value).copied().unwrap_or_else(|| {
            let record = encode(&Record::Observation(paths.path(path), value.1.clone()));
            self.unwritten.bytes(&record).end_record();
            self.intern(path, value.1, key(&record))
        })
    }

    pub fn set(&mut self, name: &[u8], entry: DepsEntry) {
        let record = self.encode_entry(name, &entry);
        self.unwritten.bytes(&record).end_record();
        self.insert(name, entry);
    }

    pub fn flush(&mut self, host: &mut dyn Host, paths: &mut PathTable) -> Result<(), HostError> {
        for (path, known) in core::mem::take(&mut paths.unlogged) {
            self.unwritten.bytes(&encode(&Record::Content(paths.path(path), known))).end_record();
            self.logged.1 += 1;
        }
        match self.unwritten.take() {
            bytes if bytes.is_empty() => Ok(()),
            _ if self.needs_rewriting => self.repair(host, paths),
            bytes => host.append(DEPS_LOG.path, &bytes),
        }
    }

    /// Writes the log anew if it cannot be appended to as it is.
    pub fn repair(&mut self, host: &mut dyn Host, paths: &PathTable) -> Result<(), HostError> {
        if self.needs_rewriting {
            host.replace(DEPS_LOG.path, &self.compacted(paths, true))?;
            self.needs_rewriting = false;
        }
        Ok(())
    }

    /// Writes the log anew if much of it is outdated.
    pub fn compact(self, host: &mut dyn Host, paths: &mut PathTable) -> Result<(), HostError> {
        let (entries, contents) = self.logged;
        if entries <= self.entries.len() * 2 + 50 && contents <= self.observations.len() + 50 {
            return Ok(());
        }
        drop(self);
        // Nested builds may have added records.
        let log = Self::load(host, paths).compacted(paths, false);
        host.replace(DEPS_LOG.path, &log)
    }

    fn compacted(&self, paths: &PathTable, keeps_unused: bool) -> Vec<u8> {
        let mut used: BTreeSet<ObservationId> = self
            .entries
            .values()
            .flat_map(|it| it.inputs.iter().chain(&it.outputs))
            .copied()
            .collect();
        used.extend(self.by_hash.values().filter(|_| keeps_unused));
        let (mut frames, mut written) = (Frames::for_file(&DEPS_LOG), BTreeSet::new());
        let mut variables: BTreeSet<u64> =
            self.entries.values().filter_map(|it| it.variables).collect();
        variables.extend(self.variables.keys().filter(|_| keeps_unused));
        for fingerprints in variables.iter().filter_map(|hash| self.variables.get(hash)) {
            frames
                .bytes(&encode(&Record::Variables(Fingerprints::clone(fingerprints))))
                .end_record();
        }
        for (path, observation) in used.into_iter().map(|id| self.observation(id)) {
            frames
                .bytes(&encode(&Record::Observation(
                    paths.path(path),
                    Observation::clone(observation),
                )))
                .end_record();
            if let Some(known) = paths.known_content(path).filter(|_| written.insert(path)) {
                frames.bytes(&encode(&Record::Content(paths.path(path), known))).end_record();
            }
        }
        for (name, entry) in &self.entries {
            frames.bytes(&self.encode_entry(name, entry)).end_record();
        }
        frames.take()
    }

    fn encode_entry(&self, name: &[u8], entry: &DepsEntry) -> Vec<u8> {
        let hashes = |ids: &[ObservationId]| -> Vec<u8> {
            ids.iter().flat_map(|id| self.observations[id.0 as usize].2.to_le_bytes()).collect()
        };
        let (inputs, outputs) = (&hashes(&entry.inputs), &hashes(&entry.outputs));
        encode(&Record::Rule {
            name,
            version: entry.version,
            coverage: entry.coverage,
            is_orphaned: entry.is_orphaned,
            runs_once: entry.runs_once,
            inputs,
            outputs,
            variables: entry.variables,
            properties: entry.properties.clone(),
        })
    }

    fn intern(&mut self, path: PathId, observation: Observation, hash: u64) -> ObservationId {
        *self.by_hash.entry(hash).or_insert_with(|| {
            let id = ObservationId(self.observations.len() as u32);
            self.observations.push((path, Rc::new(observation.clone()), hash));
            self.by_value.insert((path, observation), id);
            id
        })
    }

    fn insert(&mut self, name: &[u8], entry: DepsEntry) {
        let name = Rc::<[u8]>::from(name);
        for id in self.entries.get(&name).into_iter().flat_map(|old| &old.outputs) {
            self.makers.entry(self.observations[id.0 as usize].0).or_default().remove(&name);
        }
        let outputs = entry.outputs.iter().map(|id| self.observations[id.0 as usize].0);
        outputs.for_each(|path| _ = self.makers.entry(path).or_default().insert(name.clone()));
        self.entries.insert(name, entry);
        self.logged.0 += 1;
    }

    /// An entry with just the inputs and outputs that have these hashes.
    fn entry_of(&self, inputs: &[u8], outputs: &[u8]) -> Result<DepsEntry, Malformed> {
        let ids = |hashes: &[u8]| {
            let id = |&hash| self.by_hash.get(&u64::from_le_bytes(hash)).copied();
            hashes.as_chunks().0.iter().map(id).collect::<Option<_>>().ok_or(Malformed)
        };
        Ok(DepsEntry { inputs: ids(inputs)?, outputs: ids(outputs)?, ..DepsEntry::default() })
    }

    fn read_payload(
        &mut self,
        mut payload: Cursor<'_>,
        paths: &mut PathTable,
    ) -> Result<(), Malformed> {
        while !payload.is_empty() {
            let record = payload.bytes()?;
            match postcard::from_bytes(record).map_err(|_| Malformed)? {
                Record::Observation(path, observation) => {
                    _ = self.intern(paths.id(path), observation, key(record))
                }
                Record::OldRule { name, version, is_whole, inputs, outputs } => {
                    let coverage = if is_whole { Coverage::Whole } else { Coverage::Partial };
                    let entry = DepsEntry {
                        version,
                        coverage,
                        runs_once: !is_whole,
                        ..self.entry_of(inputs, outputs)?
                    };
                    self.insert(name, entry);
                    self.needs_rewriting = true;
                }
                Record::Rule {
                    name,
                    version,
                    coverage,
                    is_orphaned,
                    runs_once,
                    inputs,
                    outputs,
                    variables,
                    properties,
                } => {
                    let files = self.entry_of(inputs, outputs)?;
                    self.insert(
                        name,
                        DepsEntry {
                            version,
                            coverage,
                            is_orphaned,
                            runs_once,
                            variables,
                            properties,
                            ..files
                        },
                    );
                }
                Record::Variables(variables) => {
                    _ = self.variables.insert(key(record), variables.into())
                }
                Record::Content(path, known) => {
                    let path = paths.id(path);
                    paths.remember(path, known);
                    self.logged.1 += 1;
                }
            }
        }
        Ok(())
    }

    pub fn paths_of(&self, ids: &[ObservationId]) -> Vec<PathId> {
        ids.iter().map(|&id| self.observation(id).0).collect()
    }

    /// The observed inputs of every rule whose last action could be repeated, each with the rule's name.
    pub fn all_inputs(&self) -> impl Iterator<Item = (&[u8], PathId, &Observation)> {
        let entries = self.entries().filter(|(_, it)| it.coverage == Coverage::Whole);
        let ids = entries.flat_map(|(name, it)| it.inputs.iter().map(move |&id| (name, id)));
        ids.map(|(name, id)| (name, self.observation(id).0, &**self.observation(id).1))
    }

    /// The paths that a rule's last action used or left, if any. `None` if the action depends on more than
    /// its observed inputs.
    pub fn last_paths(&self, rule: &[u8]) -> Option<Vec<PathId>> {
        let Some(entry) = self.entry(rule) else {
            return Some(Vec::new());
        };
        (entry.coverage == Coverage::Whole)
            .then(|| self.paths_of(&[&entry.inputs[..], &entry.outputs].concat()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::tracer::MachineProperty;

    /// Written by hand from `docs/cache-format.md`. Every later release must read them.
    #[test]
    fn records_keep_format_2() {
        let variables =
            Fingerprints { hashes: [(b"A".into(), 300)].into(), search_path: b"/b".into() };
        assert_eq!(encode(&Record::Variables(variables)), b"\x03\x01\x01A\xac\x02\x02/b");
        let rule = Record::Rule {
            name: b"r",
            version: 3,
            coverage: Coverage::Whole,
            is_orphaned: true,
            runs_once: false,
            inputs: &[1; 8],
            outputs: &[],
            variables: Some(5),
            properties: [(Property::Machine(MachineProperty::Kernel), Sha([7; 32]))].into(),
        };
        let sample =
            [&b"\x04\x01r\x03\x03\x01\0\x08"[..], &[1; 8], b"\0\x01\x05\x01\x02\x02", &[7; 32]];
        assert_eq!(encode(&rule), sample.concat());
    }

    /// Written by hand from `docs/cache-format.md`. Every later release must read them.
    #[test]
    fn records_keep_format_1() {
        let (inputs, outputs) = (&[1; 8], &[]);
        let rule = Record::OldRule { name: b"r", version: 300, is_whole: true, inputs, outputs };
        assert_eq!(encode(&Record::Observation(b"/a", Observation::Directory)), b"\0\x02/a\x06");
        assert_eq!(encode(&rule), [b"\x01\x01r\xac\x02\x01\x08", &inputs[..], b"\0"].concat());
        assert_eq!(
            encode(&Record::Content(b"/a", (5, Sha([7; 32])))),
            [b"\x02\x02/a\x05", &[7; 32][..]].concat()
        );
    }
}

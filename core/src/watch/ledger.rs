//! `.mamake/traces`: the facts behind each target. `docs/cache-format.md` has the format.

use super::sights::{KnownContent, Sights};
use super::{Coverage, Fact, Fingerprints, PathId, Property};
use crate::host::store::Sha;
use crate::host::{Host, HostError};
use crate::state::encode;
use crate::state::{Condition, Cursor, Frames, LogFile, Malformed, key};
use alloc::{collections::BTreeMap, collections::BTreeSet, rc::Rc, vec::Vec};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

const TRACES: LogFile = LogFile { path: b".mamake/traces", title: b"mamake traces ", version: 2 };

#[derive(Serialize, Deserialize)]
enum Record<'a> {
    /// Rules refer to it by the hash of this record, so that nested builds need not agree on numbers.
    Fact(&'a [u8], Fact),
    /// Only format 1 has it.
    OldRule {
        name: &'a [u8],
        version: u64,
        is_whole: bool,
        facts: &'a [u8],
        products: &'a [u8],
    },
    Content(&'a [u8], KnownContent),
    /// Rules refer to it by its hash too.
    Variables(Fingerprints),
    Rule {
        name: &'a [u8],
        version: u64,
        coverage: Coverage,
        is_orphaned: bool,
        runs_once: bool,
        facts: &'a [u8],
        products: &'a [u8],
        variables: Option<u64>,
        properties: Vec<(Property, Sha)>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FactId(u32);

/// What the last action of a rule was seen to do.
#[derive(Clone, Default)]
pub(super) struct Account {
    /// The rule's version in the state. With any other, the action has run again unseen.
    pub version: u64,
    pub coverage: Coverage,
    /// Whether a later build had no such rule.
    pub is_orphaned: bool,
    /// Whether its action is not to be repeated for a variable or a changed side file.
    pub runs_once: bool,
    pub facts: Vec<FactId>,
    /// What it left at each path.
    pub products: Vec<FactId>,
    /// The hash of its environment's fingerprints, if they were recorded.
    pub variables: Option<u64>,
    pub properties: Vec<(Property, Sha)>,
}

#[derive(Default)]
pub(super) struct Ledger {
    /// Each with its hash.
    facts: Vec<(PathId, Rc<Fact>, u64)>,
    by_hash: HashMap<u64, FactId>,
    by_value: HashMap<(PathId, Fact), FactId>,
    accounts: BTreeMap<Rc<[u8]>, Account>,
    variables: HashMap<u64, Rc<Fingerprints>>,
    /// The fingerprints last added, which as a rule are those of every action.
    last_variables: Option<(Rc<Fingerprints>, u64)>,
    /// The rules that leave a file at each path.
    makers: HashMap<PathId, BTreeSet<Rc<[u8]>>>,
    /// How many accounts and contents the log holds, outdated ones included.
    logged: (usize, usize),
    unwritten: Frames,
    /// Whether the file cannot be appended to as it is.
    needs_rewriting: bool,
}

impl Ledger {
    /// A record that is lost or damaged only makes its action run again.
    pub fn load(host: &mut dyn Host, sights: &mut Sights) -> Self {
        let mut ledger = Self::default();
        let condition = TRACES.read(host, |payload| ledger.take_in(payload, sights));
        Self { needs_rewriting: ledger.needs_rewriting || condition != Condition::Whole, ..ledger }
    }

    pub fn fact(&self, id: FactId) -> (PathId, &Rc<Fact>) {
        let (path, fact, _) = &self.facts[id.0 as usize];
        (*path, fact)
    }

    pub fn account(&self, name: &[u8]) -> Option<&Account> {
        self.accounts.get(name)
    }

    pub fn accounts(&self) -> impl Iterator<Item = (&[u8], &Account)> {
        self.accounts.iter().map(|(name, account)| (&**name, account))
    }

    /// The rules whose last actions left a file at `path`.
    pub fn makers_of(&self, path: PathId) -> impl Iterator<Item = &Rc<[u8]>> {
        self.makers.get(&path).into_iter().flatten()
    }

    pub fn variables(&self, hash: u64) -> Option<&Rc<Fingerprints>> {
        self.variables.get(&hash)
    }

    /// Returns the hash by which an account refers to them.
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

    pub fn add_fact(&mut self, sights: &Sights, path: PathId, fact: Fact) -> FactId {
        let value = (path, fact);
        self.by_value.get(&value).copied().unwrap_or_else(|| {
            let record = encode(&Record::Fact(sights.path(path), value.1.clone()));
            self.unwritten.bytes(&record).end_record();
            self.intern(path, value.1, key(&record))
        })
    }

    pub fn set(&mut self, name: &[u8], account: Account) {
        let record = self.encode_account(name, &account);
        self.unwritten.bytes(&record).end_record();
        self.insert(name, account);
    }

    pub fn flush(&mut self, host: &mut dyn Host, sights: &mut Sights) -> Result<(), HostError> {
        for (path, known) in core::mem::take(&mut sights.learnt) {
            self.unwritten.bytes(&encode(&Record::Content(sights.path(path), known))).end_record();
            self.logged.1 += 1;
        }
        match self.unwritten.take() {
            bytes if bytes.is_empty() => Ok(()),
            _ if self.needs_rewriting => {
                host.replace(TRACES.path, &self.compacted(sights, true))?;
                self.needs_rewriting = false;
                Ok(())
            }
            bytes => host.append(TRACES.path, &bytes),
        }
    }

    /// Writes the log anew if much of it is outdated. This is the last use of a ledger.
    pub fn compact(self, host: &mut dyn Host, sights: &mut Sights) -> Result<(), HostError> {
        let (accounts, contents) = self.logged;
        if accounts <= self.accounts.len() * 2 + 50 && contents <= self.facts.len() + 50 {
            return Ok(());
        }
        drop(self);
        // Nested builds may have added records.
        let log = Self::load(host, sights).compacted(sights, false);
        host.replace(TRACES.path, &log)
    }

    fn compacted(&self, sights: &Sights, keeps_unused_facts: bool) -> Vec<u8> {
        let mut used: BTreeSet<FactId> = self
            .accounts
            .values()
            .flat_map(|it| it.facts.iter().chain(&it.products))
            .copied()
            .collect();
        used.extend(self.by_hash.values().filter(|_| keeps_unused_facts));
        let (mut frames, mut paths) = (Frames::for_file(&TRACES), BTreeSet::new());
        let mut variables: BTreeSet<u64> =
            self.accounts.values().filter_map(|it| it.variables).collect();
        variables.extend(self.variables.keys().filter(|_| keeps_unused_facts));
        for fingerprints in variables.iter().filter_map(|hash| self.variables.get(hash)) {
            frames
                .bytes(&encode(&Record::Variables(Fingerprints::clone(fingerprints))))
                .end_record();
        }
        for (path, fact) in used.into_iter().map(|id| self.fact(id)) {
            frames.bytes(&encode(&Record::Fact(sights.path(path), Fact::clone(fact)))).end_record();
            if let Some(known) = sights.known_content(path).filter(|_| paths.insert(path)) {
                frames.bytes(&encode(&Record::Content(sights.path(path), known))).end_record();
            }
        }
        for (name, account) in &self.accounts {
            frames.bytes(&self.encode_account(name, account)).end_record();
        }
        frames.take()
    }

    fn encode_account(&self, name: &[u8], account: &Account) -> Vec<u8> {
        let hashes = |ids: &[FactId]| -> Vec<u8> {
            ids.iter().flat_map(|id| self.facts[id.0 as usize].2.to_le_bytes()).collect()
        };
        let (facts, products) = (&hashes(&account.facts), &hashes(&account.products));
        encode(&Record::Rule {
            name,
            version: account.version,
            coverage: account.coverage,
            is_orphaned: account.is_orphaned,
            runs_once: account.runs_once,
            facts,
            products,
            variables: account.variables,
            properties: account.properties.clone(),
        })
    }

    fn intern(&mut self, path: PathId, fact: Fact, hash: u64) -> FactId {
        *self.by_hash.entry(hash).or_insert_with(|| {
            let id = FactId(self.facts.len() as u32);
            self.facts.push((path, Rc::new(fact.clone()), hash));
            self.by_value.insert((path, fact), id);
            id
        })
    }

    fn insert(&mut self, name: &[u8], account: Account) {
        let name = Rc::<[u8]>::from(name);
        for id in self.accounts.get(&name).into_iter().flat_map(|old| &old.products) {
            self.makers.entry(self.facts[id.0 as usize].0).or_default().remove(&name);
        }
        let products = account.products.iter().map(|id| self.facts[id.0 as usize].0);
        products.for_each(|path| _ = self.makers.entry(path).or_default().insert(name.clone()));
        self.accounts.insert(name, account);
        self.logged.0 += 1;
    }

    /// An account with just the facts and products that have these hashes.
    fn account_of(&self, facts: &[u8], products: &[u8]) -> Result<Account, Malformed> {
        let ids = |hashes: &[u8]| {
            let id = |&hash| self.by_hash.get(&u64::from_le_bytes(hash)).copied();
            hashes.as_chunks().0.iter().map(id).collect::<Option<_>>().ok_or(Malformed)
        };
        Ok(Account { facts: ids(facts)?, products: ids(products)?, ..Account::default() })
    }

    fn take_in(&mut self, mut payload: Cursor<'_>, sights: &mut Sights) -> Result<(), Malformed> {
        while !payload.is_empty() {
            let record = payload.bytes()?;
            match postcard::from_bytes(record).map_err(|_| Malformed)? {
                Record::Fact(path, fact) => _ = self.intern(sights.id(path), fact, key(record)),
                Record::OldRule { name, version, is_whole, facts, products } => {
                    let coverage = if is_whole { Coverage::Whole } else { Coverage::Partial };
                    let account = Account {
                        version,
                        coverage,
                        runs_once: !is_whole,
                        ..self.account_of(facts, products)?
                    };
                    self.insert(name, account);
                    self.needs_rewriting = true;
                }
                Record::Rule {
                    name,
                    version,
                    coverage,
                    is_orphaned,
                    runs_once,
                    facts,
                    products,
                    variables,
                    properties,
                } => {
                    let files = self.account_of(facts, products)?;
                    self.insert(
                        name,
                        Account {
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
                    let path = sights.id(path);
                    sights.remember(path, known);
                    self.logged.1 += 1;
                }
            }
        }
        Ok(())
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
            facts: &[1; 8],
            products: &[],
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
        let (facts, products) = (&[1; 8], &[]);
        let rule = Record::OldRule { name: b"r", version: 300, is_whole: true, facts, products };
        assert_eq!(encode(&Record::Fact(b"/a", Fact::Directory)), b"\0\x02/a\x06");
        assert_eq!(encode(&rule), [b"\x01\x01r\xac\x02\x01\x08", &facts[..], b"\0"].concat());
        assert_eq!(
            encode(&Record::Content(b"/a", (5, Sha([7; 32])))),
            [b"\x02\x02/a\x05", &[7; 32][..]].concat()
        );
    }
}

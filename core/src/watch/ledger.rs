//! `.mamake/traces`: the facts behind each target. `docs/cache.md` has the format.

use super::sights::{KnownContent, Sights};
use super::{Fact, PathId};
use crate::host::remote::encode;
use crate::host::{Host, HostError};
use crate::state::{Condition, Cursor, Frames, LogFile, Malformed, key};
use alloc::{collections::BTreeMap, collections::BTreeSet, rc::Rc, vec::Vec};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

const TRACES: LogFile = LogFile { path: b".mamake/traces", title: b"mamake traces " };

#[derive(Serialize, Deserialize)]
enum Record<'a> {
    /// Rules refer to it by the hash of this record, so that nested builds need not agree on numbers.
    Fact(&'a [u8], Fact),
    Rule {
        name: &'a [u8],
        version: u64,
        is_whole: bool,
        facts: &'a [u8],
        products: &'a [u8],
    },
    Content(&'a [u8], KnownContent),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FactId(u32);

/// What the last action of a rule was seen to do.
#[derive(Clone, Default)]
pub(super) struct Account {
    /// The rule's version in the state. With any other, the action has run again unseen.
    pub version: u64,
    /// Whether the action is needless while the facts hold, whatever its prerequisites do.
    pub is_whole: bool,
    pub facts: Vec<FactId>,
    /// That each of its products exists.
    pub products: Vec<FactId>,
}

#[derive(Default)]
pub(super) struct Ledger {
    /// Each with its hash.
    facts: Vec<(PathId, Rc<Fact>, u64)>,
    by_hash: HashMap<u64, FactId>,
    by_value: HashMap<(PathId, Fact), FactId>,
    accounts: BTreeMap<Rc<[u8]>, Account>,
    /// The rules that leave a file at each path. There are none for a file that an action only had for a while.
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
        Self { needs_rewriting: condition != Condition::Whole, ..ledger }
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

    /// `None` if no action is known to write there.
    pub fn makers_of(&self, path: PathId) -> Option<impl Iterator<Item = &[u8]>> {
        self.makers.get(&path).map(|names| names.iter().map(|name| &**name))
    }

    pub fn note_written(&mut self, path: PathId) {
        self.makers.entry(path).or_default();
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
            is_whole: account.is_whole,
            facts,
            products,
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
        let products = account.products.iter().map(|id| self.facts[id.0 as usize].0);
        products.for_each(|path| _ = self.makers.entry(path).or_default().insert(name.clone()));
        self.accounts.insert(name, account);
        self.logged.0 += 1;
    }

    fn take_in(&mut self, mut payload: Cursor<'_>, sights: &mut Sights) -> Result<(), Malformed> {
        while !payload.is_empty() {
            let record = payload.bytes()?;
            match postcard::from_bytes(record).map_err(|_| Malformed)? {
                Record::Fact(path, fact) => _ = self.intern(sights.id(path), fact, key(record)),
                Record::Rule { name, version, is_whole, facts, products } => {
                    let ids = |hashes: &[u8]| {
                        let id = |&hash| self.by_hash.get(&u64::from_le_bytes(hash)).copied();
                        hashes.as_chunks().0.iter().map(id).collect::<Option<_>>().ok_or(Malformed)
                    };
                    let account =
                        Account { version, is_whole, facts: ids(facts)?, products: ids(products)? };
                    self.insert(name, account);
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
    use crate::host::observer::Sha;

    /// Written by hand from `docs/cache.md`. Every later release must read them.
    #[test]
    fn records_keep_format_1() {
        let (facts, products) = (&[1; 8], &[]);
        let rule = Record::Rule { name: b"r", version: 300, is_whole: true, facts, products };
        assert_eq!(encode(&Record::Fact(b"/a", Fact::Directory)), b"\0\x02/a\x06");
        assert_eq!(encode(&rule), [b"\x01\x01r\xac\x02\x01\x08", &facts[..], b"\0"].concat());
        assert_eq!(
            encode(&Record::Content(b"/a", (5, Sha([7; 32])))),
            [b"\x02\x02/a\x05", &[7; 32][..]].concat()
        );
    }
}

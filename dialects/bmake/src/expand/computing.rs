//! The modifiers that get a value from elsewhere, or put one there.

use super::chain::{Applied, Chain, Definedness};
use super::words::split_words;
use crate::Make;
use crate::condition::Form;
use crate::graph::Attributes;
use crate::report::Outcome;
use crate::text::{Bytes, Cursor};
use crate::variables::{Operator, Scope};
use crate::world::seconds;
use alloc::vec::Vec;

impl Chain<'_, '_, '_> {
    /// `:hash`. Makefiles put the result into file names, so it has to be bmake's: an early MurmurHash3.
    pub fn hash(&mut self) -> Applied {
        if !self.take_whole("hash") {
            return Applied::Unknown;
        }
        self.map(|text| {
            let (mut hash, mut first, mut second) =
                (0x971e_137b_u32, 0x9554_3787_u32, 0x2ad7_eb25_u32);
            for chunk in text.chunks(4) {
                let word = chunk.iter().rfold(0_u32, |word, &byte| word << 8 | u32::from(byte));
                first = first.wrapping_mul(5).wrapping_add(0x7b7d_159c);
                second = second.wrapping_mul(5).wrapping_add(0x6bce_6396);
                let mixed = word.wrapping_mul(first).rotate_left(11).wrapping_mul(second);
                hash = hash.rotate_left(13).wrapping_mul(5).wrapping_add(0x52dc_e729) ^ mixed;
            }
            hash = (hash ^ text.len() as u32).wrapping_mul(0x85eb_ca6b);
            hash = (hash ^ hash >> 13).wrapping_mul(0xc2b2_ae35);
            alloc::format!("{:08x}", hash ^ hash >> 16).bytes().rev().collect()
        })
    }

    /// The text after `=`, up to the next modifier.
    fn take_argument(&mut self) -> Option<Bytes> {
        let closer = self.closer;
        self.cursor
            .take("=")
            .then(|| self.cursor.take_while(|byte| byte != b':' && byte != closer).into())
    }
}

fn parse_time(text: &[u8]) -> Option<i64> {
    let mut cursor = Cursor::new(text);
    cursor.peek().is_ascii_digit().then(|| cursor.take_integer(10))?.filter(|_| cursor.is_at_end())
}

impl Make<'_> {
    /// `:U` and `:D`.
    pub(super) fn fall_back(&mut self, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
        let is_defined = chain.expression.definedness == Definedness::Variable;
        let mode = chain.expression.mode.only_if((chain.cursor.next() == b'D') == is_defined);
        let text = self.read_to_colon(chain, mode)?;
        if mode.evaluates() {
            chain.expression.set(text);
        }
        chain.expression.define();
        Ok(Applied::Yes)
    }

    fn read_to_colon(
        &mut self,
        chain: &mut Chain<'_, '_, '_>,
        mode: super::Mode,
    ) -> Outcome<Bytes> {
        let (mut text, closer) = (Bytes::new(), chain.closer);
        loop {
            text.extend_from_slice(
                chain
                    .cursor
                    .take_while(|byte| !matches!(byte, b':' | b'$' | b'\\') && byte != closer),
            );
            match (chain.cursor.peek(), chain.cursor.ahead(1)) {
                (b'$', _) => text.extend_from_slice(
                    self.evaluate(chain.cursor, chain.expression.scope, mode)?.text(),
                ),
                (b'\\', next) => {
                    chain.cursor.skip(usize::from(
                        next != 0 && (chain.ends_at(1) || next == b'$' || next == b'\\'),
                    ));
                    text.push(chain.cursor.next());
                }
                _ => return Ok(text),
            }
        }
    }

    /// `:?then:else`.
    pub(super) fn choose(&mut self, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
        let (name, mode) = (chain.expression.name, chain.expression.mode);
        let truth = if mode.evaluates() { self.test(name, Form::IN_MODIFIER)? } else { None };
        chain.cursor.skip(1);
        let Some(first) = self.read_part(chain, b':', mode.only_if(truth == Some(true)))? else {
            return Ok(Applied::Abandoned);
        };
        let Some(second) = self.read_last_part(chain, mode.only_if(truth == Some(false)))? else {
            return Ok(Applied::Abandoned);
        };
        match truth {
            Some(truth) => chain.expression.set(if truth { first } else { second }),
            None if mode.evaluates() => {
                self.error(&cat![
                    "Bad conditional expression '",
                    name,
                    "' before '?",
                    first,
                    ":",
                    second,
                    "'"
                ]);
                return Ok(Applied::Abandoned);
            }
            None => {}
        }
        chain.expression.define();
        Ok(Applied::Yes)
    }

    /// `:L` and `:P`.
    pub(super) fn use_name(&mut self, chain: &mut Chain<'_, '_, '_>) -> Applied {
        let (name, wants_path) = (chain.expression.name, chain.cursor.next() == b'P');
        if !chain.evaluates() {
            return Applied::Yes;
        }
        let node = wants_path.then(|| self.graph.find(name)).flatten();
        let path =
            node.filter(|&node| !self.graph[node].has(Attributes::NO_PATH)).and_then(|node| {
                self.graph[node]
                    .found_at
                    .as_deref()
                    .map(Bytes::from)
                    .or_else(|| self.find_file_for(name))
            });
        chain.expression.define();
        chain.map(|_| path.unwrap_or_else(|| name.into()))
    }

    /// `:!command!` and `:sh`.
    pub(super) fn run_for_value(&mut self, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
        let command = if chain.cursor.take("!") {
            let Some(command) = self.read_part(chain, b'!', chain.expression.mode)? else {
                return Ok(Applied::Abandoned);
            };
            chain.expression.define();
            command
        } else if chain.take_whole("sh") {
            chain.expression.text.clone()
        } else {
            return Ok(Applied::Unknown);
        };
        if chain.evaluates() {
            let (output, complaint) = self.capture(&command)?;
            complaint.into_iter().for_each(|complaint| self.error(&complaint));
            chain.expression.set(output);
        }
        Ok(Applied::Yes)
    }

    /// `::=` and its variants.
    pub(super) fn assign_in_passing(&mut self, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
        let (operator, length) = match (chain.cursor.ahead(1), chain.cursor.ahead(2)) {
            (b'=', _) => (Some(Operator::Plain), 2),
            (sign @ (b'+' | b'?' | b'!'), b'=') => (Operator::before_equals(sign), 3),
            _ => return Ok(Applied::Unknown),
        };
        let name = chain.expression.name;
        if name.is_empty() {
            chain.cursor.skip(1);
            return Ok(Applied::Malformed);
        }
        chain.cursor.skip(length);
        let Some(value) = self.read_last_part(chain, chain.expression.mode)? else {
            return Ok(Applied::Abandoned);
        };
        if !chain.evaluates() {
            return Ok(Applied::Yes);
        }
        let is_defined = chain.expression.definedness == Definedness::Variable;
        let scope = match chain.expression.scope {
            scope if is_defined && !self.is_own(scope, name) => Scope::Global,
            Scope::Command if !is_defined => Scope::Global,
            scope => scope,
        };
        match operator {
            Some(Operator::Append) => self.append(scope, name, &value),
            Some(Operator::Shell) => match self.capture(&value)? {
                (_, Some(complaint)) => self.error(&complaint),
                (output, None) => self.set(scope, name, &output),
            },
            Some(Operator::Default) if is_defined => {}
            _ => self.set(scope, name, &value),
        }
        Ok(chain.map(|_| Bytes::new()))
    }

    /// `:_`.
    pub(super) fn remember(&mut self, chain: &mut Chain<'_, '_, '_>) -> Applied {
        if !chain.take_name("_") {
            return Applied::Unknown;
        }
        let name = chain.take_argument().unwrap_or_else(|| cat!["_"]);
        if chain.evaluates() {
            self.set(Scope::Global, &name, &chain.expression.text);
        }
        Applied::Yes
    }

    /// `:gmtime` and `:localtime`.
    pub(super) fn format_date(&mut self, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
        let is_local = chain.take_name("localtime");
        if !is_local && !chain.take_name("gmtime") {
            return Ok(Applied::Unknown);
        }
        let argument = if chain.cursor.take("=") {
            self.read_to_colon(chain, chain.expression.mode)?
        } else {
            cat!["0"]
        };
        let time = match parse_time(&argument) {
            _ if !chain.evaluates() => return Ok(Applied::Yes),
            Some(0) => self.seconds_now(),
            Some(time) => time,
            None => {
                self.fail(&cat!["Invalid time value \"", argument, "\""]);
                return Ok(Applied::Abandoned);
            }
        };
        Ok(chain.map(|format| {
            self.format_time(if format.is_empty() { b"%c" } else { format }, time, is_local)
        }))
    }

    /// `:mtime`.
    pub(super) fn look_up_times(&mut self, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
        if !chain.take_name("mtime") {
            return Ok(Applied::Unknown);
        }
        let fallback = match chain.take_argument() {
            None => Some(self.seconds_now()),
            Some(word) if word == b"error" => None,
            Some(word) if parse_time(&word).is_none() => {
                self.fail(&cat!["Invalid argument '", word, "' for modifier ':mtime'"]);
                return Ok(Applied::Abandoned);
            }
            Some(word) => parse_time(&word),
        };
        let mut applied = Applied::Yes;
        chain.map_words(|word, result| {
            match self.stat(word).map(|stat| seconds(stat.modified)).or(fallback) {
                _ if word.is_empty() => {}
                Some(time) => result.add(&cat![time]),
                None => {
                    self.fail(&cat![
                        "Cannot determine mtime for '",
                        word,
                        "': No such file or directory"
                    ]);
                    applied = Applied::Abandoned;
                }
            }
        });
        Ok(applied)
    }

    /// `:range`.
    pub(super) fn count_up(&mut self, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
        if !chain.take_name("range") {
            return Ok(Applied::Unknown);
        }
        let mut count = Some(0);
        if chain.cursor.take("=") {
            count = chain
                .cursor
                .peek()
                .is_ascii_digit()
                .then(|| chain.cursor.take_integer(10))
                .flatten();
        }
        let count = match count {
            _ if count.is_some() && !chain.evaluates() => return Ok(Applied::Yes),
            Some(0) => split_words(&chain.expression.text).count(),
            Some(count) => count.try_into().unwrap_or(usize::MAX),
            None => {
                self.fail(&cat![
                    "Invalid number \"",
                    chain.cursor.rest(),
                    "\" for ':range' modifier"
                ]);
                return Ok(Applied::Abandoned);
            }
        };
        self.count_work(count)?;
        Ok(chain.map(|_| (1..=count).map(|number| cat![number]).collect::<Vec<_>>().join(&b' ')))
    }
}

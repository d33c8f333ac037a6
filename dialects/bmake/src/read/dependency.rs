//! Dependency lines, and the commands after them.

use super::special::Special;
use crate::Make;
use crate::expand::Mode;
use crate::graph::{Attributes, NodeId, Operator, has_wildcards};
use crate::report::Outcome;
use crate::text::{Bytes, Cursor, Name, has_dollar, is_space, trim_start};
use crate::variables::{Assignment, Scope};
use alloc::{borrow::Cow, vec::Vec};
use bstr::ByteSlice;

/// Splits off a command that follows a semicolon.
fn split_command(line: &[u8]) -> (&[u8], Option<&[u8]>) {
    let (mut cursor, mut depth) = (Cursor::new(line), 0_usize);
    let has_semicolon = memchr::memchr(b';', line).is_some();
    while has_semicolon && !cursor.is_at_end() {
        match (cursor.next(), cursor.peek()) {
            (b'\\', _) => cursor.skip(1),
            (b'$', b'(' | b'{') => depth += 1,
            (b')' | b'}', _) if depth > 0 => depth -= 1,
            (b';', _) if depth == 0 => return (&line[..cursor.at - 1], Some(cursor.rest())),
            _ => {}
        }
    }
    (line, None)
}

/// Whether a command runs make, by the look of it.
fn runs_make(command: &[u8]) -> bool {
    let is_word = |start: usize| {
        let is_apart = |byte: Option<&u8>| {
            byte.is_none_or(|it| !it.is_ascii_alphanumeric() && !b"._-".contains(it))
        };
        let before = &command[..start];
        is_apart(before.strip_suffix(b"b").unwrap_or(before).last())
            && is_apart(command.get(start + 4))
    };
    let is_variable = |start: usize| {
        let before = command[..start].strip_suffix(b".").unwrap_or(&command[..start]);
        matches!(before, [.., b'$', b'{' | b'('])
            && matches!(command.get(start + 4), Some(b'}' | b')' | b':'))
    };
    memchr::memchr2(b'k', b'K', command).is_some()
        && (command.find_iter("MAKE").any(is_variable) || command.find_iter("make").any(is_word))
}

impl Make<'_> {
    pub(super) fn read_dependency(&mut self, line: &[u8]) -> Outcome {
        let (line, command) = split_command(line);
        let mode = if self.debug.is_linting() { Mode::Lenient } else { Mode::Strict };
        let expanded: Cow<'_, [u8]> = if has_dollar(line) {
            self.expand(line, Scope::Command, mode)?.into()
        } else {
            line.into()
        };
        let (mut cursor, mut targets) = (Cursor::new(&expanded), Vec::new());
        self.reader.group = Some(Vec::new());
        if let Some(special) = self.read_targets(&mut cursor, line, &mut targets)? {
            self.apply_operator(&mut cursor, &mut targets);
            cursor.skip_space();
            self.read_sources(cursor, special, &targets)?;
            if self.graph.main.is_none() {
                self.graph.main =
                    targets.iter().copied().find(|&target| self.graph[target].may_be_main());
            }
        }
        self.reader.group = Some(targets);
        command.into_iter().for_each(|command| self.add_command(command));
        Ok(())
    }

    /// Reads up to the operator. `None` after an error.
    fn read_targets(
        &mut self,
        cursor: &mut Cursor<'_>,
        as_written: &[u8],
        targets: &mut Vec<NodeId>,
    ) -> Outcome<Option<Special>> {
        let mut special = Special::None;
        loop {
            let start = cursor.at;
            self.skip_target(cursor)?;
            let word = cursor.since(start);
            if cursor.peek() == b'(' {
                cursor.at = start;
                let Some(members) = self.read_archive_members(cursor, Scope::Command)? else {
                    self.fail(&cat!["Error in archive specification: \"", word, "\""]);
                    return Ok(None);
                };
                targets.extend(members);
                continue;
            }
            if cursor.is_at_end() {
                self.refuse_line(as_written, cursor.text);
                return Ok(None);
            }
            if !self.read_special_target(word, &mut special, targets)? {
                return Ok(None);
            }
            match &special {
                _ if word.is_empty() => {}
                Special::None => self.add_targets(word, targets)?,
                Special::Path(_) if !word.starts_with(b".") => {
                    self.warn(&cat!["Extra target (", word, ") ignored"])
                }
                _ => {}
            }
            cursor.skip_space();
            if !matches!(special, Special::None | Special::Path(_)) {
                let start = cursor.at;
                while !matches!(cursor.peek(), 0 | b':' | b'!') {
                    cursor.skip(1 + usize::from(cursor.peek() == b'\\'));
                }
                if cursor.at > start {
                    self.warn(&cat![
                        "Extra target '",
                        crate::text::trim_end(cursor.since(start)),
                        "' ignored"
                    ]);
                }
            }
            match cursor.peek() {
                b':' | b'!' => break,
                0 => {
                    self.refuse_line(as_written, cursor.text);
                    return Ok(None);
                }
                _ => {}
            }
        }
        if !targets.is_empty() && !matches!(special, Special::None | Special::Rule) {
            self.warn(b"Special and mundane targets don't mix. Mundane ones ignored");
        }
        Ok(Some(special))
    }

    fn skip_target(&mut self, cursor: &mut Cursor<'_>) -> Outcome {
        loop {
            cursor.take_while(|byte| {
                !is_space(byte) && !matches!(byte, b'!' | b':' | b'(' | b'\\' | b'$')
            });
            match cursor.peek() {
                b'\\' => cursor.skip(2),
                b'$' => _ = self.evaluate(cursor, Scope::Command, Mode::Skip)?,
                _ => return Ok(()),
            }
        }
    }

    fn refuse_line(&mut self, as_written: &[u8], expanded: &[u8]) {
        let mut cursor = Cursor::new(as_written);
        self.fail(&if cursor.take(".") {
            cursor.skip_space();
            cat![
                "Unknown directive \"",
                cursor.take_while(|byte| byte.is_ascii_alphanumeric() || byte == b'-'),
                "\""
            ]
        } else if as_written == expanded {
            cat!["Invalid line '", as_written, "'"]
        } else {
            cat!["Invalid line '", as_written, "', expanded to '", expanded, "'"]
        });
    }

    fn add_targets(&mut self, word: &[u8], targets: &mut Vec<NodeId>) -> Outcome {
        let names: Vec<Bytes> =
            if has_wildcards(word) { self.expand_wildcards(word, &[])? } else { Vec::new() };
        for name in names.iter().map(Vec::as_slice).chain((!has_wildcards(word)).then_some(word)) {
            targets.push(if self.suffixes.is_rule_name(name) {
                self.define_suffix_rule(name)
            } else {
                self.node(name)?
            });
        }
        Ok(())
    }

    /// A later `::` line gives its target a node of its own, which takes that one's place in `targets`.
    fn apply_operator(&mut self, cursor: &mut Cursor<'_>, targets: &mut [NodeId]) {
        let operator = match cursor.next() {
            b'!' => Operator::Always,
            _ if cursor.take(":") => Operator::Separate,
            _ => Operator::Ordinary,
        };
        let place = self.reader.place().unwrap_or_default();
        for target in targets {
            match self.graph[*target].operator {
                Some(earlier) if earlier != operator => {
                    return self
                        .fail(&cat!["Inconsistent operator for ", self.graph[*target].name]);
                }
                Some(Operator::Separate) => *target = self.graph.add_cohort(*target, place),
                Some(_) => {}
                None => {
                    (self.graph[*target].operator, self.graph[*target].place) =
                        (Some(operator), place)
                }
            }
        }
    }

    fn read_sources(
        &mut self,
        mut cursor: Cursor<'_>,
        special: Special,
        targets: &[NodeId],
    ) -> Outcome {
        if self.read_special_sources(&special, cursor.rest())? {
            return Ok(());
        }
        let (mut previous, may_assign) = (None, memchr::memchr(b'=', cursor.rest()).is_some());
        while !cursor.is_at_end() {
            if let Some(assignment) = may_assign.then(|| Assignment::parse(cursor.rest())).flatten()
                && self.is_set(".MAKE.TARGET_LOCAL_VARIABLES", true)?
            {
                return targets
                    .iter()
                    .try_for_each(|&target| self.assign(Scope::Target(target), &assignment));
            }
            let start = cursor.at;
            cursor.skip(1);
            while !cursor.take_while(|byte| !is_space(byte) && byte != b'(').is_empty()
                || cursor.peek() == b'('
            {
                // After a dollar it opens an expression, and else a list of an archive's members.
                if cursor.peek() != b'(' || !cursor.since(start).ends_with(b"$") {
                    break;
                }
                cursor.skip(1);
            }
            if cursor.peek() == b'(' {
                cursor.at = start;
                let Some(members) = self.read_archive_members(&mut cursor, Scope::Command)? else {
                    self.fail(&cat![
                        "Error in source archive spec \"",
                        &cursor.text[start..],
                        "\""
                    ]);
                    return Ok(());
                };
                for member in members {
                    let name: Name = self.graph[member].name.clone();
                    self.add_source(&name, &special, targets, &mut previous)?;
                }
            } else {
                self.add_source(cursor.since(start), &special, targets, &mut previous)?;
            }
            cursor.skip_space();
        }
        Ok(())
    }

    /// `previous` is the source before it, for `.ORDER`.
    fn add_source(
        &mut self,
        name: &[u8],
        special: &Special,
        targets: &[NodeId],
        previous: &mut Option<NodeId>,
    ) -> Outcome {
        if let Some(attribute) = Attributes::named(name) {
            targets.iter().for_each(|&target| self.graph[target].attributes |= attribute);
            return Ok(());
        }
        let source = match special {
            _ if name == b".WAIT" => NodeId::WAIT,
            Special::Main => {
                self.add_goal(name);
                self.append(Scope::Global, b".TARGETS", name);
                return Ok(());
            }
            _ => self.node(name)?,
        };
        if self.reader.is_in_depend_file
            && source != NodeId::WAIT
            && self.graph[source].operator.is_none()
        {
            self.graph[source].place = self.reader.place().unwrap_or_default();
        }
        match special {
            _ if source == NodeId::WAIT => {
                targets.iter().for_each(|&target| self.graph[target].sources.push(source))
            }
            Special::Order => self.graph[source].predecessors.extend(previous.replace(source)),
            Special::Attribute(attribute) => self.graph[source].attributes |= *attribute,
            _ => targets.iter().for_each(|&target| self.graph[target].sources.push(source)),
        }
        Ok(())
    }

    pub(super) fn add_command(&mut self, line: &[u8]) {
        let command = trim_start(line);
        if command.is_empty() {
            return;
        }
        let Some(targets) = self.reader.group.take() else {
            return self.fail(&cat!["Unassociated shell command \"", command, "\""]);
        };
        let (command, place) = (Name::from(command), self.reader.place().unwrap_or_default());
        let attributes = if runs_make(&command) { Attributes::SUBMAKE } else { Attributes::NONE };
        for &target in &targets {
            let node = &mut self.graph[target];
            if node.has(Attributes::COMPLETE) {
                let (name, earlier) = (node.name.clone(), node.place);
                self.warn(&cat!["duplicate script for target \"", name, "\" ignored"]);
                self.warn_at(
                    earlier,
                    &cat!["using previous script for \"", name, "\" defined here"],
                );
            } else {
                node.commands.push(command.clone());
                node.attributes |= attributes;
                node.place = place;
            }
        }
        self.reader.group = Some(targets);
    }

    /// After this, commands for the same targets would be a second script.
    pub(super) fn close_group(&mut self) {
        for target in self.reader.group.take().into_iter().flatten() {
            if !self.graph[target].commands.is_empty() {
                self.graph[target].attributes |= Attributes::COMPLETE;
            }
        }
    }
}

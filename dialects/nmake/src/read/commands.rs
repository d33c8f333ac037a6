//! The statements that start with a keyword and have no block.

use super::syntax::Keyword;
use super::{Flow, assigned_name, is_assignment};
use crate::prelude::*;
use crate::text::{self, join_tokens, path, split_word, trim, unquote, whole_number};

/// The options of `print` and `read`.
struct Channel<'t> {
    unit: u8,
    has_newline: bool,
    format: Option<&'t [u8]>,
    operands: &'t [u8],
}

impl Make<'_, '_> {
    pub(super) fn run_command(&mut self, keyword: Keyword, operands: &[u8]) -> Outcome<Flow> {
        if keyword == Keyword::Let {
            return self.evaluate(operands).map(|_| Flow::Next);
        }
        let expanded = self.expand(operands)?;
        let operands = trim(&expanded);
        match keyword {
            Keyword::Break => return Ok(Flow::Break(text::number(operands))),
            Keyword::Continue => return Ok(Flow::Continue(text::number(operands))),
            Keyword::Return => return Ok(Flow::Return(operands.into())),
            Keyword::Exit => return Err(Halt::Exit(self.evaluate(operands)? as u8)),
            Keyword::Error => self.run_error(operands)?,
            Keyword::Export => self.run_export(operands)?,
            Keyword::Include => self.run_include(operands)?,
            Keyword::Local => self.run_local(operands)?,
            Keyword::Print => self.run_print(mamake_dialect::text::trim_start(&expanded))?,
            Keyword::Read => self.run_read(operands)?,
            Keyword::Rules => self.check_rules(&unquote(operands))?,
            Keyword::Set => self.set_options(operands)?,
            Keyword::Let => {}
        }
        Ok(Flow::Next)
    }

    /// The base rules were chosen before the makefile was read.
    fn check_rules(&mut self, name: &[u8]) -> Outcome<()> {
        let current = path::split(&self.reader.rules).1.to_vec();
        if self.reader.is_in_base_rules || path::split(name).1.eq_ignore_ascii_case(&current) {
            return Ok(());
        }
        Err(self.fail_here(&cat![name, ": incompatible with current base rules ", current]))
    }

    fn run_error(&mut self, operands: &[u8]) -> Outcome<()> {
        let (first, rest) = split_word(operands);
        let (level, message) = whole_number(first).map_or((0, operands), |level| (level, rest));
        match level {
            ..0 if level.saturating_neg()
                <= self.settings.number(Setting::Debug).saturating_abs() =>
            {
                self.say(&cat!["debug", level, ": ", message]);
            }
            ..0 => {}
            0 => self.write_errors(&cat![message, b'\n']),
            1 => self.warn(message),
            2 => self.say(message),
            _ => {
                self.say(message);
                return Err(Halt::Error((level - 2).min(255) as u8));
            }
        }
        Ok(())
    }

    fn run_export(&mut self, operands: &[u8]) -> Outcome<()> {
        for word in words(operands).map(unquote) {
            if is_assignment(&word) {
                self.run_plain(&word, None)?;
            }
            let name = Name::from(assigned_name(&word));
            if !self.variables.exported.contains(&name) {
                self.variables.exported.push(name);
            }
        }
        Ok(())
    }

    fn run_include(&mut self, operands: &[u8]) -> Outcome<()> {
        let (mut is_optional, mut is_once) = (false, false);
        for name in words(operands).map(unquote) {
            match &name[..] {
                b"-" => is_optional = true,
                b"+" => is_once = true,
                _ if self.include(&name, is_once)? || is_optional => {}
                _ => return Err(self.fail_here(&cat![name, ": cannot read include file"])),
            }
        }
        Ok(())
    }

    fn run_local(&mut self, operands: &[u8]) -> Outcome<()> {
        let mut all = words(operands);
        if !operands.starts_with(b"(") {
            for word in all {
                let (name, value) = word.split_once_str("=").unwrap_or((word, b""));
                self.variables.hide(name);
                self.variables.set(name, &unquote(value));
            }
            return Ok(());
        }
        let mut formals: Vec<&[u8]> =
            all.by_ref().skip(1).take_while(|word| word != b")").collect();
        // With `...`, the last name takes the rest.
        let count = formals.len();
        formals.retain(|word| word != b"...");
        let rest = if formals.len() < count { formals.pop() } else { None };
        for name in &formals {
            let Some(value) = all.next() else {
                return Err(self.fail_here(&cat![name, ": actual argument expected"]));
            };
            self.variables.hide(name);
            self.variables.set(name, value);
        }
        match (rest, join_tokens(all)) {
            (Some(name), values) => {
                self.variables.hide(name);
                self.variables.set(name, &values);
            }
            (None, extra) if extra.is_empty() => {}
            (None, extra) => {
                return Err(self.fail_here(&cat![
                    extra,
                    ": only ",
                    formals.len(),
                    " actual arguments expected"
                ]));
            }
        }
        Ok(())
    }

    fn channel<'t>(&mut self, mut operands: &'t [u8], unit: u8) -> Outcome<Channel<'t>> {
        let (mut channel, mut opened) =
            (Channel { unit, has_newline: true, format: None, operands }, None);
        while let ([sign @ (b'-' | b'+'), letter, attached @ ..], rest) = split_word(operands) {
            let (value, after) =
                if attached.is_empty() { split_word(rest) } else { (attached, rest) };
            let is_flag = attached.is_empty() && b"-n".contains(letter);
            match (sign, letter) {
                (b'-', b'-') if is_flag => {
                    operands = rest;
                    break;
                }
                (b'-', b'n') if is_flag => channel.has_newline = false,
                (b'-', b'u') => channel.unit = byte_at(value, 0),
                (b'-', b'f') => channel.format = Some(value),
                (_, b'o') | (b'-', b'i') => opened = Some((*sign, *letter, unquote(value))),
                _ => break,
            }
            operands = if is_flag { rest } else { after };
        }
        match opened {
            Some((_, b'i', file)) => self.open_input(channel.unit, Some(&file))?,
            Some((sign, _, file)) => {
                self.write_file(&file, b"", sign == b'+')?;
                self.world.outputs.insert(channel.unit, file);
            }
            None => {}
        }
        Ok(Channel { operands, ..channel })
    }

    fn open_input(&mut self, unit: u8, file: Option<&[u8]>) -> Outcome<()> {
        let lines = self.read_file(file)?.lines().map(Bytes::from).collect();
        self.world.inputs.insert(unit, lines);
        Ok(())
    }

    fn run_print(&mut self, operands: &[u8]) -> Outcome<()> {
        let channel = self.channel(operands, b'1')?;
        let mut line = match channel.format {
            Some(format) => self.format(&text::unescape(&unquote(format)), channel.operands)?,
            None => channel.operands.into(),
        };
        line.extend(channel.has_newline.then_some(b'\n'));
        match (self.world.outputs.get(&channel.unit).cloned(), channel.unit) {
            (Some(file), _) => self.write_file(&file, &line, true)?,
            // An export is all that goes to standard output.
            (None, b'1') if !self.engine.is_survey() => self.write_output(&line),
            (None, b'1' | b'2') => self.write_errors(&line),
            (None, b'm') => {}
            (None, unit) => {
                return Err(self.fail_here(&cat!["print: unit ", unit, " is not open"]));
            }
        }
        Ok(())
    }

    fn run_read(&mut self, operands: &[u8]) -> Outcome<()> {
        let channel = self.channel(operands, b'0')?;
        let name = split_word(channel.operands).0;
        if name.is_empty() {
            return Ok(());
        }
        if channel.unit == b'0' && !self.world.inputs.contains_key(&b'0') {
            let line = self.read_input_line();
            self.variables.set(name, &line);
            return Ok(());
        }
        let Some(lines) = self.world.inputs.get_mut(&channel.unit) else {
            return Err(self.fail_here(&cat!["read: unit ", channel.unit, " is not open"]));
        };
        let line = lines.pop_front().unwrap_or_default();
        self.variables.set(name, &line);
        Ok(())
    }
}

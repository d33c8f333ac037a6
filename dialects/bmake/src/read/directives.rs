//! The directives for messages, exports, `.undef` and `.break`.

use crate::Make;
use crate::expand::{Mode, split_words};
use crate::report::{Halt, Level, Outcome};
use crate::text::{Cursor, is_space};
use crate::variables::{Export, Scope};
use bstr::ByteSlice;

impl Make<'_> {
    /// Returns whether the line, after its dot, is a directive.
    pub(super) fn read_directive(&mut self, mut line: Cursor<'_>) -> Outcome<bool> {
        if self.read_include(line)? {
            return Ok(true);
        }
        let word = line.take_while(|byte| byte.is_ascii_alphabetic() || byte == b'-');
        if !line.is_at_end() && !is_space(line.peek()) {
            return Ok(false);
        }
        line.skip_space();
        match (word, line.rest()) {
            (b"break", argument) => {
                if !argument.is_empty() {
                    self.fail(b"The .break directive does not take arguments");
                }
                self.break_loop();
            }
            (b"undef", b"") => self.fail(b"The .undef directive requires an argument"),
            (b"undef", names) => {
                let names = self.expand(names, Scope::Global, Mode::Lenient)?;
                split_words(&names).for_each(|name| self.undefine(Scope::Global, name));
            }
            (b"export", b"") | (b"export-all", _) => self.export_everything(),
            (b"export", names) => self.export_list(names, Export::Listed, true)?,
            (b"export-env", names) => self.export_list(names, Export::Once, false)?,
            (b"export-literal", names) => self.export_list(names, Export::Literal, false)?,
            (b"unexport", names) => self.unexport(names)?,
            (b"unexport-env", argument) => {
                if !argument.is_empty() {
                    self.fail(b"The directive .unexport-env does not take arguments");
                }
                self.clear_environment()?;
            }
            (b"info" | b"warning" | b"error", b"") => {
                self.fail(&cat!["Missing argument for \".", word, "\""])
            }
            (b"info", message) => self.say(Level::Info, message)?,
            (b"warning", message) => self.say(Level::Warning, message)?,
            (b"error", message) => {
                return self.say(Level::Error, message).and(Err(Halt::Stop(1, "\n")));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn say(&mut self, level: Level, message: &[u8]) -> Outcome {
        let message = self.expand(message, Scope::Command, Mode::Lenient)?;
        self.tell(level, &message);
        Ok(())
    }

    /// `export NAME=value` sets the environment, and no variable.
    pub(super) fn export_as_gnu_make(&mut self, text: &[u8]) -> Outcome {
        let Some((name, value)) = text.split_once_str("=") else {
            self.fail(b"Variable/Value missing from \"export\"");
            return Ok(());
        };
        let value = self.expand(value, Scope::Command, Mode::Lenient)?;
        self.set_environment(name, &value);
        Ok(())
    }
}

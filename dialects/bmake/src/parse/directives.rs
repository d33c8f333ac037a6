//! The directives for messages, exports, `.undef` and `.break`.

use super::include::read_include;
use super::stack::InputStack;
use crate::expand::Expander;
use crate::expand::export::{clear_environment, export_list, unexport};
use crate::expand::mode::Mode;
use crate::report::{Halt, Outcome};
use crate::variables::Scope;
use crate::variables::environment::Export;
use crate::words::split_words;
use bstr::ByteSlice;
use mamake_core::Severity;
use mamake_dialect::text::{Cursor, is_space};

/// Returns whether the line, after its dot, is a directive.
pub fn read_directive(
    expander: &mut Expander<'_>,
    inputs: &mut InputStack,
    mut line: Cursor<'_>,
) -> Outcome<bool> {
    if read_include(expander, inputs, line)? {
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
                expander.report().parse_error(b"The .break directive does not take arguments");
            }
            inputs.break_loop(expander);
        }
        (b"undef", b"") => {
            expander.report().parse_error(b"The .undef directive requires an argument")
        }
        (b"undef", names) => {
            let names = expander.expand(names, Scope::Global, Mode::Lenient)?;
            split_words(&names).for_each(|name| expander.writer().undefine(Scope::Global, name));
        }
        (b"export", b"") => expander.report().parse_warning(b".export requires an argument."),
        (b"export-all", _) => expander.variables.exports_all = true,
        (b"export", names) => export_list(expander, names, Export::Listed, true)?,
        (b"export-env", names) => export_list(expander, names, Export::Once, false)?,
        (b"export-literal", names) => export_list(expander, names, Export::Literal, false)?,
        (b"unexport", names) => unexport(expander, names)?,
        (b"unexport-env", argument) => {
            if !argument.is_empty() {
                expander
                    .report()
                    .parse_error(b"The directive .unexport-env does not take arguments");
            }
            clear_environment(expander)?;
        }
        (b"info" | b"warning" | b"error", b"") => {
            expander.report().parse_error(&cat!["Missing argument for \".", word, "\""])
        }
        (b"info", message) => print_message(expander, Severity::Note, message)?,
        (b"warning", message) => print_message(expander, Severity::Warning, message)?,
        (b"error", message) => {
            return print_message(expander, Severity::Error, message).and(Err(Halt::Stop(1, "\n")));
        }
        _ => return Ok(false),
    }
    Ok(true)
}

fn print_message(expander: &mut Expander<'_>, severity: Severity, message: &[u8]) -> Outcome {
    let message = expander.expand(message, Scope::Command, Mode::Lenient)?;
    expander.report().at_current_line(severity, &message);
    Ok(())
}

/// `export NAME=value` sets the environment, and no variable.
pub fn export_as_gnu_make(expander: &mut Expander<'_>, text: &[u8]) -> Outcome {
    let Some((name, value)) = text.split_once_str("=") else {
        expander.report().parse_error(b"Variable/Value missing from \"export\"");
        return Ok(());
    };
    let value = expander.expand(value, Scope::Command, Mode::Lenient)?;
    expander.variables.environment.set(name, &value);
    Ok(())
}

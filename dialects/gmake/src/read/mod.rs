//! Reads the lines of a makefile, or of the text of `$(eval)`.

mod conditionals;
mod directives;
mod lines;
pub mod makefiles;
pub mod names;
mod rule_line;

use crate::limits;
use crate::report::{Outcome, check_limit, fatal, fatal_here, warn};
use crate::rules::record::{Rule, record};
use crate::state::Context;
use crate::text::{split_outside_references, split_word};
use crate::variables::assign::{Definition, assign_global, parse_definition, undefine};
use conditionals::Conditionals;
use lines::{Lines, join_continued};
use makefiles::Place;
use mamake_dialect::text::trim_start;

pub fn read_eval(cx: &mut Context<'_>, text: &[u8]) -> Outcome {
    cx.makefiles.text_read += limits::EVAL_OVERHEAD;
    read_text(cx, Lines::at_one_place(text, cx.expansion.line))
}

fn read_text(cx: &mut Context<'_>, lines: Lines<'_>) -> Outcome {
    cx.makefiles.text_read += lines.length();
    check_limit(cx, limits::TEXT_READ, cx.makefiles.text_read)?;
    check_limit(cx, limits::INPUTS, cx.makefiles.depth + 1)?;
    let outer = (cx.expansion.line, cx.expansion.definition.take());
    cx.makefiles.depth += 1;
    let outcome = Reader { lines, conditionals: Conditionals::default(), rule: None }.read(cx);
    cx.makefiles.depth -= 1;
    (cx.expansion.line, cx.expansion.definition) = outer;
    outcome
}

struct Reader<'t> {
    lines: Lines<'t>,
    conditionals: Conditionals,
    /// The rule that further lines of a recipe would belong to.
    rule: Option<Rule>,
}

impl Reader<'_> {
    fn read(mut self, cx: &mut Context<'_>) -> Outcome {
        while let Some((line, place)) = self.lines.next() {
            cx.expansion.line = place;
            self.read_line(cx, &line, place)?;
        }
        if self.conditionals.is_open() {
            return Err(fatal(cx, self.lines.place(), b"missing 'endif'"));
        }
        self.finish_rule(cx)
    }

    fn finish_rule(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.rule.take().map_or(Ok(()), |rule| record(cx, rule))
    }

    fn read_line(
        &mut self,
        cx: &mut Context<'_>,
        mut line: &[u8],
        place: Option<Place>,
    ) -> Outcome {
        if let Some(at) = memchr::memchr(0, line) {
            warn(cx, place, b"warning: NUL character seen; rest of line ignored");
            line = &line[..at];
        }
        let (prefix, is_skipping) = (cx.makefiles.recipe_prefix(), self.conditionals.is_skipping());
        let has_prefix = line.first() == Some(&prefix);
        if let Some(rule) = self.rule.as_mut().filter(|_| has_prefix) {
            if !is_skipping {
                rule.add_line(&line[1..], prefix, place);
            }
            return Ok(());
        }
        let joined = join_continued(line, cx.rules.modes.is_posix);
        let (text, _) = split_outside_references(&joined, b'#');
        let text = trim_start(&text);
        if text.is_empty() {
            return Ok(());
        }
        if let Some((modifiers, definition)) = parse_definition(text) {
            if is_skipping {
                if matches!(definition, Definition::Define(_)) {
                    directives::skip_define(cx, &mut self.lines);
                }
                return Ok(());
            }
            self.finish_rule(cx)?;
            cx.makefiles.note_content(place);
            return match definition {
                Definition::Assignment(it) => {
                    assign_global(cx, &it, modifiers.origin(), modifiers).map(drop)
                }
                Definition::Define(header) => {
                    directives::define(cx, header, modifiers, &mut self.lines)
                }
                Definition::Undefine(name) => undefine(cx, name, modifiers.origin()),
            };
        }
        let (word, rest) = split_word(text);
        if self.conditionals.read(cx, word, rest)? || is_skipping {
            return Ok(());
        }
        self.finish_rule(cx)?;
        if directives::read(cx, word, rest)? {
            return Ok(());
        }
        if has_prefix {
            return Err(fatal_here(cx, b"recipe commences before first target"));
        }
        self.rule = rule_line::read(cx, line)?;
        Ok(())
    }
}

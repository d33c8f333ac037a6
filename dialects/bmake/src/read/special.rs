//! The special targets, whose sources are settings.

use crate::Make;
use crate::graph::{Attributes, NodeId};
use crate::report::Outcome;
use crate::text::{Bytes, fields};
use alloc::vec::Vec;

#[derive(Clone)]
pub(super) enum Special {
    None,
    /// It has commands and sources as any target does, such as `.END`.
    Rule,
    /// It gives this to its sources.
    Attribute(Attributes),
    Main,
    Order,
    /// The search paths of these suffixes. `None` is the general one.
    Path(Vec<Option<usize>>),
    /// Any other, by its name.
    Setting(&'static str),
}

const SETTINGS: [&str; 18] = [
    ".DELETE_ON_ERROR",
    ".INCLUDES",
    ".LIBS",
    ".MAKEFLAGS",
    ".MFLAGS",
    ".NOREADONLY",
    ".NOTPARALLEL",
    ".NO_PARALLEL",
    ".NULL",
    ".OBJDIR",
    ".PARALLEL",
    ".POSIX",
    ".READONLY",
    ".SHELL",
    ".SINGLESHELL",
    ".SUFFIXES",
    ".SYSPATH",
    ".WAIT",
];

impl Make<'_> {
    /// Takes in `word` if it is a special target. Returns whether the line can go on.
    pub(super) fn read_special_target(
        &mut self,
        word: &[u8],
        special: &mut Special,
        targets: &mut Vec<NodeId>,
    ) -> Outcome<bool> {
        if !matches!(word, [b'.', b'A'..=b'Z', ..]) {
            return Ok(true);
        }
        let found = match word {
            b".BEGIN" | b".END" | b".ERROR" | b".INTERRUPT" | b".STALE" => {
                let node = self.node(word)?;
                self.graph[node].attributes |= Attributes::NOT_MAIN | Attributes::SPECIAL;
                targets.push(node);
                Special::Rule
            }
            b".DEFAULT" => {
                let node = self.graph.add_unlisted(word);
                self.graph[node].attributes |= Attributes::NOT_MAIN | Attributes::SUFFIX_RULE;
                self.graph.default_rule = Some(node);
                targets.push(node);
                Special::Rule
            }
            // Targets on the command line win, and so does an earlier `.MAIN`.
            b".MAIN" if !self.settings.goals.is_empty() => Special::None,
            b".MAIN" => Special::Main,
            b".ORDER" => Special::Order,
            b".PATH" => Special::Path([None].into()),
            [b'.', b'P', b'A', b'T', b'H', suffix @ ..] => {
                let Some(index) = self.suffixes.find(suffix) else {
                    self.fail(&cat!["Suffix '", suffix, "' not defined (yet)"]);
                    return Ok(false);
                };
                Special::Path([Some(index)].into())
            }
            _ => {
                match (Attributes::named(word), SETTINGS.iter().find(|it| it.as_bytes() == word)) {
                    (Some(attribute), _) => Special::Attribute(attribute),
                    (None, Some(name)) => Special::Setting(name),
                    (None, None) => return Ok(true),
                }
            }
        };
        match (special, found) {
            (Special::Path(paths), Special::Path(more)) => paths.extend(more),
            (Special::Path(_), _) => {
                self.fail(b"Mismatched special targets");
                return Ok(false);
            }
            (special, found) => *special = found,
        }
        Ok(true)
    }

    /// Returns whether the sources are dealt with.
    pub(super) fn read_special_sources(
        &mut self,
        special: &Special,
        sources: &[u8],
    ) -> Outcome<bool> {
        match special {
            Special::Attribute(attribute) if sources.is_empty() => match *attribute {
                Attributes::PRECIOUS => self.settings.is_all_precious = true,
                Attributes::IGNORE => self.settings.ignores_errors = true,
                Attributes::SILENT => self.settings.is_silent = true,
                _ => {}
            },
            Special::Path(paths) => {
                paths.iter().for_each(|&suffix| self.extend_search_path(suffix, sources));
                self.publish_search_path();
            }
            Special::Setting(name) => self.apply_setting(name, sources)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn apply_setting(&mut self, name: &str, sources: &[u8]) -> Outcome {
        let mut words = fields(sources);
        match name {
            ".DELETE_ON_ERROR" => self.settings.deletes_on_error = true,
            ".NOTPARALLEL" | ".NO_PARALLEL" => self.settings.is_one_at_a_time = true,
            ".SINGLESHELL" => self.settings.is_compatible = true,
            ".MAKEFLAGS" | ".MFLAGS" => self.take_argument_line(sources)?,
            ".READONLY" | ".NOREADONLY" => {
                words.for_each(|word| self.protect(word, name == ".READONLY"))
            }
            ".OBJDIR" => words.for_each(|word| _ = self.try_object_directory(word, false)),
            ".INCLUDES" | ".LIBS" => {
                words.for_each(|word| self.suffixes.list_in(name == ".LIBS", word))
            }
            ".NULL" => {
                for word in words {
                    self.suffixes.null = self.suffixes.find(word);
                    if self.suffixes.null.is_none() {
                        self.warn(&cat!["Desired null suffix ", word, " not defined"]);
                    }
                }
            }
            ".SUFFIXES" if sources.is_empty() => self.suffixes.clear(),
            ".SUFFIXES" => words.for_each(|word| self.add_suffix(word)),
            ".SYSPATH" => {
                if sources.is_empty() {
                    self.search.system.clear();
                }
                self.extend_system_path(words.map(Bytes::from));
            }
            ".SHELL" => {
                if let Err(complaint) = self.shell.change(sources) {
                    self.fail(&complaint);
                    self.fail(b"improper shell specification");
                    return Ok(());
                }
                self.publish_shell();
            }
            ".POSIX" if self.reader.is_first_line && words.next().is_none() => {
                self.define("%POSIX", b"1003.2");
                self.include_if_present(b"posix.mk")?;
            }
            _ => {}
        }
        Ok(())
    }
}

//! Reading makefiles, and the actions that are in the same language.

mod commands;
mod comments;
mod expression;
mod preprocess;
mod statements;
mod syntax;

pub use statements::Flow;

use crate::prelude::*;
use crate::text::{is_in_variable_name, path, trim};
use crate::variables::Origin;
use core::cell::{OnceCell, RefCell};
use hashbrown::HashSet;
use syntax::{Block, Form, Keyword, Verb};

#[derive(Clone)]
pub struct Place {
    /// A file, or the target whose action is being read.
    pub source: Name,
    pub line: u32,
}

pub struct Action {
    text: RefCell<Name>,
    block: OnceCell<Block>,
}

impl Action {
    pub fn new(text: &[u8]) -> Rc<Self> {
        Rc::new(Self { text: RefCell::new(text.into()), block: OnceCell::new() })
    }

    /// Without its last blank lines.
    fn unless_blank(text: &[u8]) -> Option<Rc<Self>> {
        let last = text.iter().rposition(|&byte| !is_space(byte))?;
        let end = text[last..].find_byte(b'\n').map_or(text.len(), |length| last + length);
        Some(Self::new(&text[..end]))
    }

    pub fn text(&self) -> Name {
        self.text.borrow().clone()
    }

    pub fn is_like(&self, other: &Self) -> bool {
        trim(&self.text()) == trim(&other.text())
    }

    /// Joins continued lines. A blank one takes the place of each, so that the others keep their numbers.
    fn splice(&self) {
        let (mut joined, mut owed) = (Bytes::new(), 0);
        for line in self.text().split_str("\n") {
            match line.strip_suffix(b"\\") {
                Some(start) => {
                    joined.extend_from_slice(start);
                    owed += 1;
                }
                None => joined.extend(cat![line, " \n".repeat(core::mem::take(&mut owed)), b'\n']),
            }
        }
        *self.text.borrow_mut() = mamake_dialect::text::trim_end(&joined).into();
    }
}

#[derive(Default)]
pub struct Reader {
    /// The statement that is being carried out.
    pub place: Option<Place>,
    /// The last such place that is in a file.
    file_place: Option<Place>,
    /// Whether these are the user's makefiles, whose first target is the main one.
    pub is_in_makefiles: bool,
    /// Their `.IMMEDIATE` atoms wait until all of them are read.
    pub is_in_base_rules: bool,
    /// The name of the base rules in use.
    pub rules: Bytes,
    /// How many `eval` blocks the statement is in.
    evals: usize,
    /// The files that have been read, for `include +`.
    pub seen: HashSet<Bytes>,
    has_warned_of_spaces: bool,
}

impl Reader {
    pub fn origin_of_line(&self) -> Option<Place> {
        self.file_place.clone()
    }
}

/// Whether a word of a command line or of a list of prerequisites is `name=value`, or the like.
pub fn is_assignment(word: &[u8]) -> bool {
    word.contains(&b'=')
        && matches!(syntax::split(word), Some((name, Verb::Assign(_), _))
            if !name.is_empty() && name.iter().copied().all(is_in_variable_name))
}

/// The variable that an assignment is to.
pub fn assigned_name(word: &[u8]) -> &[u8] {
    syntax::split(word).map_or(word, |(name, ..)| name)
}

/// The operand of the `rules` statement that a makefile starts with.
pub fn rules_of(text: &[u8]) -> Option<Bytes> {
    let start = text.find("rules")?;
    let end = text[start..].find_byte(b'\n').map_or(text.len(), |length| start + length);
    match &syntax::parse(&comments::strip(&text[..end]).ok()?).ok()?.block.first()?.form {
        Form::Command(Keyword::Rules, name) => Some(crate::text::unquote(name)),
        _ => None,
    }
}

impl Make<'_, '_> {
    fn parse(&mut self, source: &Name, text: &[u8]) -> Outcome<syntax::Parsed> {
        self.spend(text.len() / crate::limits::BYTES_PER_STEP)?;
        syntax::parse(text).map_err(|problem| self.fail_at(source, problem.line, problem.message))
    }

    fn fail_at(&mut self, source: &Name, line: u32, message: &str) -> Halt {
        self.fail(&cat![b'"', source, "\", line ", line, ": ", message])
    }

    /// Runs a block as a whole of its own: with its own local variables, and outside any `eval`.
    fn run_unit(&mut self, source: Name, block: &Block) -> Outcome<Flow> {
        let place = self.reader.place.replace(Place { source, line: 0 });
        let (evals, mark) = (core::mem::take(&mut self.reader.evals), self.variables.mark());
        let flow = self.nested(|make| make.run_block(block));
        self.variables.restore(mark);
        (self.reader.place, self.reader.evals) = (place, evals);
        flow
    }

    /// Reads statements that are in no file.
    pub fn read_source(&mut self, source: &[u8], text: &[u8]) -> Outcome<()> {
        let source = Name::from(source);
        let block = self.parse(&source, text)?.block;
        self.run_unit(source, &block).map(drop)
    }

    pub fn read_action(&mut self, target: AtomId, action: &Action) -> Outcome<Flow> {
        let source = self.atoms[target].name.clone();
        if action.block.get().is_none() {
            if action.text().contains_str("\\\n") {
                action.splice();
            }
            let block = self.parse(&source, &action.text())?.block;
            action.block.get_or_init(|| block);
        }
        action.block.get().map_or(Ok(Flow::Next), |block| self.run_unit(source, block))
    }

    pub fn read_makefile(&mut self, name: &[u8], text: &[u8]) -> Outcome<()> {
        let source = Name::from(name);
        self.reader.seen.insert(name.into());
        let preprocessed = self.preprocess(name, text)?;
        let text = comments::strip(preprocessed.as_deref().unwrap_or(text))
            .map_err(|line| self.fail_at(&source, line, "the comment does not end"))?;
        let parsed = self.parse(&source, &text)?;
        if let Some(line) = parsed.spaced_line.filter(|_| !self.reader.has_warned_of_spaces) {
            self.reader.has_warned_of_spaces = true;
            self.say(&cat![
                b'"',
                source,
                "\", line ",
                line,
                ": warning: <space> indentation may be non-portable"
            ]);
        }
        let outer = self.reader.file_place.replace(Place { source: source.clone(), line: 0 });
        let origin = self.variables.origin;
        // What an action includes is a makefile like any other, and yields to the command line.
        if origin == Origin::Action {
            self.variables.origin = Origin::Makefile;
        }
        let flow = self.run_unit(source, &parsed.block);
        (self.reader.file_place, self.variables.origin) = (outer, origin);
        flow.map(drop)
    }

    /// Looks along `.SOURCE.mk`, and beside the makefile that is being read.
    pub fn find_makefile(&mut self, name: &[u8]) -> Outcome<Option<Bytes>> {
        let list = self.atoms.get_or_add(b".SOURCE.mk");
        let mut directories = vec![cat!["."]];
        directories
            .extend(self.reader.file_place.iter().map(|it| path::directory(&it.source).to_vec()));
        directories.extend(self.settings.list(Setting::Include));
        directories.extend(self.search_path(list)?.iter().map(|(directory, _)| directory.to_vec()));
        let list = self.atoms.get_or_add(b".SOURCE");
        directories.extend(self.search_path(list)?.iter().map(|(directory, _)| directory.to_vec()));
        for directory in directories {
            for path in self.in_views(&path::in_directory(&directory, name)) {
                if self.stat(&path).is_some() && !self.is_directory(&path) {
                    return Ok(Some(path));
                }
            }
        }
        Ok(None)
    }

    /// Returns whether there is such a file.
    pub fn include(&mut self, name: &[u8], is_once: bool) -> Outcome<bool> {
        if let Some(text) = self.probe_text(name) {
            // It gives defaults, whenever it is read.
            let origin = core::mem::replace(&mut self.variables.origin, Origin::BaseRules);
            let outcome = self.read_makefile(name, &text);
            self.variables.origin = origin;
            return outcome.map(|()| true);
        }
        let Some(path) = self.find_makefile(name)? else { return Ok(false) };
        if !(is_once && self.reader.seen.contains(&path)) {
            let text = self.read_file(Some(&path))?;
            self.read_makefile(&path, &text)?;
        }
        Ok(true)
    }
}

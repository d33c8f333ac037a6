//! The blocks of a Mamfile, and where a line can go among them. Lines count from 0.

use crate::audit::edit::indent_of;
use crate::lang::mam::Level;
use crate::text::split_word;
use crate::tools::source::Source;
use alloc::{collections::BTreeMap, vec::Vec};
use bstr::ByteSlice;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Block {
    /// The `make` or `loop` line.
    pub start: usize,
    /// The `done` line.
    pub end: usize,
    is_loop: bool,
    /// The start of the enclosing block.
    parent: Option<usize>,
}

pub(super) struct Outline {
    pub source: Source,
    lines: Vec<Vec<u8>>,
    /// By their starts. A block that ends in another file is left out.
    blocks: BTreeMap<usize, Block>,
}

/// Where a new line goes.
#[derive(Clone)]
pub(super) struct Site {
    pub above: usize,
    pub indent: Vec<u8>,
}

impl Outline {
    pub fn new(source: Source) -> Self {
        let lines: Vec<Vec<u8>> = source.text.lines().map(Vec::from).collect();
        let (mut open, mut blocks) = (Vec::<(usize, bool)>::new(), BTreeMap::new());
        for (index, line) in lines.iter().enumerate() {
            match split_word(line.trim_ascii()).0 {
                command @ (b"make" | b"loop") => open.push((index, command == b"loop")),
                b"done" => blocks.extend(open.pop().map(|(start, is_loop)| {
                    (
                        start,
                        Block { start, end: index, is_loop, parent: open.last().map(|it| it.0) },
                    )
                })),
                _ => {}
            }
        }
        Self { source, lines, blocks }
    }

    pub fn len(&self) -> usize {
        self.lines.len()
    }

    pub fn level(&self) -> Level {
        crate::tools::upgrade::level_of(&self.source.lines().0)
    }

    /// The rule that begins on a line.
    pub fn rule_at(&self, line: usize) -> Option<Block> {
        self.blocks.get(&line).copied().filter(|block| !block.is_loop)
    }

    /// The name on a `make`, `makp` or `prev` line, as it is written, if it is one word that means the same
    /// further down.
    pub fn written_name(&self, line: usize) -> Option<&[u8]> {
        let (command, rest) = split_word(self.lines.get(line)?.trim_ascii());
        let name = split_word(rest).0;
        let is_simple = |part: &[u8]| {
            part.split_once_str("}").is_some_and(|it| {
                it.0.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
            })
        };
        (matches!(command, b"make" | b"makp" | b"prev")
            && name.split_str("{").skip(1).all(is_simple))
        .then_some(name)
    }

    pub fn parent(&self, block: Block) -> Option<Block> {
        self.blocks.get(&block.parent?).copied()
    }

    pub fn is_in_loop(&self, line: usize) -> bool {
        let nearest = self.blocks.range(..line).next_back().map(|it| *it.1);
        core::iter::successors(nearest, |&it| self.parent(it)).any(|it| it.is_loop && it.end > line)
    }

    fn outermost_loop(&self, block: Block) -> Option<Block> {
        core::iter::successors(Some(block), |&it| self.parent(it)).filter(|it| it.is_loop).last()
    }

    pub fn above(&self, line: usize) -> Site {
        Site {
            above: line,
            indent: self.lines.get(line).map(|it| indent_of(it)).unwrap_or_default().into(),
        }
    }

    /// The last line inside a rule. A prerequisite there changes neither `%{<}` nor `%{^}` in the action.
    pub fn end_of(&self, block: Block) -> Site {
        let first =
            (block.start + 1..block.end).find(|&it| !self.lines[it].trim_ascii().is_empty());
        Site { above: block.end, ..self.above(first.unwrap_or(block.end)) }
    }

    /// Where to declare something for a rule: a line that is read once, and that no automatic variable sees.
    pub fn declaration_site(&self, rule: Block) -> Site {
        let Some(mut block) = self.outermost_loop(rule) else { return self.end_of(rule) };
        while let Some(parent) =
            self.parent(block).filter(|&it| self.lists_prerequisites(it, block.start))
        {
            block = parent;
        }
        self.above(block.start)
    }

    /// Whether the own lines of a rule may use its prerequisites, from the line `from` on.
    fn lists_prerequisites(&self, rule: Block, mut from: usize) -> bool {
        while from < rule.end {
            let line = self.lines[from].trim_ascii();
            if line.starts_with(b"incl")
                || ["{^", "{<", "{?"].iter().any(|it| line.contains_str(it))
            {
                return true;
            }
            from = self.rule_at(from).map_or(from, |inner| inner.end) + 1;
        }
        false
    }
}

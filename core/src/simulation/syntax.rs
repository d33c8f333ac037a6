//! Shell code as a tree. The parser never fails: it skips what it does not know, and says that it has.

use super::DEEPEST;
use super::tokens::{Token, tokens};
use alloc::{boxed::Box, rc::Rc, vec, vec::Vec};
use core::ops::Range;

/// A word as it is written, or as it is after expansion.
pub(crate) type Word = Vec<u8>;

/// A part of a script.
#[derive(Clone)]
pub(super) struct Span(Rc<[u8]>, Range<usize>);

impl Span {
    pub fn text(&self) -> &[u8] {
        &self.0[self.1.clone()]
    }
}

pub(super) struct Node {
    pub span: Span,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Connective {
    And,
    Or,
}

pub(super) enum Kind {
    Simple(Vec<Word>),
    Sequence(Vec<Node>),
    /// The connective of the first command is `And`.
    AndOr(Vec<(Connective, Node)>),
    /// The commands of a pipeline, or one in the background.
    Concurrent(Vec<Node>),
    Not(Box<Node>),
    Subshell(Box<Node>),
    /// A command with its output in these files.
    Writing(Vec<Word>, Box<Node>),
    /// Each condition with its branch, and then the `else` branch.
    If(Vec<(Node, Node)>, Option<Box<Node>>),
    While {
        is_until: bool,
        condition: Box<Node>,
        body: Box<Node>,
    },
    For {
        name: Word,
        words: Vec<Word>,
        body: Box<Node>,
    },
    Case(Word, Vec<(Vec<Word>, Node)>),
    Function(Word, Rc<Node>),
}

impl Node {
    /// The kinds of this node and of all inside it, in no order.
    pub fn kinds(&self) -> impl Iterator<Item = &Kind> {
        let mut pending = vec![self];
        core::iter::from_fn(move || {
            let kind = &pending.pop()?.kind;
            match kind {
                Kind::Simple(_) => {}
                Kind::Sequence(nodes) | Kind::Concurrent(nodes) => pending.extend(nodes),
                Kind::AndOr(list) => pending.extend(list.iter().map(|(_, node)| node)),
                Kind::Not(body) | Kind::Subshell(body) | Kind::Writing(_, body) => {
                    pending.push(body)
                }
                Kind::If(arms, otherwise) => {
                    pending.extend(arms.iter().flat_map(|(condition, branch)| [condition, branch]));
                    pending.extend(otherwise.as_deref());
                }
                Kind::While { condition, body, .. } => pending.extend([&**condition, body]),
                Kind::For { body, .. } => pending.push(body),
                Kind::Case(_, arms) => pending.extend(arms.iter().map(|(_, branch)| branch)),
                Kind::Function(_, body) => pending.push(body),
            }
            Some(kind)
        })
    }
}

pub(super) struct Script {
    pub root: Node,
    /// Whether all was understood, and the text of each node is a script by itself.
    pub is_plain: bool,
    pub is_too_deep: bool,
}

pub(super) fn parse(text: &[u8]) -> Script {
    let tokens = tokens(text);
    let mut parser = Parser {
        text: text.into(),
        tokens: &tokens.list,
        next: 0,
        depth: 0,
        is_plain: !tokens.has_here_document,
        is_too_deep: false,
    };
    let mut lists = vec![parser.list()];
    while parser.peek().is_some() {
        (parser.next, parser.is_plain) = (parser.next + 1, false);
        lists.push(parser.list());
    }
    let root = parser.one_or(0, lists, Kind::Sequence);
    Script { root, is_plain: parser.is_plain, is_too_deep: parser.is_too_deep }
}

struct Parser<'a> {
    text: Rc<[u8]>,
    tokens: &'a [(Token<'a>, Range<usize>)],
    next: usize,
    depth: usize,
    is_plain: bool,
    is_too_deep: bool,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Option<Token<'a>> {
        self.tokens.get(self.next).map(|(token, _)| *token)
    }

    fn take(&mut self, token: Token<'_>) -> bool {
        let is_there = self.peek() == Some(token);
        self.next += usize::from(is_there);
        is_there
    }

    fn expect(&mut self, token: Token<'_>) {
        self.is_plain &= self.take(token);
    }

    fn word(&mut self) -> Option<Word> {
        let Some(Token::Word(word)) = self.peek() else { return None };
        self.next += 1;
        Some(word.into())
    }

    fn skip_separators(&mut self) {
        while self.take(Token::Separator) {}
    }

    /// A node for the tokens from `first` up to here.
    fn node(&self, first: usize, kind: Kind) -> Node {
        let range = match &self.tokens[first..self.next] {
            [] => 0..0,
            all @ [(_, start), ..] => start.start..all[all.len() - 1].1.end,
        };
        Node { span: Span(self.text.clone(), range), kind }
    }

    fn one_or(&self, first: usize, mut nodes: Vec<Node>, kind: fn(Vec<Node>) -> Kind) -> Node {
        let is_alone = nodes.len() == 1;
        nodes.pop_if(|_| is_alone).unwrap_or_else(|| self.node(first, kind(nodes)))
    }

    fn ends_list(&self) -> bool {
        match self.peek() {
            Some(Token::Word(word)) => matches!(
                word,
                b"then" | b"elif" | b"else" | b"fi" | b"do" | b"done" | b"esac" | b"}"
            ),
            Some(Token::Open | Token::Redirection(_)) => false,
            _ => true,
        }
    }

    fn list(&mut self) -> Node {
        self.skip_separators();
        let (first, mut nodes) = (self.next, Vec::new());
        while !self.ends_list() {
            let start = self.next;
            let node = self.and_or();
            let is_in_background = self.take(Token::Background);
            nodes.push(match is_in_background {
                true => self.node(start, Kind::Concurrent(vec![node])),
                false => node,
            });
            self.is_plain &=
                is_in_background || self.ends_list() || self.peek() == Some(Token::Separator);
            self.skip_separators();
        }
        self.one_or(first, nodes, Kind::Sequence)
    }

    fn list_up_to(&mut self, end: Token<'_>) -> Node {
        let list = self.list();
        self.expect(end);
        list
    }

    fn and_or(&mut self) -> Node {
        let first = self.next;
        let mut list = vec![(Connective::And, self.pipeline())];
        loop {
            let connective = match self.peek() {
                Some(Token::And) => Connective::And,
                Some(Token::Or) => Connective::Or,
                _ if list.len() == 1 => return list.remove(0).1,
                _ => return self.node(first, Kind::AndOr(list)),
            };
            self.next += 1;
            self.skip_separators();
            list.push((connective, self.pipeline()));
        }
    }

    fn pipeline(&mut self) -> Node {
        let start = self.next;
        let is_negated = self.take(Token::Word(b"!"));
        let first = self.next;
        let mut commands = vec![self.command()];
        while self.take(Token::Pipe) {
            self.skip_separators();
            commands.push(self.command());
        }
        let pipeline = self.one_or(first, commands, Kind::Concurrent);
        if is_negated { self.node(start, Kind::Not(pipeline.into())) } else { pipeline }
    }

    /// Takes the redirections that come next, and adds the files that they write to `files`.
    fn redirections(&mut self, files: &mut Vec<Word>) {
        while let Some(Token::Redirection(file)) = self.peek() {
            self.next += 1;
            files.extend(file.map(Vec::from));
        }
    }

    fn command(&mut self) -> Node {
        if self.depth == DEEPEST {
            (self.next, self.is_plain, self.is_too_deep) = (self.tokens.len(), false, true);
        }
        let (first, mut files) = (self.next, Vec::new());
        self.depth += 1;
        let kind = self.compound().unwrap_or_else(|| {
            let mut words = Vec::new();
            loop {
                self.redirections(&mut files);
                let Some(word) = self.word() else { return Kind::Simple(words) };
                words.push(word);
            }
        });
        self.depth -= 1;
        self.redirections(&mut files);
        let node = self.node(first, kind);
        if files.is_empty() { node } else { self.node(first, Kind::Writing(files, node.into())) }
    }

    fn compound(&mut self) -> Option<Kind> {
        let (token, first) = (self.peek()?, self.next);
        self.next += 1;
        Some(match token {
            Token::Open => Kind::Subshell(self.list_up_to(Token::Close).into()),
            Token::Word(b"{") => Kind::Sequence(vec![self.list_up_to(Token::Word(b"}"))]),
            Token::Word(b"if") => self.conditional(),
            Token::Word(keyword @ (b"while" | b"until")) => Kind::While {
                is_until: keyword == b"until",
                condition: self.list_up_to(Token::Word(b"do")).into(),
                body: self.list_up_to(Token::Word(b"done")).into(),
            },
            Token::Word(b"for") => self.for_loop(),
            Token::Word(b"case") => self.case(),
            Token::Word(b"function") => {
                let name = self.word().unwrap_or_default();
                if self.take(Token::Open) {
                    self.expect(Token::Close);
                }
                self.function(name)
            }
            Token::Word(name) if self.take(Token::Open) && self.take(Token::Close) => {
                self.function(name.into())
            }
            _ => {
                self.next = first;
                return None;
            }
        })
    }

    fn function(&mut self, name: Word) -> Kind {
        self.skip_separators();
        Kind::Function(name, self.command().into())
    }

    fn conditional(&mut self) -> Kind {
        let mut arms = Vec::new();
        while arms.is_empty() || self.take(Token::Word(b"elif")) {
            arms.push((self.list_up_to(Token::Word(b"then")), self.list()));
        }
        let otherwise = self.take(Token::Word(b"else")).then(|| self.list().into());
        self.expect(Token::Word(b"fi"));
        Kind::If(arms, otherwise)
    }

    fn for_loop(&mut self) -> Kind {
        let name = self.word().unwrap_or_default();
        self.skip_separators();
        let words = match self.take(Token::Word(b"in")) {
            true => core::iter::from_fn(|| self.word()).collect(),
            false => vec![b"\"$@\"".into()],
        };
        self.skip_separators();
        self.expect(Token::Word(b"do"));
        Kind::For { name, words, body: self.list_up_to(Token::Word(b"done")).into() }
    }

    fn case(&mut self) -> Kind {
        let (subject, mut arms) = (self.word().unwrap_or_default(), Vec::new());
        self.skip_separators();
        self.expect(Token::Word(b"in"));
        self.skip_separators();
        while !self.ends_list() {
            self.take(Token::Open);
            let mut patterns = Vec::from_iter(self.word());
            while self.take(Token::Pipe) {
                patterns.extend(self.word());
            }
            self.expect(Token::Close);
            arms.push((patterns, self.list()));
            self.take(Token::EndOfCase);
            self.skip_separators();
        }
        self.expect(Token::Word(b"esac"));
        Kind::Case(subject, arms)
    }
}

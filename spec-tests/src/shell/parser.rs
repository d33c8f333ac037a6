//! Parses a script one line at a time, since a line may define an alias for the next.

use super::lexer::{Lexer, Parsed, SyntaxError, ends_word, is_name_byte};
use super::syntax::{
    AndOrList, Command, CommandKind, Descriptor, List, Operator, Part, PartKind, Pipeline,
    Redirection, RedirectionKind, RunsAfter, Word,
};
use crate::Bytes;
use std::collections::BTreeMap;
use std::rc::Rc;

const MAX_NESTING: usize = 30;
const CLOSING_KEYWORDS: [&[u8]; 8] =
    [b"then", b"elif", b"else", b"fi", b"do", b"done", b"esac", b"}"];
/// Longer operators come before their prefixes.
const REDIRECTIONS: [(&str, RedirectionKind); 7] = [
    ("2>&", RedirectionKind::Duplicate(Descriptor::Error)),
    ("2>>", RedirectionKind::Append(Descriptor::Error)),
    ("2>", RedirectionKind::Write(Descriptor::Error)),
    (">&", RedirectionKind::Duplicate(Descriptor::Output)),
    (">>", RedirectionKind::Append(Descriptor::Output)),
    (">", RedirectionKind::Write(Descriptor::Output)),
    ("<", RedirectionKind::Read),
];

/// The next line's commands, or `None` at the end of the script.
pub fn parse_line(lexer: &mut Lexer, aliases: &BTreeMap<Bytes, Bytes>) -> Parsed<Option<List>> {
    lexer.skip_newlines();
    if lexer.peek().is_none() {
        return Ok(None);
    }
    let (mut parser, mut list) = (Parser { lexer, aliases, depth: 0 }, List::new());
    loop {
        list.push(parser.and_or_list()?);
        let has_separator = parser.lexer.eat_operator(";");
        if parser.lexer.eat_operator("\n") || parser.lexer.peek().is_none() {
            return Ok(Some(list));
        } else if !has_separator {
            return Err(SyntaxError);
        }
    }
}

struct Parser<'a> {
    lexer: &'a mut Lexer,
    aliases: &'a BTreeMap<Bytes, Bytes>,
    depth: usize,
}

impl Parser<'_> {
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.depth += 1;
        let parsed = if self.depth > MAX_NESTING { Err(SyntaxError) } else { parse(self) };
        self.depth -= 1;
        parsed
    }

    /// The commands up to whatever closes a compound command.
    fn list(&mut self) -> Parsed<List> {
        let mut list = List::new();
        loop {
            self.lexer.skip_newlines();
            if CLOSING_KEYWORDS.contains(&self.lexer.peek_word())
                || self.lexer.is_at_operator(")")
                || self.lexer.is_at_operator(";;")
            {
                return Ok(list);
            }
            list.push(self.and_or_list()?);
            if !self.lexer.is_at_operator(";;") {
                self.lexer.eat_operator(";");
            }
        }
    }

    fn list_until(&mut self, keyword: &str) -> Parsed<List> {
        let list = self.list()?;
        self.lexer.expect_keyword(keyword).map(|()| list)
    }

    fn parenthesised_list(&mut self) -> Parsed<List> {
        let list = self.list()?;
        self.lexer.expect_operator(")").map(|()| list)
    }

    fn and_or_list(&mut self) -> Parsed<AndOrList> {
        let mut list = vec![(RunsAfter::Anything, self.pipeline()?)];
        loop {
            let runs_after = match () {
                () if self.lexer.eat_operator("&&") => RunsAfter::Success,
                () if self.lexer.eat_operator("||") => RunsAfter::Failure,
                () => return Ok(list),
            };
            self.lexer.skip_newlines();
            list.push((runs_after, self.pipeline()?));
        }
    }

    fn pipeline(&mut self) -> Parsed<Pipeline> {
        let is_negated = self.lexer.eat_keyword("!");
        let mut commands = vec![self.nested(Self::command)?];
        while !self.lexer.is_at_operator("||") && self.lexer.eat_operator("|") {
            self.lexer.skip_newlines();
            commands.push(self.nested(Self::command)?);
        }
        Ok(Pipeline { is_negated, commands })
    }

    fn command(&mut self) -> Parsed<Command> {
        if let Some(replacement) = self.aliases.get(self.lexer.peek_word()) {
            self.lexer.replace_word(replacement);
        }
        let Some(kind) = self.compound_command()? else { return self.simple_command() };
        let mut redirections = Vec::new();
        while let Some(redirection) = self.redirection()? {
            redirections.push(redirection);
        }
        Ok(Command { kind, redirections })
    }

    fn compound_command(&mut self) -> Parsed<Option<CommandKind>> {
        Ok(Some(match () {
            () if self.lexer.eat_operator("(") => CommandKind::Subshell(self.parenthesised_list()?),
            () if self.lexer.eat_keyword("{") => CommandKind::Group(self.list_until("}")?),
            () if self.lexer.eat_keyword("if") => self.if_clause()?,
            () if self.lexer.eat_keyword("while") => self.loop_clause(false)?,
            () if self.lexer.eat_keyword("until") => self.loop_clause(true)?,
            () if self.lexer.eat_keyword("for") => self.for_clause()?,
            () if self.lexer.eat_keyword("case") => self.case_clause()?,
            () => return self.function_definition(),
        }))
    }

    fn if_clause(&mut self) -> Parsed<CommandKind> {
        let (condition, then) = (self.list_until("then")?, self.list()?);
        let otherwise = if self.lexer.eat_keyword("elif") {
            let command = Command { kind: self.nested(Self::if_clause)?, redirections: Vec::new() };
            let pipeline = Pipeline { is_negated: false, commands: vec![command] };
            vec![vec![(RunsAfter::Anything, pipeline)]]
        } else {
            self.lexer.eat_keyword("else");
            self.list_until("fi")?
        };
        Ok(CommandKind::If { condition, then, otherwise })
    }

    fn loop_clause(&mut self, is_until: bool) -> Parsed<CommandKind> {
        let (condition, body) = (self.list_until("do")?, self.list_until("done")?);
        Ok(CommandKind::Loop { is_until, condition, body })
    }

    fn for_clause(&mut self) -> Parsed<CommandKind> {
        self.lexer.skip_blanks();
        let (name, mut words) = (self.lexer.take_while(is_name_byte), Vec::new());
        self.lexer.expect_keyword("in")?;
        while !self.lexer.peek_word().is_empty() {
            words.push(self.word()?);
        }
        self.lexer.eat_operator(";");
        self.lexer.skip_newlines();
        self.lexer.expect_keyword("do")?;
        Ok(CommandKind::For { name, words, body: self.list_until("done")? })
    }

    fn case_clause(&mut self) -> Parsed<CommandKind> {
        let (subject, mut arms) = (self.word()?, Vec::new());
        self.lexer.expect_keyword("in")?;
        loop {
            self.lexer.skip_newlines();
            if self.lexer.eat_keyword("esac") {
                return Ok(CommandKind::Case { subject, arms });
            }
            let mut patterns = vec![self.word()?];
            while self.lexer.eat_operator("|") {
                patterns.push(self.word()?);
            }
            self.lexer.expect_operator(")")?;
            arms.push((patterns, self.list()?));
            self.lexer.eat_operator(";;");
        }
    }

    fn function_definition(&mut self) -> Parsed<Option<CommandKind>> {
        let name = self.lexer.peek_word().to_vec();
        if name.is_empty() || !self.lexer.rest()[name.len()..].starts_with(b"()") {
            return Ok(None);
        }
        self.lexer.take_while(|byte| byte != b'(');
        self.lexer.eat("()");
        self.lexer.skip_newlines();
        Ok(Some(CommandKind::Function(name, Rc::new(self.nested(Self::command)?))))
    }

    fn simple_command(&mut self) -> Parsed<Command> {
        let (mut assignments, mut words, mut redirections) = (Vec::new(), Vec::new(), Vec::new());
        loop {
            if let Some(redirection) = self.redirection()? {
                redirections.push(redirection);
                continue;
            }
            let next = self.lexer.peek_word();
            let name_length = next.iter().take_while(|&&byte| is_name_byte(byte)).count();
            if next.is_empty() {
                break;
            } else if words.is_empty() && name_length > 0 && next.get(name_length) == Some(&b'=') {
                let name = self.lexer.take_while(is_name_byte);
                self.lexer.eat("=");
                assignments.push((name, self.parts(false, ends_word)?));
            } else {
                words.push(self.word()?);
            }
        }
        if assignments.is_empty() && words.is_empty() && redirections.is_empty() {
            return Err(SyntaxError);
        }
        Ok(Command { kind: CommandKind::Simple { assignments, words }, redirections })
    }

    fn redirection(&mut self) -> Parsed<Option<Redirection>> {
        let found = REDIRECTIONS.iter().find(|(operator, _)| self.lexer.eat_operator(operator));
        found.map(|&(_, kind)| Ok(Redirection { kind, operand: self.word()? })).transpose()
    }

    fn word(&mut self) -> Parsed<Word> {
        if self.lexer.peek_word().is_empty() {
            return Err(SyntaxError);
        }
        self.parts(false, ends_word)
    }

    fn parts(&mut self, is_quoted: bool, is_end: fn(u8) -> bool) -> Parsed<Word> {
        let literal = |text, is_quoted| Part { kind: PartKind::Literal(text), is_quoted };
        let mut word = Word::new();
        while self.lexer.peek().is_some_and(|byte| !is_end(byte)) {
            match self.lexer.take()? {
                b'\\' => match self.lexer.take()? {
                    b'\n' => {}
                    byte if is_quoted && !b"$`\"\\".contains(&byte) => {
                        word.push(literal(vec![b'\\', byte], true));
                    }
                    byte => word.push(literal(vec![byte], true)),
                },
                b'\'' if !is_quoted => {
                    word.push(literal(self.lexer.take_while(|byte| byte != b'\''), true));
                    self.lexer.take()?;
                }
                b'"' if self.lexer.eat("\"") => word.push(literal(Bytes::new(), true)),
                b'"' => {
                    word.extend(self.parts(true, |byte| byte == b'"')?);
                    self.lexer.take()?;
                }
                b'`' => return Err(SyntaxError),
                b'$' => {
                    let kind = self.nested(|parser| parser.after_dollar(is_quoted))?;
                    word.push(Part { kind, is_quoted });
                }
                byte => {
                    let more = self.lexer.take_while(is_name_byte);
                    word.push(literal([&[byte], &more[..]].concat(), is_quoted));
                }
            }
        }
        Ok(word)
    }

    fn after_dollar(&mut self, is_quoted: bool) -> Parsed<PartKind> {
        if self.lexer.rest().starts_with(b"((") {
            return Err(SyntaxError);
        } else if self.lexer.eat("(") {
            return self.parenthesised_list().map(PartKind::CommandSubstitution);
        }
        let has_braces = self.lexer.eat("{");
        let name = match self.lexer.peek() {
            Some(b'0'..=b'9' | b'@' | b'*' | b'#' | b'?' | b'-') => vec![self.lexer.take()?],
            _ => self.lexer.take_while(is_name_byte),
        };
        if name.is_empty() {
            return if has_braces { Err(SyntaxError) } else { Ok(PartKind::Literal(b"$".into())) };
        } else if !has_braces || self.lexer.eat("}") {
            return Ok(PartKind::Parameter(name, None));
        }
        let has_colon = self.lexer.eat(":");
        let operator = match self.lexer.take()? {
            b'-' => Operator::Default { has_colon },
            b'#' => Operator::WithoutPrefix,
            b'+' => Operator::Alternative { has_colon },
            _ => return Err(SyntaxError),
        };
        let operand = self.parts(is_quoted, |byte| byte == b'}')?;
        self.lexer.take()?;
        Ok(PartKind::Parameter(name, Some((operator, operand))))
    }
}

//! A cursor over a script that knows blanks, comments, operators and reserved words.

use crate::Bytes;

/// Text that is no shell, or that uses what the toy shell lacks.
pub struct SyntaxError;

pub type Parsed<T> = Result<T, SyntaxError>;

pub fn ends_word(byte: u8) -> bool {
    b" \t\n;&|<>()".contains(&byte)
}

pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

pub struct Lexer {
    text: Bytes,
    position: usize,
}

impl Lexer {
    pub fn new(text: &[u8]) -> Self {
        Self { text: text.into(), position: 0 }
    }

    pub fn rest(&self) -> &[u8] {
        &self.text[self.position..]
    }

    pub fn peek(&self) -> Option<u8> {
        self.rest().first().copied()
    }

    pub fn take(&mut self) -> Parsed<u8> {
        self.peek().inspect(|_| self.position += 1).ok_or(SyntaxError)
    }

    pub fn take_while(&mut self, is_taken: impl Fn(u8) -> bool) -> Bytes {
        let taken: Bytes = self.rest().iter().copied().take_while(|&byte| is_taken(byte)).collect();
        self.position += taken.len();
        taken
    }

    /// Takes `text` if it comes next, with nothing before it.
    pub fn eat(&mut self, text: &str) -> bool {
        let is_next = self.rest().starts_with(text.as_bytes());
        self.position += if is_next { text.len() } else { 0 };
        is_next
    }

    pub fn skip_blanks(&mut self) {
        while self.eat(" ") || self.eat("\t") || self.eat("\\\n") {}
        if self.peek() == Some(b'#') {
            self.take_while(|byte| byte != b'\n');
        }
    }

    pub fn skip_newlines(&mut self) {
        while self.eat_operator("\n") {}
    }

    pub fn is_at_operator(&mut self, operator: &str) -> bool {
        self.skip_blanks();
        self.rest().starts_with(operator.as_bytes())
    }

    pub fn eat_operator(&mut self, operator: &str) -> bool {
        self.skip_blanks();
        self.eat(operator)
    }

    /// The next word as it is written. It is empty before an operator.
    pub fn peek_word(&mut self) -> &[u8] {
        self.skip_blanks();
        self.rest().split(|&byte| ends_word(byte)).next().unwrap_or_default()
    }

    pub fn eat_keyword(&mut self, keyword: &str) -> bool {
        self.peek_word() == keyword.as_bytes() && self.eat(keyword)
    }

    pub fn expect_keyword(&mut self, keyword: &str) -> Parsed<()> {
        self.eat_keyword(keyword).then_some(()).ok_or(SyntaxError)
    }

    pub fn expect_operator(&mut self, operator: &str) -> Parsed<()> {
        self.eat_operator(operator).then_some(()).ok_or(SyntaxError)
    }

    /// Puts an alias's text in place of the next word.
    pub fn replace_word(&mut self, replacement: &[u8]) {
        let length = self.peek_word().len();
        self.text.splice(self.position..self.position + length, replacement.iter().copied());
    }
}

//! Compiled patterns and regular expressions, each compiled once.

use super::pattern::Pattern;
use alloc::rc::Rc;
use alloc::string::String;
use hashbrown::HashMap;
use mamake_dialect::regex::Regexes;
use mamake_dialect::text::Bytes;

/// Patterns are often made from words, so their number has no bound.
const MOST_KEPT: usize = 4096;

#[derive(Default)]
pub struct Matchers {
    patterns: HashMap<Bytes, Rc<Pattern>>,
    pub regexes: Regexes,
}

impl Matchers {
    pub fn pattern(&mut self, text: &[u8]) -> Result<Rc<Pattern>, String> {
        if let Some(pattern) = self.patterns.get(text) {
            return Ok(pattern.clone());
        }
        let pattern = Rc::new(Pattern::new(text)?);
        if self.patterns.len() >= MOST_KEPT {
            self.patterns.clear();
        }
        self.patterns.insert(text.into(), pattern.clone());
        Ok(pattern)
    }
}

//! Takes a shell's xtrace out of what an action wrote.

use mamake_core::frontend::xtrace::MARK;

/// How the lines of an xtrace begin.
#[derive(Clone, Copy)]
pub enum Prompt {
    /// With [`MARK`], as in all that runs under the status line.
    Marked,
    /// With plus signs and a space, as in output that a cache or a worker has from another run.
    Plain,
}

impl Prompt {
    /// Where in `line` an xtrace starts. It may follow output that had no newline.
    pub fn find(self, line: &[u8]) -> Option<usize> {
        let pluses = line.iter().take_while(|&&byte| byte == b'+').count();
        match self {
            Self::Plain => (pluses > 0 && line.get(pluses) == Some(&b' ')).then_some(0),
            Self::Marked => {
                let mark = line.windows(MARK.len()).position(|window| window == MARK.as_bytes())?;
                Some(if mark < pluses { 0 } else { mark })
            }
        }
    }
}

pub fn remove(output: &[u8], prompt: Prompt) -> Vec<u8> {
    let lines: Vec<&[u8]> = output.split_inclusive(|&byte| byte == b'\n').collect();
    let (mut kept, mut index) = (Vec::new(), 0);
    while let Some(line) = lines.get(index) {
        index += 1;
        let (before, xtrace) = line.split_at(prompt.find(line).unwrap_or(line.len()));
        kept.extend_from_slice(before);
        if has_open_quote(xtrace)
            && xtrace.windows(2).any(|pair| matches!(pair, [b' ' | b'=', b'\'']))
        {
            // The xtrace of an argument with several lines goes on to its closing quote. dash quotes
            // nothing, so there a quote inside a word is only an apostrophe.
            let rest = lines[index..].iter().take_while(|line| prompt.find(line).is_none());
            index +=
                rest.into_iter().position(|line| has_open_quote(line)).map_or(0, |last| last + 1);
        }
    }
    kept
}

/// A script in the form of an xtrace, for an action that ran without one.
pub fn imitate(script: &[u8]) -> Vec<u8> {
    script.split(|&byte| byte == b'\n').flat_map(|line| [b"+ ", line, b"\n"].concat()).collect()
}

fn has_open_quote(line: &[u8]) -> bool {
    let quotes = line.iter().filter(|&&byte| byte == b'\'').count();
    let escaped = line.windows(3).filter(|window| window == br"'\'").count();
    (quotes - escaped) % 2 == 1
}

#[cfg(test)]
mod tests {
    use super::{Prompt, remove};

    #[test]
    fn only_the_xtrace_goes() {
        let output =
            "+ cc x.c\nx.c: warning: can't\n++ sed 's/a/b/\ns/c/d/'\n+1\n+ echo it's\nit's\nend";
        let expected = "x.c: warning: can't\n+1\nit's\nend";
        assert_eq!(remove(output.as_bytes(), Prompt::Plain), expected.as_bytes());
        let marked = output.replace("+ ", "+\x1f ") + "+\x1f cat\n+ added\n";
        assert_eq!(
            remove(marked.as_bytes(), Prompt::Marked),
            format!("{expected}+ added\n").as_bytes()
        );
    }
}

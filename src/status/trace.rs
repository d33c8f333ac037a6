//! Tells a shell's trace from what the commands wrote. Both come through standard error.

/// `output` without the lines that start with plus signs and a space.
pub fn remove(output: &[u8]) -> Vec<u8> {
    let lines: Vec<&[u8]> = output.split_inclusive(|&byte| byte == b'\n').collect();
    let (mut kept, mut index) = (Vec::new(), 0);
    while let Some(line) = lines.get(index) {
        index += 1;
        if !is_trace(line) {
            // The trace of a `read` lands on the line of its prompt.
            let read = line
                .windows(7)
                .rposition(|window| window == b"+ read ")
                .filter(|_| index == lines.len());
            kept.extend_from_slice(&line[..read.unwrap_or(line.len())]);
        } else if has_open_quote(line)
            && line.windows(2).any(|pair| matches!(pair, [b' ' | b'=', b'\'']))
        {
            // The trace of an argument with several lines goes on to its closing quote. dash quotes
            // nothing, so there a quote inside a word is only an apostrophe.
            let rest = lines[index..].iter().take_while(|line| !is_trace(line));
            index +=
                rest.into_iter().position(|line| has_open_quote(line)).map_or(0, |last| last + 1);
        }
    }
    kept
}

/// A script in the form of a trace, for an action that ran without one.
pub fn imitate(script: &[u8]) -> Vec<u8> {
    script.split(|&byte| byte == b'\n').flat_map(|line| [b"+ ", line, b"\n"].concat()).collect()
}

fn is_trace(line: &[u8]) -> bool {
    line.starts_with(b"+") && line.iter().find(|&&byte| byte != b'+') == Some(&b' ')
}

fn has_open_quote(line: &[u8]) -> bool {
    let quotes = line.iter().filter(|&&byte| byte == b'\'').count();
    let escaped = line.windows(3).filter(|window| window == br"'\'").count();
    (quotes - escaped) % 2 == 1
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_trace_goes() {
        let output =
            "+ cc x.c\nx.c: warning: can't\n++ sed 's/a/b/\ns/c/d/'\n+1\n+ echo it's\nit's\nend";
        assert_eq!(super::remove(output.as_bytes()), b"x.c: warning: can't\n+1\nit's\nend");
    }
}

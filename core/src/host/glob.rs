//! Shell patterns, matched without a shell so that a name stays a name.

use super::Host;
use alloc::{vec, vec::Vec};
use bstr::ByteSlice;

/// The paths that `pattern` may stand for, sorted. Its plain components are not checked.
pub(crate) fn expand(host: &mut dyn Host, pattern: &[u8]) -> Vec<Vec<u8>> {
    let mut prefixes = vec![if pattern.starts_with(b"/") { Vec::from(b"/") } else { Vec::new() }];
    for component in pattern.split(|&byte| byte == b'/').filter(|part| !part.is_empty()) {
        let mut longer = Vec::new();
        for prefix in &prefixes {
            let mut names = vec![Vec::from(component)];
            if component.iter().any(|byte| b"*?[\\".contains(byte)) {
                names =
                    host.list(if prefix.is_empty() { b"." } else { prefix }).unwrap_or_default();
                names.retain(|name| {
                    (!name.starts_with(b".") || component.starts_with(b"."))
                        && matches(component, name)
                });
            }
            longer.extend(names.iter().map(|name| [prefix, name, &b"/"[..]].concat()));
        }
        prefixes = longer;
    }
    prefixes.retain_mut(|path| path.pop().is_some() && !path.is_empty());
    prefixes.sort_unstable();
    prefixes
}

/// The files that match `pattern`, sorted.
pub(crate) fn existing(host: &mut dyn Host, pattern: &[u8]) -> Vec<Vec<u8>> {
    let mut paths = expand(host, pattern);
    if pattern.ends_with(b"/") {
        paths.iter_mut().for_each(|path| path.push(b'/'));
    }
    paths.retain(|path| host.stat(path).is_some());
    paths
}

/// Whether `name` fits `pattern`. A slash is a byte like any other here.
pub fn matches(mut pattern: &[u8], mut name: &[u8]) -> bool {
    // Only the latest star ever needs to take more, which keeps this free of exponential cases.
    let mut after_star = None;
    loop {
        if let [b'*', rest @ ..] = pattern {
            (pattern, after_star) = (rest, Some((rest, name)));
            continue;
        }
        let Some((&byte, shorter)) = name.split_first() else {
            return pattern.is_empty();
        };
        match (match_byte(pattern, byte), after_star) {
            (Some(rest), _) => (pattern, name) = (rest, shorter),
            (None, Some((rest, [_, later @ ..]))) => {
                (pattern, name, after_star) = (rest, later, Some((rest, later)));
            }
            (None, _) => return false,
        }
    }
}

/// The rest of `pattern`, if its first element matches `byte`.
fn match_byte(pattern: &[u8], byte: u8) -> Option<&[u8]> {
    match pattern {
        [b'?', rest @ ..] => Some(rest),
        [b'[', rest @ ..] => match split_set(rest) {
            Some((is_negated, set, rest)) => (contains(set, byte) != is_negated).then_some(rest),
            None => (byte == b'[').then_some(rest),
        },
        [b'\\', wanted, rest @ ..] | [wanted, rest @ ..] => (*wanted == byte).then_some(rest),
        [] => None,
    }
}

fn split_set(text: &[u8]) -> Option<(bool, &[u8], &[u8])> {
    let is_negated = matches!(text, [b'!' | b'^', ..]);
    let text = &text[usize::from(is_negated)..];
    // A bracket that comes first is a member.
    let mut end = 0;
    while end == 0 || *text.get(end)? != b']' {
        end += split_class(&text[end..]).map_or(1, |(name, _)| name.len() + "[::]".len());
    }
    Some((is_negated, &text[..end], &text[end + 1..]))
}

/// Splits off a leading `[:name:]`.
fn split_class(text: &[u8]) -> Option<(&[u8], &[u8])> {
    text.strip_prefix(b"[:")?.split_once_str(":]")
}

fn is_in_class(name: &[u8], byte: u8) -> bool {
    match name {
        b"alnum" => byte.is_ascii_alphanumeric(),
        b"alpha" => byte.is_ascii_alphabetic(),
        b"blank" => matches!(byte, b' ' | b'\t'),
        b"cntrl" => byte.is_ascii_control(),
        b"digit" => byte.is_ascii_digit(),
        b"graph" => byte.is_ascii_graphic(),
        b"lower" => byte.is_ascii_lowercase(),
        b"print" => byte.is_ascii_graphic() || byte == b' ',
        b"punct" => byte.is_ascii_punctuation(),
        b"space" => crate::text::is_space(byte),
        b"upper" => byte.is_ascii_uppercase(),
        b"xdigit" => byte.is_ascii_hexdigit(),
        _ => false,
    }
}

fn contains(mut set: &[u8], byte: u8) -> bool {
    loop {
        if let Some((name, rest)) = split_class(set) {
            if is_in_class(name, byte) {
                return true;
            }
            set = rest;
            continue;
        }
        set = match set {
            [low, b'-', high, ..] if (*low..=*high).contains(&byte) => return true,
            [_, b'-', _, rest @ ..] => rest,
            [member, ..] if *member == byte => return true,
            [_, rest @ ..] => rest,
            [] => return false,
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn patterns_match_as_in_the_shell() {
        for (pattern, name, expected) in [
            ("*", "lib", true),
            ("lib*", "lib", true),
            ("*a*b", "xaxbxb", true),
            ("*a*b", "xaxbx", false),
            ("l?b", "lib", true),
            ("l?b", "lb", false),
            ("lib[a-c]", "libb", true),
            ("lib[!a-c]", "libb", false),
            ("lib[]x-]", "lib-", true),
            ("lib[", "lib[", true),
            ("[[:lower:]_][![:digit:]]", "ab", true),
            ("[[:upper:]]*", "lib", false),
            (r"a\*", "a*", true),
            (r"a\*", "ab", false),
        ] {
            assert_eq!(
                super::matches(pattern.as_bytes(), name.as_bytes()),
                expected,
                "{pattern} {name}"
            );
        }
    }
}

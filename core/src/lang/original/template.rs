//! Puts values in place of the shell's references, for the exports that write references of their own.

use crate::frontend::template::Template;
use crate::text::shell::is_variable_name;
use bstr::ByteSlice;

fn is_in_name(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

/// Whether the shell would make the same of `value` if it were written out.
fn is_plain(value: &[u8]) -> bool {
    value.iter().all(|it| is_in_name(it) || b" -+./:,@%=".contains(it) || !it.is_ascii())
}

/// `None` unless every use of a variable in `script` is a plain reference to a plain value. `value_of` gives
/// `None` for a variable that is the shell's own, and `Some(None)` if only a shell could tell the value.
pub(super) fn substitute<'v>(
    script: &[u8],
    value_of: impl Fn(&[u8]) -> Option<Option<&'v Template>>,
) -> Option<Template> {
    let (mut template, mut rest, mut is_quoted) = (Template::default(), script, false);
    let word_at = |text: &[u8]| text.iter().take_while(|it| is_in_name(it)).count();
    while let [byte, after @ ..] = rest {
        let mut length = word_at(rest).max(1);
        match (byte, after) {
            (b'\\', [_, ..]) => length = 2,
            (b'\'', _) if !is_quoted => length = after.find_byte(b'\'')? + 2,
            (b'"', _) => is_quoted ^= true,
            (b'<', [b'<', ..]) if !is_quoted => return None,
            (b'$', [b'(', ..]) | (b'`', _) if is_quoted && after.contains(&b'\'') => return None,
            (b'$', [b'$', ..]) => length = 2,
            (b'$', _) => {
                let braced = after.strip_prefix(b"{#").or(after.strip_prefix(b"{"));
                let (name, tail) =
                    braced.unwrap_or(after).split_at(word_at(braced.unwrap_or(after)));
                if let Some(value) = value_of(name) {
                    let value =
                        value.filter(|it| is_plain(&it.text) && !after.starts_with(b"{#"))?;
                    template.push_value(name, value);
                    rest = if braced.is_some() { tail.strip_prefix(b"}")? } else { tail };
                    continue;
                }
            }
            // The script may give the variable another value.
            _ if is_variable_name(&rest[..length]) && value_of(&rest[..length]).is_some() => {
                let (name, tail) = rest.split_at(length);
                let copy = [b"=\"${", name, b"}\""].concat();
                let is_set =
                    ["for ", "read ", "unset "].iter().any(|it| template.text.ends_with_str(it));
                if is_set || (tail.starts_with(b"=") && !tail.starts_with(&copy)) {
                    return None;
                }
            }
            _ => {}
        }
        template.text.extend_from_slice(&rest[..length]);
        rest = &rest[length..];
    }
    Some(template)
}

//! Utilities that print.

use super::{Failure, Outcome, split_options, status_of};
use crate::streams::MAX_SIZE;
use crate::{Bytes, World};
use bstr::ByteSlice;

const STANDARD_INPUT: &[&[u8]] = &[b"-"];

/// The files one after another, or with none standard input.
fn read_input(world: &World, names: &[&[u8]]) -> Result<Bytes, Failure> {
    let mut text = Bytes::new();
    for &name in if names.is_empty() { STANDARD_INPUT } else { names } {
        text.extend(match name {
            _ if text.len() > MAX_SIZE => return Err(Failure::File(name.into(), "File too large")),
            b"-" => world.streams.input.take(),
            _ => world.read(name).ok_or_else(|| Failure::missing(name))?,
        });
    }
    Ok(text)
}

/// It stops at the first file that is missing, without a message.
pub fn cat(world: &World, names: &[&[u8]]) -> Outcome {
    let names = if names.is_empty() { STANDARD_INPUT } else { names };
    let print = |&name: &&[u8]| read_input(world, &[name]).map(|text| world.print(&text)).is_ok();
    status_of(names.iter().all(print))
}

pub fn date(world: &World, arguments: &[&[u8]]) -> Outcome {
    let [b"+%s%N"] = arguments else { return Err(Failure::Usage) };
    world.print(format!("{}\n", world.clock.now().0).as_bytes());
    status_of(true)
}

pub fn echo(world: &World, words: &[&[u8]]) -> Outcome {
    world.print(&[&words.join(&b' ')[..], b"\n"].concat());
    status_of(true)
}

/// The pattern is a fixed string.
pub fn grep(world: &World, arguments: &[&[u8]]) -> Outcome {
    let (options, [pattern, names @ ..]) = split_options(arguments, "cq")? else {
        return Err(Failure::Usage);
    };
    let text = read_input(world, names)?;
    let lines: Vec<_> =
        text.lines_with_terminator().filter(|it| it.contains_str(pattern)).collect();
    match options[..] {
        [] => world.print(&lines.concat()),
        [b'c'] => world.print(format!("{}\n", lines.len()).as_bytes()),
        _ => {}
    }
    status_of(!lines.is_empty())
}

pub fn printf(world: &World, arguments: &[&[u8]]) -> Outcome {
    let [format, operands @ ..] = arguments else { return Err(Failure::Usage) };
    let (mut operands, mut rest, mut text) = (operands.iter(), *format, Bytes::new());
    while text.len() < MAX_SIZE {
        let (piece, length): (&[u8], _) = match rest {
            [b'%', b's', ..] => (operands.next().copied().unwrap_or_default(), 2),
            [b'\\', b'n', ..] => (b"\n", 2),
            [b'\\', b't', ..] => (b"\t", 2),
            [b'%' | b'\\', ..] => return Err(Failure::Usage),
            [_, ..] => (&rest[..1], 1),
            [] if operands.len() > 0 && format.contains_str("%s") => {
                rest = format;
                continue;
            }
            [] => break,
        };
        text.extend(piece);
        rest = &rest[length..];
    }
    world.print(&text);
    status_of(true)
}

pub fn wc(world: &World, arguments: &[&[u8]]) -> Outcome {
    let [b"-l"] = arguments else { return Err(Failure::Usage) };
    world.print(format!("{}\n", read_input(world, &[])?.find_iter("\n").count()).as_bytes());
    status_of(true)
}

//! Stand-ins for a compiler and an archiver, and commands that make specs shorter.

use super::files::write;
use super::{Failure, Outcome, status_of};
use crate::{Bytes, World};
use bstr::ByteSlice;
use std::collections::BTreeMap;

/// `archive FILE NEW... -- ALL...`: like ksh's use of `ar`, it reads only the new members, unless there
/// is no archive yet, and drops those that are no longer listed.
pub fn archive(world: &World, arguments: &[&[u8]]) -> Outcome {
    let [file, names @ ..] = arguments else { return Err(Failure::Usage) };
    let (new, all) = names.split_at(names.iter().position(|name| name == b"--").unwrap_or(0));
    let old = world.read(file);
    let lines = old.iter().flat_map(|text| text.lines());
    let mut members: BTreeMap<&[u8], Bytes> = lines
        .filter_map(|line| line.split_once_str("="))
        .map(|(name, content)| (name, content.into()))
        .collect();
    for member in if old.is_some() { new } else { all } {
        if let Some(content) = world.read(member) {
            members.insert(member, content.escape_ascii().collect());
        }
    }
    members.retain(|name, _| all.contains(name));
    let lines =
        members.iter().flat_map(|(name, content)| [name, &b"="[..], content, b"\n"].concat());
    write(world, file, &lines.collect::<Bytes>(), world.clock.now())
}

/// Answers only whether a system library exists.
pub fn cc(world: &World, arguments: &[&[u8]]) -> Outcome {
    let [.., [b'-', b'l', name @ ..]] = arguments else { return Err(Failure::Usage) };
    status_of(world.exists(&[b"/usr/lib/lib", name, b".so"].concat()))
}

/// Looks only in `/usr/bin`.
pub fn command(world: &World, arguments: &[&[u8]]) -> Outcome {
    let [b"-v", name] = arguments else { return Err(Failure::Usage) };
    let path = [b"/usr/bin/", *name].concat();
    if world.exists(&path) { super::text::echo(world, &[&path]) } else { status_of(false) }
}

pub fn has(world: &World, names: &[&[u8]]) -> Outcome {
    for name in names {
        let answer: &[u8] = if world.exists(name) { b"has " } else { b"no " };
        world.print(&[answer, name, b"\n"].concat());
    }
    status_of(true)
}

pub fn update(world: &World, arguments: &[&[u8]]) -> Outcome {
    let [from, to] = arguments else { return Err(Failure::Usage) };
    match world.read(from) {
        content if content == world.read(to) => status_of(true),
        content => write(world, to, &content.unwrap_or_default(), world.clock.now()),
    }
}

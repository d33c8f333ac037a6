//! Utilities that look at files or change them.

use super::{Failure, Outcome, split_options, status_of};
use crate::{Bytes, Clock, World, calendar, number};
use mamake_core::host::{Status, Time};

fn read(world: &World, name: &[u8]) -> Result<Bytes, Failure> {
    world.read(name).ok_or_else(|| Failure::missing(name))
}

pub fn write(world: &World, name: &[u8], content: &[u8], modified: Time) -> Outcome {
    let is_written = world.disk.write(&world.path(name), content, modified);
    is_written.then_some(Status::SUCCESS).ok_or_else(|| Failure::File(name.into(), "Cannot write"))
}

pub fn cmp(world: &World, arguments: &[&[u8]]) -> Outcome {
    let [b"-s", first, second] = arguments else { return Err(Failure::Usage) };
    status_of(world.read(first).is_some_and(|content| Some(content) == world.read(second)))
}

pub fn cp(world: &World, arguments: &[&[u8]]) -> Outcome {
    let [from, to] = arguments else { return Err(Failure::Usage) };
    write(world, to, &read(world, from)?, world.clock.now())
}

pub fn mv(world: &World, arguments: &[&[u8]]) -> Outcome {
    let (_, [from, to]) = split_options(arguments, "f")? else { return Err(Failure::Usage) };
    let stat = world.disk.stat(&world.path(from)).ok_or_else(|| Failure::missing(from))?;
    let content = read(world, from)?;
    world.disk.remove(&world.path(from));
    write(world, to, &content, stat.modified)
}

pub fn ls(world: &World, arguments: &[&[u8]]) -> Outcome {
    let (options, names) = split_options(arguments, "A")?;
    let mut names = if names.is_empty() { vec![&b"."[..]] } else { names.into() };
    names.sort_unstable();
    let mut status = Status::SUCCESS;
    for name in names {
        if let Some(mut entries) = world.disk.list(&world.path(name)) {
            entries.retain(|entry| !options.is_empty() || !entry.starts_with(b"."));
            entries.iter().for_each(|entry| world.print(&[entry, &b"\n"[..]].concat()));
        } else if world.exists(name) {
            world.print(&[name, b"\n"].concat());
        } else {
            world.print_error(&[b"ls: ", name, b": No such file or directory\n"].concat());
            status = Status::Exited(2);
        }
    }
    Ok(status)
}

pub fn mkdir(world: &World, arguments: &[&[u8]]) -> Outcome {
    let (options, names) = split_options(arguments, "p")?;
    for name in names {
        if (options.is_empty() && world.exists(name))
            || !world.disk.create_directory(&world.path(name))
        {
            return Err(Failure::File(name.to_vec(), "File exists"));
        }
    }
    status_of(true)
}

/// The template's `X`s stay, so the directory must be gone before the next call.
pub fn mktemp(world: &World, arguments: &[&[u8]]) -> Outcome {
    let [b"-d", template] = arguments else { return Err(Failure::Usage) };
    mkdir(world, &[template])?;
    super::text::echo(world, &[template])
}

pub fn rm(world: &World, arguments: &[&[u8]]) -> Outcome {
    let (options, names) = split_options(arguments, "fr")?;
    for name in names {
        if !options.contains(&b'f') && !world.exists(name) {
            return Err(Failure::missing(name));
        } else if !options.contains(&b'r') && world.is_directory(name) {
            return Err(Failure::File(name.to_vec(), "Is a directory"));
        }
        world.disk.remove(&world.path(name));
    }
    status_of(true)
}

pub fn rmdir(world: &World, arguments: &[&[u8]]) -> Outcome {
    let [name] = arguments else { return Err(Failure::Usage) };
    if !world.disk.list(&world.path(name)).ok_or_else(|| Failure::missing(name))?.is_empty() {
        return Err(Failure::File(name.to_vec(), "Directory not empty"));
    }
    world.disk.remove(&world.path(name));
    status_of(true)
}

pub fn test(world: &World, arguments: &[&[u8]]) -> Outcome {
    let (is_negated, expression) = match arguments {
        [b"!", rest @ ..] => (true, rest),
        _ => (false, arguments),
    };
    let holds = match expression {
        [left, b"=", right] => left == right,
        [left, b"!=", right] => left != right,
        [b"-e", name] => world.exists(name),
        [b"-d", name] => world.is_directory(name),
        [b"-f", name] => world.exists(name) && !world.is_directory(name),
        _ => return Err(Failure::Usage),
    };
    status_of(holds != is_negated)
}

pub fn touch(world: &World, arguments: &[&[u8]]) -> Outcome {
    let now = world.clock.now();
    let (time, names) = match arguments {
        [b"-d", seconds, names @ ..] => {
            let later = |seconds: i32| now.0.saturating_add(i64::from(seconds) * Clock::SECOND);
            (number(seconds).map(later).map(Time), names)
        }
        [b"-t", date, names @ ..] => (calendar::parse(date).map(|it| Time::new(it, 0)), names),
        names => (Some(now), names),
    };
    let time = time.ok_or(Failure::Usage)?;
    for name in names {
        if !world.disk.touch(&world.path(name), time) {
            return Err(Failure::File(name.to_vec(), "Cannot write"));
        }
    }
    status_of(true)
}

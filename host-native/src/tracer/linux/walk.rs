//! Follows a path as the kernel is about to, and notes each directory and link on the way.

use super::record::Operation;
use super::recorder::Recorder;
use mamake_core::host::tracer::{MachineProperty, Node};
use std::io;

/// As many as the kernel follows.
const MOST_LINKS: usize = 40;

fn drop_last(real: &mut Vec<u8>) {
    real.truncate(real.iter().rposition(|&byte| byte == b'/').unwrap_or(0));
}

fn parts(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b"."))
}

/// The real path that the absolute `path` leads to for the process `pid`. `None` if it leads to nothing
/// that the call could use, or to something in a virtual file system. With no `pid` the call is past,
/// and its outcome known.
pub(super) fn walk(
    recorder: &mut Recorder,
    pid: Option<u32>,
    mut path: Vec<u8>,
    follows: bool,
    operation: Operation,
) -> io::Result<Option<Vec<u8>>> {
    let (mut real, mut position, mut links) = (Vec::with_capacity(path.len()), 0, 0);
    while position < path.len() {
        let (name, rest) = {
            let rest = &path[position..];
            rest.split_at(rest.iter().position(|&byte| byte == b'/').unwrap_or(rest.len()))
        };
        position += name.len() + 1;
        match name {
            b"" | b"." => continue,
            b".." => {
                drop_last(&mut real);
                continue;
            }
            _ => real.extend(b"/".iter().chain(name)),
        }
        let is_last = rest.iter().all(|&byte| byte == b'/');
        let target = match &real[..] {
            _ if rest.is_empty() && !follows => break,
            b"/proc" | b"/sys" => {
                match leave_proc(
                    recorder,
                    pid.ok_or(io::ErrorKind::NotFound)?,
                    &[&real, rest].concat(),
                    follows,
                    operation,
                )? {
                    Some(target) => target,
                    None => return Ok(None),
                }
            }
            _ => match recorder.pass(&real, is_last, pid.is_none()) {
                Node::Link(target) => [&target[..], rest].concat(),
                Node::Directory { .. } => continue,
                _ if is_last => break,
                // Whether the file is there matters to a reader, not whether its directory is.
                Node::Absent if !operation.writes() && parts(rest).all(|part| part != b"..") => {
                    parts(rest).for_each(|part| real.extend(b"/".iter().chain(part)));
                    break;
                }
                _ => {
                    recorder.note(&real, Operation::Stat);
                    return Ok(None);
                }
            },
        };
        links += 1;
        if links > MOST_LINKS {
            return Ok(None);
        }
        if target.starts_with(b"/") {
            real.clear()
        } else {
            drop_last(&mut real)
        }
        (path, position) = (target, 0);
    }
    Ok(Some(if real.is_empty() { b"/".into() } else { real }))
}

/// What a path in `/proc` or `/sys` says of the machine. The C library and SELinux read other parts in any program.
fn properties_at(parts: &[&[u8]]) -> &'static [MachineProperty] {
    use MachineProperty::{Capacity, HostName, Kernel, Processor};
    match parts {
        [b"proc", b"cpuinfo"] => &[Processor, Capacity],
        [b"proc", b"meminfo" | b"stat"]
        | [b"sys", b"devices", b"system", b"cpu"]
        | [b"sys", b"devices", b"system", b"cpu", b"online" | b"possible" | b"present"] => {
            &[Capacity]
        }
        [b"sys", b"devices", b"system", ..] => &[Processor, Capacity],
        [b"proc", b"version" | b"config.gz"]
        | [b"proc", b"sys", b"kernel", b"osrelease" | b"version"] => &[Kernel],
        // The name stands in for all else that is this machine's alone.
        [b"proc", b"sys", b"kernel", b"hostname" | b"domainname"]
        | [b"sys", b"devices" | b"class" | b"block" | b"bus", ..] => &[HostName],
        _ => &[],
    }
}

/// Where a path in `/proc` or `/sys` comes out again, if it goes through one of a process's links.
fn leave_proc(
    recorder: &mut Recorder,
    pid: u32,
    path: &[u8],
    follows: bool,
    operation: Operation,
) -> io::Result<Option<Vec<u8>>> {
    let (own, all) = (pid.to_string(), parts(path).collect::<Vec<_>>());
    recorder.note_machine(properties_at(&all));
    let (process, link, rest) = match all[..] {
        [b"proc", _, b"task", process, ref rest @ ..] | [b"proc", process, ref rest @ ..] => {
            match rest {
                [b"fd", _, ..] => (process, &rest[..2], &rest[2..]),
                [b"cwd" | b"root" | b"exe", ..] => (process, &rest[..1], &rest[1..]),
                _ => (process, &rest[..0], rest),
            }
        }
        _ => (&b""[..], &all[..0], &all[..]),
    };
    if link.is_empty() || (rest.is_empty() && !follows) {
        if operation.writes() {
            recorder.escape("changes a setting of the kernel");
        }
        return Ok(None);
    }
    let process =
        if matches!(process, b"self" | b"thread-self") { own.as_bytes() } else { process };
    let link = [&[b"/proc", process], link].concat().join(&b'/');
    let target = match rustix::fs::readlink(&link[..], Vec::new()) {
        Err(rustix::io::Errno::NOENT) if std::path::Path::new("/proc").join(own).exists() => {
            return Ok(None);
        }
        outcome => outcome?.into_bytes(),
    };
    if rest.is_empty() && !recorder.leads_to_own_file(&link, operation) {
        return Ok(None);
    }
    Ok(target.starts_with(b"/").then(|| [&[&target[..]], rest].concat().join(&b'/')))
}

//! A toy shell: simple commands with quotes, `;`, `>`, `>>` and positional parameters.
//!
//! `README.md` lists its commands. Each takes a millisecond of virtual time.

use crate::{Clock, World};
use mamake_core::host::{Capture, Command, Signal, Status, Time};
use std::collections::{BTreeMap, VecDeque};

/// The lines that the engine writes for a real shell, and that change nothing here.
const BOILERPLATE: [&[u8]; 6] =
    [b"case $PATH", b"alias ", b"ignore()", b"d=$(mktemp", b"trap ", b"echo 'int main"];

type Word = Vec<u8>;

/// Why a script is not going on.
pub(crate) enum Pause {
    Sleep(i64),
    /// It sends this signal to the engine.
    Interrupt(Signal),
    End(Status),
}

pub(crate) struct Shell {
    commands: VecDeque<Vec<u8>>,
    parameters: Vec<Word>,
    input: Vec<u8>,
    capture: Capture,
    pub captured: Vec<u8>,
    is_traced: bool,
    status: u8,
}

fn commands(script: &[u8]) -> VecDeque<Vec<u8>> {
    let lines = script.split(|&byte| byte == b'\n');
    let lines = lines.filter(|line| !BOILERPLATE.iter().any(|start| line.starts_with(start)));
    lines.flat_map(|line| split_unquoted(line, b";")).collect()
}

fn split_unquoted(text: &[u8], separators: &[u8]) -> Vec<Vec<u8>> {
    let mut quote = None;
    let is_separator = |byte: &u8| {
        match quote {
            None if matches!(byte, b'\'' | b'"') => quote = Some(*byte),
            Some(open) if open == *byte => quote = None,
            _ => {}
        }
        quote.is_none() && separators.contains(byte)
    };
    text.split(is_separator).filter(|part| !part.is_empty()).map(Vec::from).collect()
}

fn number(word: &[u8]) -> i64 {
    String::from_utf8_lossy(word).parse::<i32>().unwrap_or(0).into()
}

impl Shell {
    pub fn new(command: &Command<'_>) -> Self {
        Self {
            commands: commands(command.script),
            parameters: Vec::new(),
            input: command.input.unwrap_or_default().into(),
            capture: command.capture,
            captured: Vec::new(),
            is_traced: false,
            status: 0,
        }
    }

    /// Runs the script up to its next pause.
    pub fn resume(&mut self, world: &World) -> Pause {
        while let Some(command) = self.commands.pop_front() {
            let (mut words, mut redirection) = (Vec::new(), None);
            for word in split_unquoted(&command, b" \t") {
                match &word[..] {
                    [b'>', b'>', path @ ..] => {
                        redirection = Some((self.expand(path).concat(), true))
                    }
                    [b'>', path @ ..] => redirection = Some((self.expand(path).concat(), false)),
                    _ => words.extend(self.expand(&word)),
                }
            }
            if self.is_traced && !words.is_empty() {
                let line = [b"+ ", &words.join(&b' ')[..], b"\n"].concat();
                self.print(world, &line, self.capture == Capture::Both);
            }
            world.clock.advance(Clock::MILLISECOND);
            let mut output = Vec::new();
            let words: Vec<&[u8]> = words.iter().map(Vec::as_slice).collect();
            let pause = self.obey(world, &words, &mut output);
            match redirection {
                Some((path, appends)) => {
                    let path = world.path(&path);
                    let old = appends.then(|| world.disk.read(&path)).flatten().unwrap_or_default();
                    world.disk.write(&path, &[old, output].concat(), world.clock.now());
                }
                None => self.print(world, &output, self.capture != Capture::Nothing),
            }
            if let Some(pause) = pause {
                return pause;
            }
        }
        Pause::End(Status::Exited(self.status))
    }

    fn print(&mut self, world: &World, text: &[u8], is_captured: bool) {
        match is_captured {
            true => self.captured.extend(text),
            false => world.terminal.borrow_mut().extend(text),
        }
    }

    fn expand(&self, word: &[u8]) -> Vec<Word> {
        let bare: Word =
            word.iter().copied().filter(|byte| !matches!(byte, b'\'' | b'"')).collect();
        match bare[..] {
            _ if word.starts_with(b"'") => vec![bare],
            [b'$', b'@'] => self.parameters.clone(),
            [b'$', b'#'] => vec![self.parameters.len().to_string().into()],
            [b'$', digit @ b'1'..=b'9'] => {
                self.parameters.get(usize::from(digit - b'1')).cloned().into_iter().collect()
            }
            [b'$', ..] => Vec::new(),
            _ => vec![bare],
        }
    }

    fn obey(&mut self, world: &World, words: &[&[u8]], output: &mut Vec<u8>) -> Option<Pause> {
        let (disk, now) = (&world.disk, world.clock.now());
        let read = |path: &[u8]| disk.read(&world.path(path));
        let touch = |path: &[u8], time| {
            disk.write(&world.path(path), &read(path).unwrap_or_default(), time);
        };
        let mut succeeded = true;
        match words {
            [] => return None,
            [b":" | b"true", ..] => {}
            [b"false"] => succeeded = false,
            [b"set", b"--", rest @ ..] => {
                self.parameters = rest.iter().map(|&w| w.into()).collect()
            }
            [b"set", flags] => self.is_traced |= flags.contains(&b'x'),
            [b"echo" | b"mamake", rest @ ..] => output.extend(rest.join(&b' ').iter().chain(b"\n")),
            [b"cat"] => output.append(&mut self.input),
            [b"cat", paths @ ..] => {
                succeeded =
                    paths.iter().all(|path| read(path).map(|text| output.extend(text)).is_some());
            }
            [b"touch", b"-d", seconds, paths @ ..] => {
                let time = Time(now.0 + number(seconds) * 1000 * Clock::MILLISECOND);
                paths.iter().for_each(|path| touch(path, time));
            }
            [b"touch", paths @ ..] => paths.iter().for_each(|path| touch(path, now)),
            [b"rm", paths @ ..] => paths.iter().for_each(|path| disk.remove(&world.path(path))),
            [b"mkdir", paths @ ..] => {
                paths.iter().for_each(|p| disk.create_directory(&world.path(p)))
            }
            [b"has", paths @ ..] => {
                for path in paths {
                    let verdict: &[u8] =
                        if disk.exists(&world.path(path)) { b"has " } else { b"no " };
                    output.extend([verdict, path, b"\n"].concat());
                }
            }
            [b"update", from, to] if read(from) != read(to) => {
                disk.write(&world.path(to), &read(from).unwrap_or_default(), now);
            }
            [b"update", _, _] => {}
            [b"archive", path, rest @ ..] => {
                disk.write(&world.path(path), &archive(path, rest, read), now)
            }
            [b"failif", path] if read(path).is_some() => {
                return Some(Pause::End(Status::Exited(1)));
            }
            [b"failif", _] => {}
            [b"exit", code] => return Some(Pause::End(Status::Exited(number(code) as u8))),
            [b"kill", signal] => {
                return Some(Pause::End(Status::Signalled(Signal(number(signal) as u8))));
            }
            [b"interrupt", signal] => return Some(Pause::Interrupt(Signal(number(signal) as u8))),
            [b"sleep", time] => return Some(Pause::Sleep(number(time) * Clock::MILLISECOND)),
            [b"command", b"-v", name] => {
                let path = [b"/usr/bin/", *name].concat();
                succeeded = read(&path).is_some();
                output.extend(path.iter().chain(b"\n").filter(|_| succeeded));
            }
            [b"cc", .., [b'-', b'l', name @ ..]] => {
                succeeded = read(&[b"/usr/lib/lib", name, b".so"].concat()).is_some();
            }
            [program, rest @ ..] => {
                let Some(script) = read(program).filter(|_| program.starts_with(b"/")) else {
                    output.extend([program, &b": not found\n"[..]].concat());
                    return Some(Pause::End(Status::Exited(127)));
                };
                (self.commands, self.parameters) =
                    (commands(&script), rest.iter().map(|&w| w.into()).collect());
                // A script that runs itself must still let its caller in.
                return Some(Pause::Sleep(0));
            }
        }
        self.status = u8::from(!succeeded);
        None
    }
}

/// `archive FILE NEW... -- ALL...`: like ksh's use of `ar`, it reads only the new members, unless there
/// is no archive yet, and drops those that are no longer listed.
fn archive(path: &[u8], words: &[&[u8]], read: impl Fn(&[u8]) -> Option<Vec<u8>>) -> Vec<u8> {
    let (new, all) = words.split_at(words.iter().position(|word| word == b"--").unwrap_or(0));
    let old = read(path);
    let lines = old.iter().flat_map(|text| text.split(|&byte| byte == b'\n'));
    let named = lines.filter_map(|line| Some(line.split_at(line.iter().position(|&b| b == b'=')?)));
    let mut members: BTreeMap<&[u8], Vec<u8>> =
        named.map(|(name, rest)| (name, rest.into())).collect();
    for member in if old.is_some() { new } else { all } {
        if let Some(content) = read(member) {
            members.insert(member, format!("={}", content.escape_ascii()).into());
        }
    }
    members.retain(|name, _| all.contains(name));
    members.iter().flat_map(|(name, content)| [name, &content[..], b"\n"].concat()).collect()
}

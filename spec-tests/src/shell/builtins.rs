//! The commands that change the shell itself.

use super::{Flow, Shell, Unwind};
use crate::{Bytes, number};
use bstr::ByteSlice;
use mamake_core::host::{Signal, Status};

/// `None` if there is no such built-in.
pub async fn run(shell: &mut Shell, name: &[u8], arguments: &[Bytes]) -> Flow<Option<Status>> {
    let arguments: Vec<&[u8]> = arguments.iter().map(Vec::as_slice).collect();
    let given_status = || match arguments.first() {
        Some(code) => Status::Exited(number(code).unwrap_or(2)),
        None => shell.status,
    };
    match (name, &arguments[..]) {
        (b":", _) => {}
        (b"exit", _) => return Err(Unwind::Exit(given_status())),
        (b"return", _) => return Err(Unwind::Return(given_status())),
        (b"failif", [path]) => {
            if shell.world.read(path).is_some() {
                return Err(Unwind::Exit(Status::Exited(1)));
            }
        }
        (b"kill", [signal]) if let Some(signal) = number(signal) => {
            return Err(Unwind::Exit(Status::Signalled(Signal(signal))));
        }
        (b"eval", _) => {
            return Box::pin(shell.run_script(&arguments.join(&b' '))).await.map(Some);
        }
        (b"set", _) => set(shell, &arguments)?,
        (b"shift", []) if !shell.arguments.is_empty() => drop(shell.arguments.remove(0)),
        (b"cd", [directory]) => return Ok(Some(change_directory(shell, directory))),
        (b"export", _) => {
            for argument in arguments {
                let assignment = argument.split_once_str("=");
                assignment.into_iter().for_each(|(name, value)| shell.assign(name, value.into()));
                shell.exported.insert(assignment.map_or(argument, |(name, _)| name).into());
            }
        }
        (b"unset", _) => {
            for name in arguments {
                shell.variables.remove(name);
                shell.exported.remove(name);
            }
        }
        (b"alias", [definition]) if let Some((name, text)) = definition.split_once_str("=") => {
            shell.aliases.insert(name.into(), text.into());
        }
        // No signal ever reaches a script, so only the trap for its exit can run.
        (b"trap", [action, conditions @ ..]) => {
            if conditions.iter().any(|&condition| matches!(condition, b"0" | b"EXIT")) {
                shell.exit_trap = Some(action.to_vec());
            }
        }
        _ => return Ok(None),
    }
    Ok(Some(Status::SUCCESS))
}

pub fn set(shell: &mut Shell, mut arguments: &[&[u8]]) -> Flow<()> {
    while let [first, rest @ ..] = arguments {
        match first {
            [b'-', b'-'] => {
                shell.arguments = rest.iter().map(|argument| argument.to_vec()).collect();
                break;
            }
            [b'-'] => shell.options.xtrace = false,
            [sign @ (b'-' | b'+'), letters @ ..] => {
                for &letter in letters {
                    match shell.options.by_letter(letter) {
                        Some(option) => *option = *sign == b'-',
                        None => return Err(shell.abort("set: illegal option")),
                    }
                }
            }
            _ => return Err(shell.abort("set: operands must follow --")),
        }
        arguments = rest;
    }
    Ok(())
}

fn change_directory(shell: &mut Shell, directory: &[u8]) -> Status {
    if !shell.world.is_directory(directory) {
        shell.world.print_error(&[b"sh: cd: can't cd to ", directory, b"\n"].concat());
        return Status::Exited(2);
    }
    shell.world.directory = shell.world.path(directory);
    shell.assign(b"PWD", shell.world.directory.clone());
    Status::SUCCESS
}

//! Finds the spec files, and runs one to get its transcript.

use crate::shell::Shell;
use crate::task::Task;
use crate::{Clock, Machine, World};
use mamake_core::host::Status;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A `.spec` file under `specs/`.
pub struct Spec {
    /// Its test's name: `bmake::loops` for `specs/bmake/loops.spec`.
    pub name: String,
    /// Where it is.
    pub path: PathBuf,
}

impl Spec {
    /// Every spec, sorted by name.
    pub fn all() -> Vec<Self> {
        let mut specs = Vec::new();
        collect(&Path::new(env!("CARGO_MANIFEST_DIR")).join("specs"), "", &mut specs);
        assert!(!specs.is_empty(), "there are no specs");
        specs.sort_by(|first, second| first.name.cmp(&second.name));
        specs
    }

    /// The transcript that its `.snap` file holds.
    pub fn snapshot(&self) -> String {
        let text = fs::read_to_string(self.path.with_extension("snap")).expect("a snapshot");
        text.split_once("\n---\n").expect("a snapshot has a header").1.into()
    }

    /// Writes its files, runs its commands, and returns all that they show.
    pub fn run(&self, machine: Rc<dyn Machine>) -> String {
        let text = fs::read_to_string(&self.path).expect("a spec is text");
        let (mut shell, mut lines) = (Shell::new(World::new(machine)), text.lines().peekable());
        while let Some(line) = lines.next() {
            if let Some(name) = line.strip_prefix("--- ") {
                let is_content = |line: &&str| !line.starts_with("--- ") && !line.starts_with("$ ");
                let content = std::iter::from_fn(|| lines.next_if(is_content));
                write_file(
                    shell.world(),
                    name,
                    &content.flat_map(|it| [it, "\n"]).collect::<String>(),
                );
            } else if let Some(command) = line.strip_prefix("$ ") {
                run_command(&mut shell, command);
            }
        }
        shell.world().terminal()
    }
}

fn collect(folder: &Path, prefix: &str, specs: &mut Vec<Spec>) {
    for entry in fs::read_dir(folder).expect("a folder of specs") {
        let path = entry.expect("a file in that folder").path();
        let name = format!("{prefix}{}", path.file_stem().unwrap_or_default().display());
        if path.is_dir() {
            collect(&path, &format!("{name}::"), specs);
        } else if path.extension().is_some_and(|extension| extension == "spec") {
            specs.push(Spec { name, path });
        }
    }
}

fn write_file(world: &World, name: &str, content: &str) {
    let path = world.path(name.as_bytes());
    assert!(world.disk.write(&path, content.as_bytes(), world.clock.now()), "cannot write {name}");
}

fn run_command(shell: &mut Shell, command: &str) {
    let world = shell.world().clone();
    world.clock.advance(Clock::SECOND);
    world.print(format!("$ {command}\n").as_bytes());
    let task = Task::new(world.pause_slot.clone(), shell.run_line(command.as_bytes()));
    match task.run_alone(&world.clock).unwrap_or_else(Status::Signalled) {
        Status::SUCCESS => {}
        Status::Exited(code) => world.print(format!("[exit {code}]\n").as_bytes()),
        Status::Signalled(signal) => world.print(format!("[signal {signal}]\n").as_bytes()),
    }
}

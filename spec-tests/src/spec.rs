//! Runs a spec file and returns its transcript.

use crate::{Clock, Disk, MemoryDisk, MemoryHost, ScriptedProcesses, World};
use mamake_core::host::{Capture, Command, Processes, Status};
use mamake_core::{Event, Listener, Log, Mode, OnFailure, Options};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A place for the engine to run in.
pub trait Machine {
    /// Its clock.
    fn clock(&self) -> &Clock;

    /// Its files.
    fn disk(&self) -> Rc<dyn Disk>;

    /// Runs the engine on those files.
    fn build(
        &self,
        options: &Options,
        processes: &mut ScriptedProcesses,
        listener: &mut dyn Listener,
    ) -> Status;
}

/// The engine as a library, on a [`MemoryDisk`].
pub struct InMemory {
    clock: Clock,
    disk: Rc<MemoryDisk>,
}

impl Default for InMemory {
    fn default() -> Self {
        let clock = Clock::default();
        Self { disk: Rc::new(MemoryDisk::new(&clock, 1)), clock }
    }
}

impl Machine for InMemory {
    fn clock(&self) -> &Clock {
        &self.clock
    }

    fn disk(&self) -> Rc<dyn Disk> {
        self.disk.clone()
    }

    fn build(
        &self,
        options: &Options,
        processes: &mut ScriptedProcesses,
        listener: &mut dyn Listener,
    ) -> Status {
        mamake_core::build(options, &mut MemoryHost::new(self.disk.clone(), processes), listener)
    }
}

/// The spec files, sorted.
pub fn spec_files() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("specs");
    let entries = std::fs::read_dir(folder).expect("the specs folder");
    let mut files: Vec<_> = entries.map(|entry| entry.expect("a spec file").path()).collect();
    files.retain(|path| path.extension().is_some_and(|extension| extension == "spec"));
    files.sort();
    files
}

/// Writes the files of a spec, runs its commands, and returns all that they show.
pub fn run_spec(spec: &str, machine: &dyn Machine) -> String {
    let mut world = World::new(machine.disk(), machine.clock());
    let mut environment = BTreeMap::new();
    let mut lines = spec.lines().peekable();
    while let Some(line) = lines.next() {
        if let Some(path) = line.strip_prefix("--- ") {
            let mut content = String::new();
            while let Some(line) =
                lines.next_if(|line| !line.starts_with("--- ") && !line.starts_with("$ "))
            {
                content.extend([line, "\n"]);
            }
            world.disk.write(&world.path(path.as_bytes()), content.as_bytes(), world.clock.now());
        } else if let Some(command) = line.strip_prefix("$ ") {
            world.clock.advance(1000 * Clock::MILLISECOND);
            world.terminal.borrow_mut().extend(format!("{line}\n").bytes());
            match command.split_whitespace().collect::<Vec<_>>()[..] {
                ["cd", directory] => {
                    world.directory = world.path(directory.as_bytes());
                    world.disk.create_directory(&world.directory);
                }
                ["export", ref assignments @ ..] => {
                    environment.extend(assignments.iter().filter_map(|word| word.split_once('=')));
                }
                ["mamake", ref arguments @ ..] => {
                    let mut options = parse_arguments(&world, arguments);
                    options
                        .environment
                        .extend(environment.iter().map(|(&k, &v)| (k.into(), v.into())));
                    run_engine(&options, &world, machine);
                }
                _ => {
                    let (script, capture) = (command.as_bytes(), Capture::Nothing);
                    let command = Command { shell: b"sh", script, input: None, capture };
                    let ended = ScriptedProcesses::new(&world).run(&command).expect("no interrupt");
                    assert_eq!(ended.status, Status::SUCCESS, "{line}");
                }
            }
        }
    }
    String::from_utf8_lossy(&world.terminal.borrow()).into_owned()
}

fn run_engine(options: &Options, world: &World, machine: &dyn Machine) {
    let mut log = Log::new();
    let mut listener = |event: Event| {
        log.show(&event, &mut |_, text| world.terminal.borrow_mut().extend(text));
    };
    let ending = match machine.build(options, &mut ScriptedProcesses::new(world), &mut listener) {
        Status::SUCCESS => String::new(),
        Status::Exited(code) => format!("[exit {code}]\n"),
        Status::Signalled(signal) => format!("[signal {signal}]\n"),
    };
    world.terminal.borrow_mut().extend(ending.bytes());
}

fn parse_arguments(world: &World, arguments: &[&str]) -> Options {
    let mut options = Options::new(&world.directory[..]);
    let mut arguments = arguments.iter().copied();
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().expect("the option's value").into();
        match argument {
            "-f" => options.file = value(),
            "-r" => options.recurse = Some(value()),
            "-n" => options.mode = Mode::Print,
            "-N" => options.mode = Mode::PrintOnly,
            "-A" => options.mode = Mode::Accept,
            "-k" => options.on_failure = OnFailure::KeepGoing,
            "-i" => options.ignore_failures = true,
            "-F" => options.force = true,
            "-e" => options.explain = true,
            "-c" => options.mix_output = true,
            "-G" => options.debug_symbols = true,
            "-S" => options.strip_symbols = true,
            "--no-state" => options.keep_state = false,
            _ if argument.starts_with("-j") => {
                options.jobs = argument[2..].parse().expect("a count")
            }
            _ if argument.starts_with("-D") => {
                options.debug_level = argument[2..].parse().expect("a level")
            }
            _ if argument.starts_with('-') => panic!("specs have no option {argument}"),
            _ => {
                match argument.split_once('=') {
                    Some((name, value)) => options.assignments.push((name.into(), value.into())),
                    None => options.targets.push(argument.into()),
                }
                options.operands.push(argument.into());
            }
        }
        if matches!(argument.get(..2), Some("-n" | "-k" | "-j" | "-e" | "-G" | "-S")) {
            options.nested_options.push(argument.into());
        }
    }
    options
}

//! What the dialects of makefiles ask for: programs with an environment, and facts about the machine.

use super::files::allowed;
use super::processes::Process;
use crate::{Bytes, ScriptedProcesses, calendar, programs};
use mamake_core::Assignment;
use mamake_core::host::system::{Identity, Launch, System, Zone};
use mamake_core::host::{Ended, HostError, JobId};

impl ScriptedProcesses {
    fn process_for(&mut self, launch: Launch) -> Result<Process, HostError> {
        let world = self.begin_call();
        if !programs::exists(world, &launch.program) {
            return Err(HostError::NotFound);
        }
        // The toy shell takes a script of any length as an argument, so it needs no temporary file.
        let script = launch.script.into_iter().flat_map(|script| [b"-c".into(), script]);
        let arguments = launch.arguments.into_iter().skip(1).chain(script);
        let words = [launch.program].into_iter().chain(arguments).collect();
        Ok(Process::new(world.clone(), words, launch.input.as_deref(), launch.capture))
    }
}

impl System for ScriptedProcesses {
    fn identity(&mut self) -> Identity {
        let process = programs::process_id(&self.world);
        let (system, machine) = (b"Toy".into(), b"toy".into());
        Identity { process, parent: process - 1, user: 1000, group: 1000, system, machine }
    }

    fn processors(&mut self) -> usize {
        2
    }

    fn format_time(&mut self, format: Bytes, seconds: i64, _: Zone) -> Bytes {
        calendar::format(&format, seconds)
    }

    fn set_directory_and_environment(&mut self, directory: Bytes, environment: Vec<Assignment>) {
        self.world.directory = self.world.path(&directory);
        self.world.environment = environment.into_iter().collect();
    }

    fn start_program(&mut self, launch: Launch) -> Result<JobId, HostError> {
        let process = self.process_for(launch)?;
        Ok(self.add_job(process))
    }

    fn run_program(&mut self, launch: Launch) -> Result<Ended, HostError> {
        let process = self.process_for(launch)?;
        self.run_alone(process)
    }

    fn stream_output(&mut self) {
        self.streams_output = true;
    }

    /// A nested make runs while the outer one's other jobs stand still, so it may have every slot.
    fn share_jobs(&mut self, jobs: usize, address: Option<Bytes>) -> Option<Bytes> {
        self.free_slots = self.free_slots.min(jobs.checked_sub(1)?);
        Some(address.unwrap_or_else(|| b"3,4".into()))
    }

    /// No two makes run at once here.
    fn announce_failure(&mut self) {}

    fn is_failure_announced(&mut self) -> bool {
        false
    }

    /// The toy world has no named pipes, no load and no terminal.
    fn share_jobs_by_fifo(&mut self, _: usize) -> Option<Bytes> {
        None
    }

    fn limit_load(&mut self, _: f64) {}

    fn terminal_name(&mut self, _: u8) -> Option<Bytes> {
        None
    }

    /// Nothing remembers an interrupt here: it is reported once.
    fn forget_interrupt(&mut self) {}

    fn resolve(&mut self, path: Bytes) -> Option<Bytes> {
        let world = self.begin_call();
        world.exists(&path).then(|| world.path(&path))
    }

    fn check_writable(&mut self, path: Bytes) -> Result<(), HostError> {
        self.resolve(path).map(drop).ok_or(HostError::NotFound)
    }

    fn touch(&mut self, path: Bytes) -> Result<(), HostError> {
        let world = self.begin_call();
        allowed(world.disk.touch(&world.path(&path), world.clock.now()))
    }

    fn write_file(&mut self, path: Bytes, bytes: Bytes, appends: bool) -> Result<(), HostError> {
        let world = self.begin_call();
        let content = [world.read(&path).filter(|_| appends).unwrap_or_default(), bytes].concat();
        allowed(world.disk.write(&world.path(&path), &content, world.clock.now()))
    }

    fn overwrite(&mut self, path: Bytes, offset: u64, bytes: Bytes) -> Result<(), HostError> {
        let world = self.begin_call();
        let mut content = world.read(&path).ok_or(HostError::NotFound)?;
        let place = content.get_mut(offset as usize..).and_then(|it| it.get_mut(..bytes.len()));
        place.ok_or(HostError::Denied)?.copy_from_slice(&bytes);
        allowed(world.disk.write(&world.path(&path), &content, world.clock.now()))
    }
}

//! Processes that are scripts of the toy shell, and take turns by the virtual clock.

use crate::disk::absolute;
use crate::shell::{Pause, Shell};
use crate::{Clock, Disk};
use mamake_core::host::{
    Command, Ended, HostError, JobId, Patience, Processes, Signal, Time, Turn, Wakeup,
};
use std::cell::RefCell;
use std::rc::Rc;

/// What the processes of one build share.
#[derive(Clone)]
pub struct World {
    /// Their files.
    pub disk: Rc<dyn Disk>,
    /// Their clock.
    pub clock: Clock,
    /// Their working directory.
    pub directory: Vec<u8>,
    /// Where the output goes that nobody captures.
    pub terminal: Rc<RefCell<Vec<u8>>>,
}

impl World {
    /// A world that works in `/build`.
    pub fn new(disk: Rc<dyn Disk>, clock: &Clock) -> Self {
        disk.create_directory(b"/build");
        Self { disk, clock: clock.clone(), directory: b"/build".into(), terminal: Rc::default() }
    }

    /// The [`Disk`]'s name for `path`.
    pub fn path(&self, path: &[u8]) -> Vec<u8> {
        absolute(&self.directory, path)
    }
}

/// The process half of a host.
pub struct ScriptedProcesses {
    world: World,
    /// Each job, with the time at which it goes on and the world as it sees that.
    jobs: Vec<(Time, JobId, Shell, World)>,
    started: u32,
    /// The slots that a shared job limit has left.
    free_slots: usize,
}

impl ScriptedProcesses {
    /// No processes yet, and no shared job limit.
    pub fn new(world: &World) -> Self {
        Self { world: world.clone(), jobs: Vec::new(), started: 0, free_slots: usize::MAX }
    }

    /// Grants only so many slots beside the first job.
    #[must_use]
    pub fn with_slots(self, free_slots: usize) -> Self {
        Self { free_slots, ..self }
    }

    /// The slots not claimed now.
    pub fn free_slots(&self) -> usize {
        self.free_slots
    }

    /// What the processes share.
    pub fn world(&self) -> &World {
        &self.world
    }

    pub(crate) fn start_on(&mut self, disk: Rc<dyn Disk>, command: &Command<'_>) -> JobId {
        self.started += 1;
        let world = World { disk, ..self.world.clone() };
        self.jobs.push((self.world.clock.now(), JobId(self.started), Shell::new(command), world));
        JobId(self.started)
    }
}

impl Processes for ScriptedProcesses {
    fn start(&mut self, command: &Command<'_>) -> Result<JobId, HostError> {
        Ok(self.start_on(self.world.disk.clone(), command))
    }

    fn run(&mut self, command: &Command<'_>) -> Result<Ended, HostError> {
        let mut shell = Shell::new(command);
        loop {
            match shell.resume(&self.world) {
                Pause::Sleep(time) => self.world.clock.advance(time),
                Pause::Interrupt(signal) => return Err(HostError::Interrupted(signal)),
                Pause::End(status) => return Ok(Ended { status, output: shell.captured }),
            }
        }
    }

    fn wait(&mut self, patience: Patience) -> Wakeup {
        if patience == Patience::None {
            return Wakeup::Idle;
        }
        let due =
            (0..self.jobs.len()).min_by_key(|&index| (self.jobs[index].0, self.jobs[index].1));
        let index = due.expect("the engine blocks only while a job is running");
        let (wakes, _, shell, world) = &mut self.jobs[index];
        self.world.clock.advance((wakes.0 - self.world.clock.now().0).max(0));
        match shell.resume(world) {
            Pause::Sleep(time) => {
                *wakes = Time(self.world.clock.now().0 + time);
                Wakeup::Idle
            }
            Pause::Interrupt(signal) => Wakeup::Interrupted(signal),
            Pause::End(status) => {
                let (_, id, shell, _) = self.jobs.remove(index);
                Wakeup::Ended(id, Ended { status, output: shell.captured })
            }
        }
    }

    fn stop_all(&mut self, _: Signal) -> Vec<(JobId, Vec<u8>)> {
        self.jobs.drain(..).map(|(_, id, shell, _)| (id, shell.captured)).collect()
    }

    fn claim_slot(&mut self) -> bool {
        self.free_slots.checked_sub(1).map(|left| self.free_slots = left).is_some()
    }

    fn release_slot(&mut self) {
        self.free_slots += 1;
    }

    fn take_turn(&mut self, lock_file: &[u8], _: bool) -> Result<Turn, HostError> {
        let directory = absolute(&self.world.path(lock_file), b"..");
        self.world.disk.exists(&directory).then_some(Turn::Alone).ok_or(HostError::NotFound)
    }

    fn end_turn(&mut self) {}
}

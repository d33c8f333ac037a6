//! Jobs that are toy processes. The virtual clock decides which one runs next.

use super::traced_disk::TracedDisk;
use crate::disk::absolute;
use crate::streams::{Buffer, Sink};
use crate::task::{Pause, PauseSlot, Task};
use crate::{Bytes, World, programs};
use mamake_core::host::store::Store;
use mamake_core::host::system::System;
use mamake_core::host::tracer::Tracer;
use mamake_core::host::{
    Capture, Command, Ended, HostError, JobId, Patience, Processes, Signal, Time, Turn, Wakeup,
};
use std::collections::BTreeMap;
use std::rc::Rc;

/// A process that has not run yet, or has paused.
pub(super) struct Process {
    task: Task<'static>,
    captured: Buffer,
}

impl Process {
    pub fn new(
        mut world: World,
        words: Vec<Bytes>,
        input: Option<&[u8]>,
        capture: Capture,
    ) -> Self {
        let captured = Buffer::default();
        world.pause_slot = PauseSlot::default();
        if let Some(input) = input {
            world.streams.input = Buffer::new(input.to_vec().into());
        }
        if capture != Capture::Nothing {
            world.streams.output = Sink::Buffer(captured.clone());
        }
        if capture == Capture::Both {
            world.streams.error = Sink::Buffer(captured.clone());
        }
        Self { task: Task::new(world.pause_slot.clone(), programs::run(world, words)), captured }
    }

    /// The toy shell stands in for whichever shell the command names.
    pub fn of_script(world: World, command: &Command<'_>) -> Self {
        let words = vec![b"sh".into(), b"-c".into(), command.script.into()];
        Self::new(world, words, command.input, command.capture)
    }
}

struct Job {
    id: JobId,
    wakes_at: Time,
    process: Process,
}

/// All of a host but its files.
pub struct ScriptedProcesses {
    /// What the next process inherits.
    pub(super) world: World,
    /// The build directory, which stays when a makefile moves its commands elsewhere.
    pub(super) directory: Bytes,
    pub(super) traced: BTreeMap<JobId, Rc<TracedDisk>>,
    pub(super) streams_output: bool,
    /// The slots that a shared job limit has left.
    pub(super) free_slots: usize,
    jobs: Vec<Job>,
    started: u32,
    before_call: Box<dyn FnMut()>,
}

impl ScriptedProcesses {
    /// For a make that runs in `world`. It has no jobs yet, and no shared job limit.
    pub fn new(world: &World) -> Self {
        let mut world = world.clone();
        world.make_level += 1;
        Self {
            directory: world.directory.clone(),
            world,
            traced: BTreeMap::new(),
            streams_output: false,
            free_slots: usize::MAX,
            jobs: Vec::new(),
            started: 0,
            before_call: Box::new(|| ()),
        }
    }

    /// Grants only so many slots beside the first job.
    #[must_use]
    pub fn with_slots(self, free_slots: usize) -> Self {
        Self { free_slots, ..self }
    }

    /// Calls `hook` before each request of the engine, and in the middle of each append and restore.
    #[must_use]
    pub fn before_each_call(self, hook: impl FnMut() + 'static) -> Self {
        Self { before_call: Box::new(hook), ..self }
    }

    /// The slots not claimed now.
    pub fn free_slots(&self) -> usize {
        self.free_slots
    }

    /// Runs the hook of [`Self::before_each_call`].
    pub(super) fn begin_call(&mut self) -> &World {
        (self.before_call)();
        &self.world
    }

    pub(super) fn add_job(&mut self, process: Process) -> JobId {
        self.started += 1;
        let id = JobId(self.started);
        self.jobs.push(Job { id, wakes_at: self.world.clock.now(), process });
        id
    }

    pub(super) fn run_alone(&self, process: Process) -> Result<Ended, HostError> {
        let status = process.task.run_alone(&self.world.clock).map_err(HostError::Interrupted)?;
        Ok(Ended { status, output: process.captured.take() })
    }
}

impl Processes for ScriptedProcesses {
    fn start(&mut self, command: &Command<'_>) -> Result<JobId, HostError> {
        let process = Process::of_script(self.begin_call().clone(), command);
        Ok(self.add_job(process))
    }

    fn run(&mut self, command: &Command<'_>) -> Result<Ended, HostError> {
        let process = Process::of_script(self.begin_call().clone(), command);
        self.run_alone(process)
    }

    fn wait(&mut self, patience: Patience) -> Wakeup {
        let clock = self.begin_call().clock.clone();
        if patience == Patience::None {
            return Wakeup::Idle;
        }
        let due = self.jobs.iter_mut().enumerate().min_by_key(|(_, job)| (job.wakes_at, job.id));
        let (index, job) = due.expect("the engine blocks only while a job is running");
        clock.advance((job.wakes_at.0 - clock.now().0).max(0));
        match job.process.task.resume() {
            Pause::Sleep(nanoseconds) => {
                job.wakes_at = Time(clock.now().0.saturating_add(nanoseconds));
                match self.streams_output && !job.process.captured.borrow().is_empty() {
                    true => Wakeup::Output(job.id, job.process.captured.take()),
                    false => Wakeup::Idle,
                }
            }
            Pause::Interrupt(signal) => Wakeup::Interrupted(signal),
            Pause::End(status) => {
                let job = self.jobs.remove(index);
                Wakeup::Ended(job.id, Ended { status, output: job.process.captured.take() })
            }
        }
    }

    fn stop_all(&mut self, _: Signal) -> Vec<(JobId, Bytes)> {
        self.begin_call();
        self.jobs.drain(..).map(|job| (job.id, job.process.captured.take())).collect()
    }

    fn claim_slot(&mut self) -> bool {
        self.begin_call();
        self.free_slots.checked_sub(1).map(|left| self.free_slots = left).is_some()
    }

    fn release_slot(&mut self) {
        self.begin_call();
        self.free_slots += 1;
    }

    fn take_turn(&mut self, lock_file: &[u8], _: bool) -> Result<Turn, HostError> {
        let directory = absolute(&absolute(&self.directory, lock_file), b"..");
        let world = self.begin_call();
        let turn = if world.make_level > 1 { Turn::Nested } else { Turn::Alone };
        world.disk.stat(&directory).map(|_| turn).ok_or(HostError::NotFound)
    }

    fn end_turn(&mut self) {
        self.begin_call();
    }

    fn tracer(&mut self) -> Option<&mut dyn Tracer> {
        Some(self)
    }

    fn store(&mut self) -> Option<&mut dyn Store> {
        Some(self)
    }

    fn system(&mut self) -> Option<&mut dyn System> {
        Some(self)
    }
}

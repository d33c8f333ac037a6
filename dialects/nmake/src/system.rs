//! The host and the listener, with a log of the files on which a run that does nothing depends.

use crate::driver::Driver;
use alloc::vec::Vec;
use core::cell::RefCell;
use mamake_core::host::system::Identity;
use mamake_core::host::{FileKind, Host, Paths, Patience, Signal, Stat, Time, Wakeup};
use mamake_core::{Event, Options};
use mamake_dialect::text::Bytes;

/// The files that a run has examined, and their status then.
#[derive(Default)]
pub struct StatLog {
    pub paths: Paths,
    pub stats: Vec<Option<Stat>>,
}

pub struct System<'a> {
    driver: &'a dyn Driver,
    pub options: &'a Options,
    /// Kept while the run is idle: it has only examined and read files.
    stat_log: RefCell<Option<StatLog>>,
    last_error: RefCell<Bytes>,
}

impl<'a> System<'a> {
    pub fn new(driver: &'a dyn Driver, options: &'a Options) -> Self {
        Self { driver, options, stat_log: RefCell::new(None), last_error: RefCell::default() }
    }

    pub fn is_analysis(&self) -> bool {
        self.driver.is_analysis()
    }

    /// Whether the engine needs the whole graph, to trace, cache or export it. The engine may then run
    /// any action by itself, so each must do all its work.
    pub fn needs_graph(&self) -> bool {
        let options = self.options;
        self.is_analysis() || options.cache || options.audit.is_some() || options.report_rules
    }

    pub fn start_stat_log(&self) {
        self.stat_log.replace(Some(StatLog::default()));
    }

    /// The log, if the run has been idle until now.
    pub fn take_stat_log(&self) -> Option<StatLog> {
        self.stat_log.take()
    }

    /// The run has had an effect, or depends on something that the log cannot show.
    pub fn end_idle(&self) {
        self.stat_log.take();
    }

    /// For what neither has an effect nor decides what the run does. The run stays idle.
    pub fn with_host_unlogged<T>(&self, work: impl FnOnce(&mut dyn Host) -> T) -> T {
        let (mut work, mut result) = (Some(work), None);
        self.driver.with_host(&mut |host| result = work.take().map(|work| work(host)));
        result.expect("the driver calls back once")
    }

    /// For anything but examining or reading a file. The run is no longer idle.
    pub fn with_host<T>(&self, work: impl FnOnce(&mut dyn Host) -> T) -> T {
        self.end_idle();
        self.with_host_unlogged(work)
    }

    /// For reading the file or directory `name`. In the log, its times stand for its content.
    pub fn with_host_to_read<T>(&self, name: &[u8], work: impl FnOnce(&mut dyn Host) -> T) -> T {
        let is_idle = self.stat_log.borrow().is_some();
        let is_stream = |stat: Stat| matches!(stat.kind, FileKind::Pipe | FileKind::Device);
        if is_idle && self.stat(name).is_some_and(is_stream) {
            self.end_idle();
        }
        self.with_host_unlogged(work)
    }

    pub fn stat(&self, name: &[u8]) -> Option<Stat> {
        let stat = self.with_host_unlogged(|host| host.stat(name));
        if let Some(log) = &mut *self.stat_log.borrow_mut() {
            log.paths.push(name);
            log.stats.push(stat);
        }
        stat
    }

    /// The names of the machine, and the ids of this process. Whoever uses an id has to call [`Self::end_idle`].
    pub fn identity(&self) -> Identity {
        self.with_host_unlogged(|host| Some(host.system()?.identity())).unwrap_or_default()
    }

    pub fn note_error(&self, message: &[u8]) {
        self.last_error.replace(message.into());
    }

    /// The message of the latest error, for `.ERROR`.
    pub fn last_error(&self) -> Bytes {
        self.last_error.borrow().clone()
    }

    pub fn now(&self) -> Time {
        self.with_host_unlogged(|host| host.now())
    }

    /// Only for use while no job is running, since it would take a job's end from the engine.
    pub fn pending_signal(&self) -> Option<Signal> {
        match self.with_host_unlogged(|host| host.wait(Patience::None)) {
            Wakeup::Interrupted(signal) => Some(signal),
            _ => None,
        }
    }

    pub fn report(&self, event: Event) {
        self.end_idle();
        self.driver.report(event);
    }

    pub fn write_output(&self, text: &[u8]) {
        self.report(Event::Text(text.into()));
    }

    pub fn write_errors(&self, text: &[u8]) {
        self.report(Event::Remark(text.into()));
    }
}

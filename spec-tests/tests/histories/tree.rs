//! A project on a disk, and the random things that happen to it.

use crate::build_file::{self, FLAGS, Kind};
use crate::sources::{Sources, path};
use fastrand::Rng;
use mamake_core::host::{Status, Time};
use mamake_core::{Dialect, Event, Mode, OnFailure, Options};
use mamake_spec_tests::{Clock, Disk, InMemory, Machine, MemoryCache, ScriptedProcesses, World};
use std::cell::RefCell;
use std::rc::Rc;

/// How a build departs from a plain one.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Variant {
    Plain,
    Explain,
    KeepGoing,
    IgnoreFailures,
    DryRun,
    WithoutState,
    OneTarget(usize),
}

pub struct Tree {
    rng: Rng,
    dialect: Dialect,
    machine: Rc<InMemory>,
    kinds: Vec<Kind>,
    sources: Rc<RefCell<Sources>>,
    assignments: Vec<(String, char)>,
    cache: MemoryCache,
    pub uses_cache: bool,
    earliest: Time,
    /// Without a record times decide, and those cannot be right in every history.
    is_recorded: bool,
    /// What has happened, for the message of a failure.
    pub log: Vec<String>,
}

impl Tree {
    pub fn new(mut rng: Rng, dialect: Dialect, uses_cache: bool) -> Self {
        let kinds: Vec<_> =
            (0..rng.usize(2..10)).map(|_| Kind::random(&mut rng, dialect)).collect();
        let tick = [1, 4 * Clock::MILLISECOND, Clock::SECOND, 2 * Clock::SECOND][rng.usize(..4)];
        // nmake knows a file by its modification time and its size, so every edit must change that time.
        let has_exact_times = dialect == Dialect::Nmake;
        let tick = if has_exact_times { 1 } else { tick };
        let machine = InMemory::with_tick(tick);
        let mut tree = Self {
            sources: Rc::new(
                Sources::create(rng.fork(), &machine, &kinds, !has_exact_times).into(),
            ),
            earliest: machine.clock().now(),
            rng,
            dialect,
            machine,
            kinds,
            assignments: Vec::new(),
            cache: MemoryCache::default(),
            uses_cache,
            is_recorded: false,
            log: vec![format!("file times are multiples of {tick} ns")],
        };
        tree.rewrite_build_file();
        tree
    }

    fn write(&self, path: &[u8], content: &[u8]) {
        self.machine.disk.write(path, content, self.machine.clock().now());
    }

    fn rewrite_build_file(&mut self) {
        let text = build_file::generate(&mut self.rng, self.dialect, &self.kinds, self.uses_cache);
        self.write(
            format!("/build/{}", build_file::name(self.dialect)).as_bytes(),
            text.as_bytes(),
        );
        self.log.push(text);
    }

    pub fn random_event(&mut self) {
        let rule = self.rng.usize(..self.kinds.len());
        let (is_generated, clock) = (self.kinds[rule].is_generated(), self.machine.clock().clone());
        let event = self.rng.u8(0..if self.uses_cache { 23 } else { 20 });
        self.log.push(format!("event {event} on f{rule}"));
        match event {
            0..5 => self.sources.borrow_mut().edit(),
            5 if is_generated => self.machine.disk.remove(&path(rule)),
            6 if is_generated && self.is_recorded => {
                // nmake cannot see an edit that keeps both the size and the time of a file.
                clock.advance((self.dialect == Dialect::Nmake).into());
                self.write(&path(rule), b"x\n");
            }
            7 => self.rewrite_build_file(),
            8 => {
                self.assignments.push((format!("FLAG{}", self.rng.u8(0..FLAGS)), self.rng.digit(3)))
            }
            9 => self.write(format!("/build/broken{rule}").as_bytes(), b""),
            10 => clock.advance(self.rng.i64(0..10 * Clock::SECOND)),
            11 => {
                // Back to a time never seen: one that comes round again is beyond any make.
                self.earliest.0 -= 100_000 * Clock::SECOND;
                clock.advance(self.earliest.0 - clock.now().0);
            }
            12 if self.is_recorded => self.damage_log(match self.dialect {
                Dialect::Nmake => b"/build/.mamake/nmake-Makefile",
                _ => b"/build/.mamake/state",
            }),
            20 => self.damage_log(b"/build/.mamake/traces"),
            21 => self.cache.evict_some(),
            22 => self.remove_what_is_built(),
            _ => self.disturbed_build(),
        }
        self.log.append(&mut self.sources.borrow_mut().log);
    }

    fn damage_log(&mut self, path: &[u8]) {
        let Some(mut log) = self.machine.disk.read(path) else { return };
        let at = self.rng.usize(..log.len());
        // nmake refuses a state file that has a later version, and the first line ends with the version.
        if self.dialect == Dialect::Nmake && log.iter().position(|&it| it == b'\n') == Some(at + 1)
        {
            return;
        }
        log[at] ^= 1 << self.rng.u8(0..8);
        log.truncate(self.rng.usize(at + 1..=log.len()));
        self.write(path, &log);
    }

    pub fn remove_what_is_built(&mut self) {
        self.is_recorded = false;
        self.machine.disk.remove(b"/build/.mamake");
        for rule in (0..self.kinds.len()).filter(|&rule| !self.kinds[rule].is_source()) {
            self.machine.disk.remove(&path(rule));
        }
    }

    /// From now on no action fails.
    pub fn repair_actions(&self) {
        for rule in 0..self.kinds.len() {
            self.machine.disk.remove(format!("/build/broken{rule}").as_bytes());
        }
    }

    /// In a GNU makefile, a target without prerequisites that differs from its record is a source until the
    /// user removes it.
    pub fn remove_possible_sources(&self) {
        let disk = &self.machine.disk;
        let makefile = disk.read(b"/build/Makefile").filter(|_| self.dialect == Dialect::Gmake);
        let makefile = String::from_utf8(makefile.unwrap_or_default()).unwrap();
        for rule in (0..self.kinds.len()).filter(|&rule| self.kinds[rule].is_generated()) {
            if makefile.lines().any(|it| it.trim_end() == format!("f{rule} :")) {
                disk.remove(&path(rule));
            }
        }
    }

    /// A makefile's dialect reads the operands, and MAM reads the other fields.
    fn options(&self, variant: Variant, jobs: usize) -> Options {
        let mut options = Options::new("/build");
        (options.dialect, options.cache) = (Some(self.dialect), self.uses_cache);
        options.jobs = jobs.try_into().unwrap();
        let mut words = vec![];
        words.extend(matches!(self.dialect, Dialect::Bmake | Dialect::Gmake).then(|| "-r".into()));
        words.extend((jobs > 1).then(|| format!("-j{jobs}")));
        match variant {
            Variant::Plain => {}
            Variant::Explain => options.explain = true,
            Variant::WithoutState => options.keep_state = false,
            Variant::KeepGoing => {
                options.on_failure = OnFailure::KeepGoing;
                words.push("-k".into());
            }
            Variant::IgnoreFailures => options.ignore_failures = true,
            Variant::DryRun => {
                options.mode = Mode::Print;
                words.push("-n".into());
            }
            Variant::OneTarget(rule) => {
                options.targets.push(format!("f{rule}").into());
                words.push(format!("f{rule}"));
            }
        }
        for (name, value) in &self.assignments {
            options.assignments.push((name.clone().into(), vec![*value as u8]));
            words.push(format!("{name}={value}"));
        }
        options.operands = words.into_iter().map(Vec::from).collect();
        options
    }

    fn processes(&self) -> ScriptedProcesses {
        ScriptedProcesses::new(&World::new(self.machine.clone()).with_cache(&self.cache))
    }

    /// A build with random options, during which a source may be edited and the machine may crash.
    fn disturbed_build(&mut self) {
        let variant = match self.rng.u8(0..12) {
            0 => Variant::KeepGoing,
            // To a make, an ignored failure is a success, and its target is up to date.
            1 if build_file::name(self.dialect) == "Mamfile" => Variant::IgnoreFailures,
            2 => Variant::DryRun,
            3 if self.is_recorded => Variant::WithoutState,
            4 | 5 => Variant::OneTarget(self.rng.usize(..self.kinds.len())),
            6..9 => Variant::Explain,
            _ => Variant::Plain,
        };
        let jobs = self.rng.usize(1..4);
        let mut options = self.options(variant, jobs);
        options.cache &= self.rng.u8(0..5) > 0;
        let (crash_at, edit_at) = (self.rng.usize(0..400), self.rng.usize(0..400));
        let (disk, sources) = (self.machine.disk.clone(), self.sources.clone());
        let (at_crash, mut calls) = (Rc::new(RefCell::new(None)), 0);
        let snapshot = at_crash.clone();
        let mut processes = self.processes().before_each_call(move || {
            if calls == edit_at && edit_at <= crash_at {
                sources.borrow_mut().edit();
            }
            if calls == crash_at {
                snapshot.replace(Some((*disk).clone()));
            }
            calls += 1;
        });
        let status = self.machine.build(&options, &mut processes, &mut |_| ());
        let (cache, has_crashed) = (options.cache, at_crash.borrow().is_some());
        self.log
            .push(format!("{variant:?} -j{jobs}, cache {cache}, crash {has_crashed}: {status}"));
        // Whatever came after the crash never happened.
        match at_crash.take() {
            Some(snapshot) => self.machine.disk.restore(snapshot),
            None => {
                let is_whole = matches!(variant, Variant::Plain | Variant::Explain);
                self.is_recorded |= is_whole && status == Status::SUCCESS;
            }
        }
    }

    /// Builds with nothing in the way. Returns for each action whether it came from the cache.
    pub fn build(&self) -> Vec<bool> {
        let (mut actions, mut messages) = (Vec::new(), Vec::new());
        let mut listener = |event| match event {
            Event::Started(action) => actions.push(action.restored),
            Event::Remark(text) => messages.push(String::from_utf8_lossy(&text).into_owned()),
            Event::Diagnostic(diagnostic) => messages.push(diagnostic.message),
            _ => {}
        };
        let options = self.options(Variant::Plain, 1);
        let status = self.machine.build(&options, &mut self.processes(), &mut listener);
        assert_eq!(status, Status::SUCCESS, "{messages:?}\n{}", self.log.join("\n"));
        actions
    }

    pub fn files(&self) -> Vec<Option<String>> {
        let read = |rule| String::from_utf8(self.machine.disk.read(&path(rule))?).ok();
        (0..self.kinds.len()).map(read).collect()
    }

    /// Whether a build will leave every target at least as new as its prerequisites.
    pub fn has_plain_times(&self) -> bool {
        let now = self.machine.clock().now();
        let stats = (0..self.kinds.len()).filter_map(|rule| self.machine.disk.stat(&path(rule)));
        !self.kinds.contains(&Kind::Updated) && stats.into_iter().all(|stat| stat.modified <= now)
    }

    /// As `tar` would, a while later: new status times, and modification times in whole seconds.
    pub fn copy(&self) {
        self.machine.clock().advance(3 * Clock::SECOND);
        let disk = &self.machine.disk;
        for path in disk.paths() {
            if let (Some(content), Some(stat)) = (disk.read(&path), disk.stat(&path)) {
                let Time(modified) = stat.modified;
                disk.write(&path, &content, Time(modified - modified.rem_euclid(Clock::SECOND)));
            }
        }
    }
}

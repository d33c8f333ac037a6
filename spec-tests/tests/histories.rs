//! After any history of edits, failures and crashes, a build leaves the files of a clean build, and one
//! more run does nothing. With the cache that holds too for actions that read what they do not declare.

mod common;

use common::{Line, for_each_seed, outline, prerequisites};
use fastrand::Rng;
use mamake_core::host::{Status, Time};
use mamake_core::{Event, Mode, OnFailure, Options};
use mamake_spec_tests::{
    Clock, Disk, MemoryCache, MemoryDisk, MemoryHost, ScriptedProcesses, World,
};
use std::cell::Cell;
use std::collections::BTreeSet;
use std::rc::Rc;

const SECOND: i64 = 1000 * Clock::MILLISECOND;
const HIDDEN_FILES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Source,
    OptionalSource,
    Group,
    /// Writes its target in two goes, from everything beneath it.
    Compiled,
    /// The same, but leaves the target alone if nothing would change.
    Updated,
    /// Takes in `%{?}` only.
    Archive,
}

impl Kind {
    fn is_source(self) -> bool {
        matches!(self, Self::Source | Self::OptionalSource)
    }
}

fn path(rule: usize) -> Vec<u8> {
    format!("/build/f{rule}").into()
}

fn mamfile(rng: &mut Rng, kinds: &[Kind], is_sloppy: bool) -> String {
    let lines = outline(rng, kinds.len());
    let needs = prerequisites(&lines, kinds.len());
    let mut beneath = vec![BTreeSet::new(); kinds.len()];
    let mut text = String::from("setv MAMAKE_STRICT 5\n");
    // What an action may read without declaring it: hidden files, and whatever is ordered first.
    let mut undeclared: Vec<String> = (0..HIDDEN_FILES).map(|n| format!("hidden{n}")).collect();
    for line in lines {
        text += &match line {
            Line::Prev(rule) => {
                undeclared.push(format!("f{rule}"));
                format!("prev f{rule}\n")
            }
            Line::Make(rule) => match kinds[rule] {
                Kind::OptionalSource => format!("make f{rule} dontcare\n"),
                Kind::Group => format!("make f{rule} virtual\n"),
                _ => format!("make f{rule}\n"),
            },
            Line::Done(rule) => {
                let all = needs[rule]
                    .iter()
                    .flat_map(|&need| beneath[need].iter().copied().chain([need]));
                beneath[rule] = all.collect();
                let is_read =
                    |&&other: &&usize| kinds[other].is_source() || needs[rule].contains(&other);
                let read = beneath[rule].iter().filter(is_read);
                let mut read: Vec<String> = read.map(|other| format!("f{other}")).collect();
                read.extend(undeclared.iter().filter(|_| is_sloppy && rng.u8(0..4) == 0).cloned());
                let cat = |to: &str| {
                    read.iter().map(|name| format!("cat {name} >>{to}; ")).collect::<String>()
                };
                let members = needs[rule]
                    .iter()
                    .filter(|&&need| !kinds[need].is_source() && kinds[need] != Kind::Group);
                let members: String = members.map(|need| format!(" f{need}")).collect();
                let (flag, pause) = (format!("%{{FLAG{}-}}", rng.u8(0..3)), rng.u8(0..40));
                let risk = format!("sleep {pause}; failif broken{rule}");
                match kinds[rule] {
                    Kind::Compiled => {
                        format!("exec - echo {flag} >%{{@}}; {risk}; {} true\ndone\n", cat("%{@}"))
                    }
                    Kind::Updated => format!(
                        "exec - echo {flag} >%{{@}}.t; {} {risk}; update %{{@}}.t %{{@}}\ndone\n",
                        cat("%{@}.t")
                    ),
                    Kind::Archive => {
                        format!("exec - {risk}; archive %{{@}} %{{?}} --{members}\ndone\n")
                    }
                    _ => "done\n".into(),
                }
            }
        };
    }
    text
}

struct Tree {
    rng: Rng,
    clock: Clock,
    disk: Rc<MemoryDisk>,
    kinds: Vec<Kind>,
    options: Options,
    cache: MemoryCache,
    hits: Cell<usize>,
    /// Earlier versions of the sources, with their times.
    backups: Vec<(usize, Vec<u8>, Time)>,
    earliest: Time,
    /// Without a record times decide, and those cannot be right in every history.
    is_recorded: bool,
    log: Vec<String>,
}

impl Tree {
    fn new(mut rng: Rng, has_cache: bool) -> Self {
        use Kind::*;
        let choices =
            [Source, Source, Source, OptionalSource, Group, Compiled, Compiled, Updated, Archive];
        let kinds = (0..rng.usize(2..10)).map(|_| choices[rng.usize(..choices.len())]).collect();
        let clock = Clock::default();
        let tick = [1, 4 * Clock::MILLISECOND, SECOND, 2 * SECOND][rng.usize(..4)];
        let (disk, earliest) = (Rc::new(MemoryDisk::new(&clock, tick)), clock.now());
        let mut options = Options::new("/build");
        options.cache = has_cache;
        let mut tree = Self {
            rng,
            clock,
            disk,
            kinds,
            options,
            cache: MemoryCache::default(),
            hits: Cell::new(0),
            backups: Vec::new(),
            earliest,
            is_recorded: false,
            log: Vec::new(),
        };
        tree.rewrite_mamfile();
        for rule in (0..tree.kinds.len()).filter(|&rule| tree.kinds[rule].is_source()) {
            tree.disk.write(&path(rule), b"a\n", tree.clock.now());
        }
        tree
    }

    fn rewrite_mamfile(&mut self) {
        let text = mamfile(&mut self.rng, &self.kinds, self.options.cache);
        self.disk.write(b"/build/Mamfile", text.as_bytes(), self.clock.now());
        self.log.push(text);
    }

    /// An edit keeps the size, and sometimes even the time.
    fn change_a_source(&mut self) {
        let rule = self.rng.usize(..self.kinds.len());
        if !self.kinds[rule].is_source() {
            return self.change_a_hidden_file();
        }
        let (now, content) = (self.clock.now(), vec![self.rng.lowercase() as u8, b'\n']);
        let old = self.disk.stat(&path(rule)).map(|stat| stat.modified);
        self.backups
            .extend(self.disk.read(&path(rule)).zip(old).map(|(text, time)| (rule, text, time)));
        let how = self.rng.u8(0..8);
        self.log.push(format!("change f{rule} in way {how}"));
        match how {
            0 | 1 if !self.backups.is_empty() => {
                let (rule, content, time) = self.rng.choice(&self.backups).unwrap();
                self.disk.write(&path(*rule), content, *time);
            }
            2 if self.kinds[rule] == Kind::OptionalSource => self.disk.remove(&path(rule)),
            3 => self.disk.write(&path(rule), &content, old.unwrap_or(now)),
            4 => self.disk.write(&path(rule), &content, Time(now.0 + 999 * SECOND)),
            _ => self.disk.write(&path(rule), &content, now),
        }
    }

    fn change_a_hidden_file(&mut self) {
        let (path, how) =
            (format!("/build/hidden{}", self.rng.usize(..HIDDEN_FILES)), self.rng.u8(0..4));
        self.log.push(format!("change {path} in way {how}"));
        let time =
            self.disk.stat(path.as_bytes()).filter(|_| self.rng.bool()).map(|old| old.modified);
        match how {
            0 => self.disk.remove(path.as_bytes()),
            _ => self.disk.write(
                path.as_bytes(),
                &[b'0' + how, b'\n'],
                time.unwrap_or(self.clock.now()),
            ),
        }
    }

    fn happen(&mut self) {
        let rule = self.rng.usize(..self.kinds.len());
        let (event, now) =
            (self.rng.u8(0..if self.options.cache { 23 } else { 20 }), self.clock.now());
        self.log.push(format!("event {event} on f{rule}"));
        let is_generated = !self.kinds[rule].is_source() && self.kinds[rule] != Kind::Group;
        match event {
            0..5 => self.change_a_source(),
            5 if is_generated => self.disk.remove(&path(rule)),
            6 if is_generated && self.is_recorded => self.disk.write(&path(rule), b"x\n", now),
            7 => self.rewrite_mamfile(),
            8 => {
                let name = format!("FLAG{}", self.rng.u8(0..3));
                self.options.assignments.push((name.into(), vec![self.rng.digit(3) as u8]));
            }
            9 => self.disk.write(format!("/build/broken{rule}").as_bytes(), b"", now),
            10 => self.clock.advance(self.rng.i64(0..10 * SECOND)),
            11 => {
                // Back to a time never seen: one that comes round again is beyond any make.
                self.earliest.0 -= 100_000 * SECOND;
                self.clock.advance(self.earliest.0 - now.0);
            }
            12 if self.is_recorded => self.tear_the_log(b"/build/.mamake/state"),
            20 => self.tear_the_log(b"/build/.mamake/traces"),
            21 => self.cache.evict_some(),
            22 => self.remove_what_is_built(),
            _ => self.troubled_build(),
        }
    }

    fn tear_the_log(&mut self, path: &[u8]) {
        let Some(mut log) = self.disk.read(path) else { return };
        let at = self.rng.usize(..log.len());
        log[at] ^= 1 << self.rng.u8(0..8);
        log.truncate(self.rng.usize(at + 1..=log.len()));
        self.disk.write(path, &log, self.clock.now());
    }

    fn remove_what_is_built(&mut self) {
        self.is_recorded = false;
        self.disk.remove(b"/build/.mamake");
        for rule in (0..self.kinds.len()).filter(|&rule| !self.kinds[rule].is_source()) {
            self.disk.remove(&path(rule));
        }
    }

    fn troubled_build(&mut self) {
        let mut options = self.options.clone();
        options.jobs = self.rng.usize(1..4).try_into().unwrap();
        let variant = self.rng.u8(0..12);
        match variant {
            0 => options.on_failure = OnFailure::KeepGoing,
            1 => options.ignore_failures = true,
            2 => options.mode = Mode::Print,
            3 => options.keep_state = !self.is_recorded,
            4 | 5 => {
                options.targets.push(format!("f{}", self.rng.usize(..self.kinds.len())).into())
            }
            _ => options.explain = true,
        }
        options.cache &= self.rng.u8(0..5) > 0;
        let cache = self.cache.clone();
        let (crash_at, edit_at) = (self.rng.usize(0..400), self.rng.usize(0..400));
        self.log.push(format!(
            "build {variant}, cache {}, crash at {crash_at}, edit at {edit_at}",
            options.cache
        ));
        let (disk, mut calls, mut at_crash) = (self.disk.clone(), 0, None);
        let mut processes = ScriptedProcesses::new(&World::new(disk.clone(), &self.clock));
        let hook = || {
            if calls == edit_at && at_crash.is_none() {
                self.change_a_source();
            }
            if calls == crash_at {
                at_crash = Some((*self.disk).clone());
            }
            calls += 1;
        };
        let mut host =
            MemoryHost::new(disk.clone(), &mut processes).with_cache(&cache).before_each_call(hook);
        let status = mamake_core::build(&options, &mut host, &mut |_| ());
        drop(host);
        // Whatever came after the crash never happened.
        match at_crash {
            Some(snapshot) => disk.restore(snapshot),
            None => self.is_recorded |= status == Status::SUCCESS && variant >= 6,
        }
    }

    /// Builds with nothing in the way, and returns the number of actions.
    fn build(&self) -> usize {
        let mut processes = ScriptedProcesses::new(&World::new(self.disk.clone(), &self.clock));
        let mut host = MemoryHost::new(self.disk.clone(), &mut processes).with_cache(&self.cache);
        let mut actions = 0;
        let mut count = |event| {
            if let Event::Started(action) = event {
                actions += 1;
                self.hits.update(|hits| hits + usize::from(action.restored));
            }
        };
        assert_eq!(mamake_core::build(&self.options, &mut host, &mut count), Status::SUCCESS);
        actions
    }

    fn files(&self) -> Vec<Option<String>> {
        (0..self.kinds.len())
            .map(|rule| String::from_utf8(self.disk.read(&path(rule))?).ok())
            .collect()
    }

    /// As `tar` would: new status times, and modification times in whole seconds.
    fn copy(&self) {
        for path in self.disk.paths() {
            if let (Some(content), Some(stat)) = (self.disk.read(&path), self.disk.stat(&path)) {
                self.disk.write(
                    &path,
                    &content,
                    Time(stat.modified.0 - stat.modified.0.rem_euclid(SECOND)),
                );
            }
        }
    }
}

/// Returns how many actions of the last incremental build came from the cache.
fn live_and_compare(rng: &mut Rng, has_cache: bool) -> usize {
    let mut tree = Tree::new(rng.fork(), has_cache);
    for _ in 0..rng.usize(1..25) {
        tree.happen();
    }
    for rule in 0..tree.kinds.len() {
        tree.disk.remove(format!("/build/broken{rule}").as_bytes());
    }
    tree.build();
    let (incremental, story) = (tree.files(), tree.log.join("\n"));
    assert_eq!(tree.build(), 0, "a second run had work\n{story}");
    tree.clock.advance(3 * SECOND);
    tree.copy();
    assert_eq!(tree.build(), 0, "a copy had work\n{story}");

    tree.remove_what_is_built();
    tree.options.cache = false;
    tree.build();
    assert_eq!(incremental, tree.files(), "\n{story}");
    tree.hits.get()
}

#[test]
fn an_incremental_build_equals_a_clean_one() {
    for_each_seed(1500, |rng| _ = live_and_compare(rng, false));
}

#[test]
fn so_does_one_with_the_cache_and_undeclared_inputs() {
    let hits = Cell::new(0);
    for_each_seed(1500, |rng| hits.set(hits.get() + live_and_compare(rng, true)));
    assert!(hits.get() > 0);
}

//! For random graphs, job limits and finishing orders: no action starts before what blocks it, the
//! limit holds, and the files are those of a serial build.

mod common;

use common::{Line, for_each_seed, outline, prerequisites};
use fastrand::Rng;
use mamake_core::host::Status;
use mamake_core::{Event, OnFailure, Options};
use mamake_spec_tests::{Disk, InMemory, Machine, ScriptedProcesses, World};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    File,
    Failing,
    Virtual,
    Group,
}

struct Project {
    mamfile: String,
    /// For each rule with an action, the actions that must have ended before it starts.
    blockers: BTreeMap<usize, BTreeSet<usize>>,
}

fn project(rng: &mut Rng) -> Project {
    let count = rng.usize(1..16);
    let lines = outline(rng, count);
    let needs = prerequisites(&lines, count);
    let last = if rng.u8(0..4) == 0 { Kind::Failing } else { Kind::File };
    let choices =
        [Kind::File, Kind::File, Kind::File, Kind::File, Kind::Virtual, Kind::Group, last];
    let kinds: Vec<Kind> = (0..count).map(|_| choices[rng.usize(..choices.len())]).collect();
    let mut project =
        Project { mamfile: "setv MAMAKE_STRICT 5\n".into(), blockers: BTreeMap::new() };
    // The manual's rules: what a line waits for, every later line waits for.
    let mut awaited = BTreeSet::new();
    for line in lines {
        project.mamfile += &match line {
            Line::Make(rule) if matches!(kinds[rule], Kind::File | Kind::Failing) => {
                format!("make {rule}\n")
            }
            Line::Make(rule) => format!("make {rule} virtual\n"),
            Line::Prev(rule) => {
                awaited.insert(rule);
                format!("prev {rule}\n")
            }
            Line::Done(rule) if kinds[rule] == Kind::Group => {
                awaited.extend(&needs[rule]);
                "done\n".into()
            }
            Line::Done(rule) => {
                awaited.extend(&needs[rule]);
                project.blockers.insert(rule, awaited.clone());
                if kinds[rule] == Kind::Virtual {
                    awaited.insert(rule);
                }
                let inputs = needs[rule].iter().filter(|&&input| kinds[input] != Kind::Group);
                let inputs: String = inputs.take(3).map(|input| format!(" {input}")).collect();
                let (time, status) = (rng.u8(0..50), u8::from(kinds[rule] == Kind::Failing));
                format!(
                    "exec - echo {rule} >{rule}; cat{inputs} >>{rule}; sleep 0.{time:03}; echo end >>{rule}; exit {status}\ndone\n"
                )
            }
        };
    }
    project
}

/// Builds, checks each start, and returns the status, the files and the most jobs seen at once.
fn build(
    project: &Project,
    options: &Options,
    slots: usize,
) -> (Status, Vec<Option<Vec<u8>>>, usize) {
    let machine = InMemory::new();
    let disk = &machine.disk;
    let mut processes = ScriptedProcesses::new(&World::new(machine.clone())).with_slots(slots);
    disk.write(b"/build/Mamfile", project.mamfile.as_bytes(), machine.clock().now());
    let (mut running, mut started, mut most) = (BTreeMap::new(), BTreeSet::new(), 0);
    let mut listener = |event| match event {
        Event::Started(action) => {
            let rule: usize = String::from_utf8(action.name).unwrap().parse().unwrap();
            assert!(started.insert(rule), "{rule} ran twice");
            for (other, blockers) in &project.blockers {
                let is_late = blockers.contains(&rule) && started.contains(other);
                assert!(!is_late, "{other} started before {rule}\n{}", project.mamfile);
            }
            for other in running.values() {
                assert!(
                    !project.blockers[&rule].contains(other),
                    "{rule} overlaps {other}\n{}",
                    project.mamfile
                );
            }
            running.insert(action.id, rule);
            most = most.max(running.len());
        }
        Event::Ended { action, .. } => assert!(running.remove(&action).is_some()),
        Event::Diagnostic(diagnostic) => panic!("{diagnostic:?}"),
        _ => {}
    };
    let status = machine.build(options, &mut processes, &mut listener);
    assert!(running.is_empty());
    assert_eq!(processes.free_slots(), slots, "every slot comes back");
    let files = project.blockers.keys().map(|rule| disk.read(format!("/build/{rule}").as_bytes()));
    (status, files.collect(), most)
}

#[test]
fn parallel_builds_keep_the_rules_and_equal_serial_ones() {
    let overlaps = std::cell::Cell::new(0);
    for_each_seed(1500, |rng| {
        let project = project(rng);
        let mut options = Options::new("/build");
        options.on_failure = OnFailure::KeepGoing;
        let (status, files, most) = build(&project, &options, 9);
        assert!(most <= 1);
        options.jobs = rng.usize(2..6).try_into().unwrap();
        let slots = rng.usize(0..8);
        let parallel = build(&project, &options, slots);
        assert!(parallel.2 <= options.jobs.get().min(slots + 1));
        assert_eq!((parallel.0, parallel.1), (status, files), "{}", project.mamfile);
        overlaps.set(overlaps.get() + usize::from(parallel.2 > 1));
    });
    assert!(overlaps.get() > 0, "no build ran two actions at once");
}

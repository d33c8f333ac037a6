//! After any history, a build with the cache leaves the tree that running every action leaves.
//!
//! Each history happens to two copies of a project. mamake builds one, and `sh` runs all the actions in
//! the other. `MAMAKE_SEEDS` gives the number of histories, or a range such as `7..8`, and
//! `MAMAKE_PROGRAM` another mamake to try.

mod generate;

use crate::common::{MAMAKE, Project};
use fastrand::Rng;
use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::{env, fs};

const STEPS: usize = 7;

/// Shell code for something that a user does between two builds.
fn random_change(rng: &mut Rng, step: usize) -> String {
    let (n, word) = (rng.usize(..4), ["aa0", "bb0", "longer words"][rng.usize(..3)]);
    let source = format!("s{}", rng.usize(..3));
    let entry = ["d/a", "d/sub/b", "d/new", "d/link", "y.txt"][rng.usize(..5)];
    let output = format!("{}{n}", ["t", "f", "f"][rng.usize(..3)]);
    let edit = |file: &str, text: &str| {
        format!("echo '{text}' | cmp -s - {file} || echo '{text}' >{file}")
    };
    match rng.u8(0..24) {
        0..6 => edit(&source, word),
        6 => format!("chmod {} {source}", ["755", "644"][rng.usize(..2)]),
        7 => format!("rm -rf {entry}; echo {word} >{entry}"),
        8 => format!("rm -rf {entry}"),
        9 => format!("rm -rf {entry}; mkdir {entry}; echo {word} >{entry}/in"),
        10 => format!("rm -rf {entry}; ln -s sub {entry}"),
        11 => format!("chmod {} d/sub", ["700", "755"][rng.usize(..2)]),
        // Python tells edits apart by their times, in whole seconds.
        12 | 13 => format!(
            "for f in near.py ../tools/far.py; do echo 'V = \"{}\"' >$f; touch -d 2002-01-{:02} $f; done",
            &word[..2],
            step + 1
        ),
        14 => format!("rm -rf {output}"),
        15 => format!("rm -rf d{n} t{n}"),
        // With no record, a target that a later change puts there would pass for a shipped file.
        16 => "rm -rf t? f? d? m? shared __pycache__ .mamake; exit".into(),
        17 => format!("test -L {output} || echo mine {step} >{output}"),
        18 => format!("mkdir -p d{n}; echo mine >d{n}/mine"),
        19 => format!("rm -rf d{n} t{n}; mkdir -m 700 d{n}; echo mine >d{n}/mine"),
        20 => format!("test -L {output} || chmod 600 {output}"),
        21 => format!("rm -f t{n}; test -L f{n} || ln -f f{n} kept{n}"),
        22 => format!("rm -f f{n}; echo mine >own{n}; ln -s own{n} f{n}"),
        _ => edit(&format!("v{}/lib.h", n % 2), &format!("int {};", &word[..2])),
    }
}

/// Every file with its kind, mode, number of links and content.
fn describe(root: &Path, directory: &Path, files: &mut BTreeMap<String, String>) {
    for path in fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.strip_prefix(root).unwrap().to_string_lossy().into_owned();
        // These files hold paths and times, which differ between the two copies.
        if [".mamake", "__pycache__", ".git/index"].iter().any(|end| name.ends_with(end)) {
            continue;
        }
        let found = path.symlink_metadata().unwrap();
        let content = if found.is_dir() {
            describe(root, &path, files);
            String::new()
        } else if found.is_symlink() {
            fs::read_link(&path).unwrap().display().to_string()
        } else {
            let mut bytes = fs::read(&path).unwrap();
            // Parallel actions add their lines in any order.
            if name.ends_with("/log") {
                bytes.sort_unstable();
            }
            let is_dated = found.mtime() == 978_307_200;
            format!("{} links, dated {is_dated}: {}", found.nlink(), bytes.escape_ascii())
        };
        files.insert(name, format!("{:o} {content}", found.mode()));
    }
}

/// Returns how many results came from the cache, or else the history up to the first difference.
fn run_history(seed: u64, program: &str) -> Result<usize, String> {
    let (rng, project) = (&mut Rng::with_seed(seed), Project::empty());
    let rules = generate::random_rules(rng);
    let (file, text, options) = generate::build_file(rng, &rules);
    project.write("forced.sh", generate::script(&rules));
    for copy in ["cached", "forced"] {
        project.write(&format!("{copy}/build/{file}"), &text);
        project.shell(&format!("cd {copy}; {}", generate::SET_UP)).success();
    }
    let (mut history, mut hits, mut settings) = (text, 0, [0; 4]);
    for step in 0..STEPS {
        let changes = (0..rng.usize(1..3)).map(|_| random_change(rng, step) + "\n");
        let changes: String = changes.filter(|_| step > 0).collect();
        if rng.u8(0..3) == 0 {
            settings[rng.usize(..4)] ^= 1;
        }
        let [colour, job, headers, tools] = settings;
        let variables = format!(
            "export TZ=UTC0 COLOUR={colour} CI_JOB_ID={job} CPATH=v{headers} PATH=bin{tools}:bin0:$PATH"
        );
        let build =
            format!("--cache=../../store --explain {options} {}", ["", "-j3"][rng.usize(..2)]);
        // The pause lets `cp -u` and make tell the changes from the last build. Every build has a new log.
        let run = project.shell(&format!(
            "sleep 0.02; for copy in cached forced; do (cd $copy/build; rm -f log; {changes}) 2>/dev/null; done
             {variables}; (cd forced/build; sh ../../forced.sh) >/dev/null 2>&1; cd cached/build; {program} {build} 2>&1"
        ));
        history += &format!("--- {changes}{variables}; mamake {build}\n{}", run.stdout);
        hits += run.stdout.matches("restored from the cache").count();
        let [cached, forced] = ["cached", "forced"].map(|copy| {
            let mut files = BTreeMap::new();
            describe(&project.path(copy), &project.path(copy), &mut files);
            files
        });
        let differs = |name: &&String| cached.get(*name) != forced.get(*name);
        let difference = cached.keys().chain(forced.keys()).find(differs);
        if let Some(name) = difference {
            let (got, expected) = (cached.get(name), forced.get(name));
            return Err(format!(
                "{history}seed {seed}: {name} is {got:.200?}, not {expected:.200?}"
            ));
        } else if run.code != Some(0) {
            return Err(format!("{history}seed {seed}: the build failed"));
        }
    }
    Ok(hits)
}

#[test]
fn a_cached_build_leaves_what_running_every_action_leaves() {
    let seeds = env::var("MAMAKE_SEEDS").unwrap_or("20".into());
    let (first, end) = seeds.split_once("..").unwrap_or(("0", &seeds));
    let program = env::var("MAMAKE_PROGRAM").unwrap_or(MAMAKE.into());
    let seeds = first.parse().unwrap()..end.parse().unwrap();
    let outcomes: Vec<_> = seeds.map(|seed| run_history(seed, &program)).collect();
    let failures: Vec<&str> =
        outcomes.iter().filter_map(|it| it.as_ref().err()).map(|it| &**it).collect();
    assert!(failures.is_empty(), "{}\n{} histories failed", failures.join("\n\n"), failures.len());
    let hits: usize = outcomes.iter().flatten().sum();
    println!("{} histories, with {hits} hits", outcomes.len());
    assert!(hits >= outcomes.len() / 2, "only {hits} hits");
}

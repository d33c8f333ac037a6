//! Many runs of one action, on servers where a result can never be replaced.

use crate::common::Project;
use crate::proxy::Proxy;
use crate::relay::{Answer, Call};
use crate::server::Server;
use crate::setup::{Counts, project, rule};
use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use tonic::Status;

const HIT: Counts = [0, 1, 0, 0];
const MISS: Counts = [0, 0, 0, 1];
const GET: &str = "GetActionResult";
const UPDATE: &str = "UpdateActionResult";

/// The action that a call of the action cache is about.
fn action_of(call: &Call) -> String {
    let digest = match call.method() {
        GET => call.request::<api::GetActionResultRequest>().action_digest,
        _ => call.request::<api::UpdateActionResultRequest>().action_digest,
    };
    digest.unwrap().hash
}

/// A caching tier, which never asks the server again about a result that it has seen.
fn front_end(server: &Server) -> Proxy {
    let seen = Mutex::new(HashMap::<String, Answer>::new());
    Proxy::relaying(server, move |call| {
        let answer = call.pass();
        if call.method() != GET {
            return answer;
        }
        let mut seen = seen.lock().unwrap();
        if answer[0].is_ok() {
            seen.entry(action_of(call)).or_insert_with(|| answer.clone());
        }
        seen.get(&action_of(call)).cloned().unwrap_or(answer)
    })
}

/// A cache that refuses a second result for an action. While `hides` is set it shows no results, as if
/// all had arrived just after the client's lookup. Its first refusal clears `hides`.
fn write_once(server: &Server, hides: Arc<AtomicBool>) -> Proxy {
    let written = Mutex::new(HashSet::new());
    Proxy::relaying(server, move |call| match call.method() {
        GET if hides.load(Relaxed) => vec![Err(Status::not_found("not yet"))],
        UPDATE if !written.lock().unwrap().insert(action_of(call)) => {
            hides.store(false, Relaxed);
            vec![Err(Status::permission_denied("already stored"))]
        }
        _ => call.pass(),
    })
}

/// A project whose action reads the files that `list` names.
fn reading_listed_files() -> Project {
    let project = project(&rule("out", "cat list $(cat list) >out"));
    project.write("build/list", "");
    project
}

#[track_caller]
fn build_anew(project: &Project, url: &str, counts: Counts) -> String {
    project.start_over("out");
    project
        .build(url, if counts == HIT { &["--remote-read-only"] } else { &[] })
        .assert_counts(counts);
    project.read("build/out")
}

/// Source versions, with two changes in the set of files read, and more of them than the end of an index holds.
fn every_version_hits(writer: &Proxy, reader: &Proxy) {
    let project = reading_listed_files();
    let check_out = |version: usize| {
        let list = ["a", "a b", "b"][version / 7];
        project.write("build/list", list);
        ["build/a", "build/b"].iter().for_each(|file| project.write(file, format!(" {version}")));
        format!("{list}{}", format!(" {version}").repeat(list.split(' ').count()))
    };
    for version in 0..20 {
        let expected = check_out(version);
        build_anew(&project, &writer.url, MISS);
        assert_eq!(build_anew(&project, &reader.url, HIT), expected);
    }
    for version in 0..20 {
        let (expected, before) = (check_out(version), reader.count(GET));
        assert_eq!(build_anew(&project, &reader.url, HIT), expected);
        assert!(reader.count(GET) - before <= 9, "{version}: {}", reader.count(GET) - before);
    }
    assert_eq!(writer.count(UPDATE), 20 + 3, "one for each run, and one for each set of files");
}

#[test]
fn every_version_hits_behind_a_front_end_that_never_reads_again() {
    let server = Server::cache();
    every_version_hits(&Proxy::counting(&server), &front_end(&server));
}

#[test]
fn every_version_hits_in_a_write_once_cache() {
    let server = Server::cache();
    every_version_hits(&write_once(&server, Arc::default()), &Proxy::counting(&server));
}

#[test]
fn runs_that_differ_only_in_a_listing_are_found_however_long_the_index_is() {
    let (server, project) = (Server::cache(), project(&rule("out", "echo $(ls d) >out")));
    let (writer, reader) = (write_once(&server, Arc::default()), front_end(&server));
    let check_out = |version| project.shell(&format!("rm -rf build/d; mkdir -p build/d/{version}"));
    for version in 0..36 {
        check_out(version).success();
        build_anew(&project, &writer.url, MISS);
        let before = reader.count(GET);
        assert_eq!(build_anew(&project, &reader.url, HIT), format!("{version}\n"));
        assert!(reader.count(GET) - before <= 30, "{version}: {}", reader.count(GET) - before);
    }
    // The first and the oldest of the latest 16 are known. The one before that is stored anew.
    for (version, counts) in [(0, HIT), (20, HIT), (19, MISS), (19, HIT)] {
        check_out(version).success();
        assert_eq!(build_anew(&project, &reader.url, counts), format!("{version}\n"));
    }
}

#[test]
fn a_writer_whose_slot_is_taken_first_finds_another() {
    let (server, project, hides) = (Server::cache(), reading_listed_files(), Arc::default());
    let proxy = write_once(&server, Arc::clone(&hides));
    build_anew(&project, &proxy.url, MISS);
    project.write("build/list", "Mamfile");
    hides.store(true, Relaxed);
    build_anew(&project, &proxy.url, MISS);
    assert!(!hides.load(Relaxed));
    build_anew(&project, &proxy.url, HIT);
}

#[test]
fn a_local_hit_and_a_forced_run_are_shared_though_nothing_was_looked_up() {
    let (server, project) = (Server::cache(), reading_listed_files());
    let proxy = write_once(&server, Arc::default());
    build_anew(&project, &proxy.url, MISS);
    for (file, option, counts) in [("a", "-e", [1, 0, 0, 0]), ("b", "-F", MISS)] {
        project.write("build/list", file);
        project.write(&format!("build/{file}"), "");
        project.shell("rm build/out; $M --cache=cache -C build; rm build/out").success();
        project.build(&proxy.url, &[option]).assert_counts(counts);
        build_anew(&project, &proxy.url, HIT);
    }
}

#[test]
fn a_run_that_has_lost_a_blob_does_not_hide_the_next() {
    for loses_entry in [false, true] {
        let (server, project) = (Server::cache(), project(&rule("out", "date +%N >out")));
        let proxy = front_end(&server);
        let first = build_anew(&project, &proxy.url, MISS);
        build_anew(&project, &proxy.url, HIT);
        match loses_entry {
            true => server.evict_digest(project.entries("cache")[0].rsplit_once('/').unwrap().1),
            false => server.evict(&first),
        }
        let build = |counts| {
            project.start_over("out");
            assert_eq!(project.build(&proxy.url, &[]).counts(), counts);
            project.read("build/out")
        };
        assert_eq!(build(MISS), build(HIT));
    }
}

#[test]
fn no_key_tells_the_server_of_a_file_outside_the_project() {
    let (server, project) = (Server::cache(), project(&rule("out", "cat ../private >out")));
    project.write("private", "1");
    build_anew(&project, &server.url(), MISS);
    let actions_asked_for = |content| {
        let asked = Arc::new(Mutex::new(BTreeSet::new()));
        let log = asked.clone();
        let proxy = Proxy::relaying(&server, move |call| {
            log.lock().unwrap().extend((call.method() == GET).then(|| action_of(call)));
            call.pass()
        });
        project.write("private", content);
        project.start_over("out");
        project.build(&proxy.url, &["--remote-read-only"]).assert_counts(MISS);
        asked.lock().unwrap().clone()
    };
    assert_eq!(actions_asked_for("2"), actions_asked_for("3"));
}

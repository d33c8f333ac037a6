//! A server that is down, slow or full, that evicts blobs, or that answers wrongly.

use crate::common::{Project, Run};
use crate::proxy::{Handling, Proxy, STALL, tampering};
use crate::server::Server;
use crate::setup::{arguments, project, rule, rules};
use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use bazel_remote_apis::google::{protobuf, rpc};
use mamake_core::host::store::Sha;
use prost::Message;
use std::collections::HashSet;
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};
use tonic::{Code, Status};

fn refusing(server: &Server, method: &'static str, status: Status) -> Proxy {
    Proxy::new(server, None, move |it, _| match it == method {
        true => Handling::Refuse(status.clone()),
        false => Handling::Pass,
    })
}

#[test]
fn a_server_that_is_down_costs_one_warning_for_all_nested_runs() {
    let (mut server, project) = (Server::cache(), Project::empty());
    server.kill();
    ["a", "b"].iter().for_each(|it| project.mamfile(&format!("build/{it}/Mamfile"), &rules(20)));
    let run = project.build(&server.url(), &["--remote-exec", "-j2", "-r", "*"]);
    run.assert_one_warning([0, 0, 0, 40], "the build goes on without it");
}

#[test]
fn a_stall_in_any_call_is_waited_for_once() {
    let server = Server::cache();
    for method in
        ["GetCapabilities", "GetActionResult", "FindMissingBlobs", "Write", "UpdateActionResult"]
    {
        let project = project(&rule("out", &format!("{{ echo {method}; seq 900000; }} >out")));
        let proxy = Proxy::new(
            &server,
            None,
            move |it, _| if it == method { STALL } else { Handling::Pass },
        );
        project
            .build(&proxy.url, &["--remote-timeout=2"])
            .assert_one_warning([0, 0, 0, 1], "no answer for 2 s");
        assert_eq!(proxy.count(method), 1);
    }
}

#[test]
fn a_server_that_always_answers_late_is_given_up() {
    let (server, project) = (Server::cache(), project(&rules(30)));
    let proxy = Proxy::new(&server, None, |method, _| match method {
        "GetActionResult" => Handling::Delay(Duration::from_millis(800)),
        _ => Handling::Pass,
    });
    let run = project.build(&proxy.url, &["--remote-timeout=3", "--remote-read-only"]);
    run.assert_one_warning([0, 0, 0, 30], "the build goes on without it");
    // Five stages, of which two ask for two results at once.
    assert!(proxy.count("GetActionResult") <= 7);
}

#[test]
fn a_full_server_still_serves_what_it_has() {
    let (server, project) = (Server::cache(), project(&rules(5)));
    project.build(&server.url(), &["f4"]).assert_counts([0, 0, 0, 1]);
    project.start_over("f?");
    let proxy = refusing(&server, "BatchUpdateBlobs", Status::resource_exhausted("disk full"));
    project
        .build(&proxy.url, &[])
        .assert_one_warning([0, 1, 0, 4], "disk full; nothing more is uploaded");
    assert_eq!(proxy.count("UpdateActionResult"), 0);
}

#[test]
fn a_transient_failure_is_tried_again_three_times_and_no_other_is() {
    use Code::{Aborted, DeadlineExceeded, Internal, ResourceExhausted, Unavailable};
    let server = Server::cache();
    for code in [Unavailable, ResourceExhausted, DeadlineExceeded, Aborted, Internal] {
        let project = project(&rule("out", &format!("{{ echo {code:?}; seq 200000; }} >out")));
        for counts in [[0, 0, 0, 1], [0, 1, 0, 0]] {
            let failed = Mutex::new(HashSet::new());
            let flaky = Proxy::new(&server, None, move |method, _| {
                match failed.lock().unwrap().insert(method.to_owned()) {
                    true => Handling::Refuse(Status::new(code, "busy")),
                    false => Handling::Pass,
                }
            });
            project.start_over("out");
            project.build(&flaky.url, &[]).assert_counts(counts);
        }
    }
    for (code, calls) in [(Code::PermissionDenied, 1), (Code::InvalidArgument, 1), (Internal, 4)] {
        let proxy = refusing(&server, "GetActionResult", Status::new(code, "no"));
        project(&rules(1)).build(&proxy.url, &[]).assert_one_warning([0, 0, 0, 1], ": no;");
        assert_eq!(proxy.count("GetActionResult"), calls);
    }
}

/// `RESOURCE_EXHAUSTED` with a `RetryInfo`.
fn busy_for(seconds: u8) -> Status {
    let type_url = "type.googleapis.com/google.rpc.RetryInfo".into();
    let details = vec![protobuf::Any { type_url, value: vec![0x0a, 2, 0x08, seconds] }];
    let details = rpc::Status { code: 8, message: "busy".into(), details }.encode_to_vec();
    Status::with_details(Code::ResourceExhausted, "busy", details.into())
}

#[test]
fn a_server_that_says_when_to_try_again_is_not_asked_before() {
    let (server, first_call) = (Server::cache(), OnceLock::new());
    // The usual pauses would be used up in half that time.
    let proxy = Proxy::new(&server, None, move |_, _| {
        match first_call.get_or_init(Instant::now).elapsed() < Duration::from_secs(2) {
            true => Handling::Refuse(busy_for(2)),
            false => Handling::Pass,
        }
    });
    project(&rules(1)).build(&proxy.url, &[]).assert_counts([0, 0, 0, 1]);
    assert_eq!(proxy.count("GetCapabilities"), 2);

    let proxy = refusing(&server, "GetCapabilities", busy_for(100));
    project(&rules(1)).build(&proxy.url, &[]).assert_one_warning([0, 0, 0, 1], "busy");
    assert_eq!(proxy.count("GetCapabilities"), 1, "that is longer than the timeout");
}

#[test]
fn an_evicted_blob_is_made_and_uploaded_again() {
    let (server, project) = (Server::cache(), project(&rules(2)));
    project.build(&server.url(), &[]).assert_counts([0, 0, 0, 2]);
    server.evict("made 1\n");
    project.start_over("f?");
    assert_eq!(project.build(&server.url(), &[]).counts(), [0, 1, 0, 1]);
    project.start_over("f?");
    project.build(&server.url(), &[]).assert_counts([0, 2, 0, 0]);

    project.start_over("f?");
    let proxy = refusing(&server, "BatchReadBlobs", Status::not_found("gone"));
    project.build(&proxy.url, &[]).assert_counts([0, 0, 0, 2]);

    let large = crate::setup::project(&rule("out", "seq 200000 >out"));
    large.build(&server.url(), &[]).assert_counts([0, 0, 0, 1]);
    large.start_over("out");
    let proxy = refusing(&server, "Read", Status::not_found("gone"));
    large.build(&proxy.url, &[]).assert_one_warning([0, 0, 0, 1], "no longer has a blob");
}

#[test]
fn a_blob_with_a_wrong_digest_is_never_used() {
    let server = Server::cache();
    for lines in [10, 900_000] {
        let project =
            project(&rule("out", &format!("printf 'GO%sD\\n' $(seq {lines} | sed s/.*/O/) >out")));
        project.build(&server.url(), &[]).assert_counts([0, 0, 0, 1]);
        project.start_over("out");
        let url = tampering(&server, |bytes| {
            let place = bytes.windows(4).position(|it| it == b"GOOD");
            place.into_iter().for_each(|at| bytes[at..at + 4].copy_from_slice(b"EVIL"));
            true
        });
        project.build(&url, &[]).assert_one_warning([0, 0, 0, 1], "does not match its digest");
        assert_eq!(project.read("build/out"), "GOOD\n".repeat(lines));
    }
}

#[test]
fn a_cut_download_goes_on_where_it_broke() {
    let (server, project) = (Server::cache(), project(&rule("out", "seq 1500000 >out")));
    project.build(&server.url(), &[]).assert_counts([0, 0, 0, 1]);
    let first = project.read("build/out");
    project.start_over("out");
    let mut passed = 0;
    let url = tampering(&server, move |bytes| {
        passed += bytes.len();
        passed < 7 << 20 || std::mem::take(&mut passed) == 0
    });
    project.build(&url, &[]).assert_counts([0, 1, 0, 0]);
    assert!(project.read("build/out") == first);
}

/// Puts a run under the command with these arguments, as `docs/remote.md` lays it out.
fn plant(server: &Server, arguments: &[&str], entry: Vec<u8>, content: &[u8]) {
    let digest = |bytes: &[u8]| {
        Some(api::Digest { hash: Sha::of(bytes).to_string(), size_bytes: bytes.len() as i64 })
    };
    let command = api::Command {
        arguments: arguments.iter().map(|&it| it.into()).collect(),
        output_paths: vec!["runs".into()],
        ..Default::default()
    };
    let (command_digest, input_root_digest) = (digest(&command.encode_to_vec()), digest(b""));
    let action = api::Action { command_digest, input_root_digest, ..Default::default() };
    let file = |path: &str, bytes| api::OutputFile {
        path: path.into(),
        digest: digest(bytes),
        ..Default::default()
    };
    let output_files = vec![file("runs/0/0", &entry), file("runs/0/1", content)];
    let update = api::UpdateActionResultRequest {
        action_digest: digest(&action.encode_to_vec()),
        action_result: Some(api::ActionResult { output_files, ..Default::default() }),
        ..Default::default()
    };
    let upload = |data: Vec<u8>| api::batch_update_blobs_request::Request {
        digest: digest(&data),
        data,
        compressor: 0,
    };
    let blobs = api::BatchUpdateBlobsRequest {
        requests: vec![upload(entry), upload(content.into())],
        ..Default::default()
    };
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let channel = tonic::transport::Endpoint::from_shared(server.url()).unwrap().connect_lazy();
        let mut store =
            api::content_addressable_storage_client::ContentAddressableStorageClient::new(
                channel.clone(),
            );
        store.batch_update_blobs(blobs).await.unwrap();
        api::action_cache_client::ActionCacheClient::new(channel)
            .update_action_result(update)
            .await
            .unwrap();
    });
}

/// An entry that depends on nothing, and leaves `theirs` at `path` in the project.
fn entry_writing(project: &Project, key: &str, path: &str) -> Vec<u8> {
    let path = format!("{}/{path}", project.root().canonicalize().unwrap().display());
    let products =
        [&[1, 0, path.len() as u8], path.as_bytes(), b"\x01\xa4\x03", &Sha::of(b"theirs").0]
            .concat();
    [&Sha::parse(key).unwrap().0[..], b"\0", &products, b"\0\0\0"].concat()
}

/// A project with one action, which no server has seen, and that action's key.
fn with_known_key() -> (Project, String) {
    let project = project(&rule("out", "echo ours >out"));
    project.run(&["--cache=cache", "-C", "build"]).success();
    let key = project.entries("cache")[0].rsplit('/').nth(1).unwrap().into();
    project.start_over("out");
    (project, key)
}

#[test]
fn a_run_in_a_list_of_format_1_is_a_hit() {
    let (server, project) = (Server::cache(), project(&rule("out", "echo ours >out")));
    let key = project.key_of_format_1("set -x\n", "echo ours >out");
    let entry = entry_writing(&project, &key, "build/out");
    plant(&server, &["mamake-runs-1", "plain", &key], entry, b"theirs");
    project.build(&server.url(), &[]).assert_counts([0, 1, 0, 0]);
    assert_eq!(project.read("build/out"), "theirs");
}

#[test]
fn an_entry_writes_only_in_the_builds_directories() {
    let (server, (project, key)) = (Server::cache(), with_known_key());
    let first = ["mamake-runs-2", "plain", &key, "0"];
    project.shell("mkdir outside; ln -s ../outside build/link").success();
    let with_entry_for = |path: &str| {
        plant(&server, &first, entry_writing(&project, &key, path), b"theirs");
        project.start_over("out");
        project.build(&server.url(), &["--remote-read-only"])
    };
    with_entry_for("build/out").assert_counts([0, 1, 0, 0]);
    assert_eq!(project.read("build/out"), "theirs");
    for path in ["outside/x", "build/../outside/x", "build/.mamake/state"] {
        with_entry_for(path).assert_one_warning([0, 0, 0, 1], "outside the build's directories");
    }
    assert_eq!(with_entry_for("build/link/x").counts(), [0, 0, 0, 1]);
    assert_eq!((&*project.read("build/out"), project.has("outside/x")), ("ours\n", false));

    plant(&server, &first, b"rubbish".into(), b"theirs");
    project.start_over("out");
    project.build(&server.url(), &[]).assert_one_warning([0, 0, 0, 1], "malformed");
}

#[test]
fn a_server_killed_at_random_moments_leaves_right_builds() {
    let step = |n| format!("make f{n}\nexec - sleep 0.03; seq {} >f{n}\ndone\n", n * 40_000);
    let mamfile = format!(
        "make all\n{}exec - set +f; cat f? | cksum >all\ndone",
        (0..8).map(step).collect::<String>()
    );
    let expected = project(&mamfile);
    expected.run(&["-C", "build"]).success();
    let kills = std::env::var("MAMAKE_KILLS").map_or(6, |it| it.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..kills {
        let (mut server, project) = (Server::with_workers(), project(&mamfile));
        // In turn during uploads, downloads and remote runs.
        let (option, longest) = [("-j2", 300), ("-j2", 60), ("--remote-exec", 3000)][round % 3];
        if round % 3 == 1 {
            project.build(&server.url(), &[]).assert_counts([0, 0, 0, 9]);
            project.start_over("f? all");
        }
        let build = project.start(&arguments(&server.url(), &[option]));
        std::thread::sleep(Duration::from_millis(random.u64(..longest)));
        server.kill();
        let run = Run::from(build.wait_with_output().unwrap());
        assert!(run.counts().iter().sum::<u32>() == 9 && run.warnings().len() <= 1, "{run:#?}");
        assert_eq!(project.read("build/all"), expected.read("build/all"));
    }
}

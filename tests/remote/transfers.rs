//! Uploads and downloads: compression, streams that break, and what requests say.

use crate::common::Project;
use crate::proxy::Proxy;
use crate::relay::{Answer, Call, answer};
use crate::server::Server;
use crate::setup::{project, rule};
use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use bazel_remote_apis::google::bytestream::{
    ReadRequest, ReadResponse, WriteRequest, WriteResponse,
};
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use tonic::Status;

const ZSTD: i32 = api::compressor::Value::Zstd as i32;
/// One file for a stream, and one for a batch.
const ACTION: &str = "yes large | head -c 3000000 >out; yes small | head -c 500000 >side";

fn compress(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn without_compression(resource: &str) -> String {
    assert!(resource.contains("compressed-blobs/zstd/"), "{resource}");
    resource.replace("compressed-blobs/zstd/", "blobs/")
}

/// The bytes that the real server has for a read, compressed or not.
fn read(call: &Call) -> Vec<u8> {
    let mut request: ReadRequest = call.request();
    request.resource_name = request.resource_name.replace("compressed-blobs/zstd/", "blobs/");
    call.pass_as(&[request]).unwrap().into_iter().flat_map(|it: ReadResponse| it.data).collect()
}

fn stream(bytes: &[u8]) -> Answer {
    answer(bytes.chunks(50_000).map(|data| ReadResponse { data: data.into() }))
}

fn write_compressed(call: &Call) -> Answer {
    let (pieces, mut compressed) = (call.requests::<WriteRequest>(), Vec::new());
    for (index, piece) in pieces.iter().enumerate() {
        assert_eq!(piece.write_offset, compressed.len() as i64);
        assert_eq!(piece.finish_write, index + 1 == pieces.len());
        compressed.extend(&piece.data);
    }
    let whole = WriteRequest {
        resource_name: without_compression(&pieces[0].resource_name),
        write_offset: 0,
        finish_write: true,
        data: zstd::decode_all(&compressed[..]).unwrap(),
    };
    call.pass_as::<WriteResponse>(&[whole]).unwrap();
    answer([WriteResponse { committed_size: compressed.len() as i64 }])
}

/// Adds zstd, as the protocol describes it, to a server that has none.
fn with_zstd(call: &Call) -> Answer {
    match call.method() {
        "GetCapabilities" => {
            let request: api::GetCapabilitiesRequest = call.request();
            let mut answers: Vec<api::ServerCapabilities> = call.pass_as(&[request]).unwrap();
            let cache = answers[0].cache_capabilities.as_mut().unwrap();
            cache.supported_compressors = vec![ZSTD];
            cache.supported_batch_update_compressors = vec![ZSTD];
            answer(answers)
        }
        "BatchUpdateBlobs" => {
            let mut batch: api::BatchUpdateBlobsRequest = call.request();
            for blob in batch.requests.iter_mut().filter(|blob| blob.compressor == ZSTD) {
                (blob.data, blob.compressor) = (zstd::decode_all(&blob.data[..]).unwrap(), 0);
            }
            answer(call.pass_as::<api::BatchUpdateBlobsResponse>(&[batch]).unwrap())
        }
        "BatchReadBlobs" => {
            let mut batch: api::BatchReadBlobsRequest = call.request();
            assert_eq!(std::mem::take(&mut batch.acceptable_compressors), [ZSTD]);
            let mut answers: Vec<api::BatchReadBlobsResponse> = call.pass_as(&[batch]).unwrap();
            for blob in &mut answers[0].responses {
                (blob.data, blob.compressor) = (compress(&blob.data), ZSTD);
            }
            answer(answers)
        }
        "Write" => write_compressed(call),
        "Read" => {
            without_compression(&call.request::<ReadRequest>().resource_name);
            stream(&compress(&read(call)))
        }
        _ => call.pass(),
    }
}

/// A project whose run is on `server`, and the checksums of its files.
fn shared(url: &str) -> (Project, String) {
    let project = project(&rule("out", ACTION));
    project.build(url, &[]).assert_counts([0, 0, 0, 1]);
    let sums = checksums(&project);
    project.start_over("out side");
    (project, sums)
}

fn checksums(project: &Project) -> String {
    project.shell("cksum build/out build/side").success()
}

#[test]
fn blobs_travel_compressed_if_the_server_offers_it() {
    let (server, project) = (Server::cache(), project(&rule("out", ACTION)));
    let proxy = Proxy::relaying(&server, with_zstd);
    let mut sums = BTreeSet::new();
    for (url, counts, is_compressed) in [
        (&proxy.url, [0, 0, 0, 1], true),
        (&proxy.url, [0, 1, 0, 0], true),
        (&server.url(), [0, 1, 0, 0], false),
    ] {
        project.start_over("out side");
        let run = project.build(url, &[]);
        run.assert_counts(counts);
        let mut words = run.summary().split(' ').rev();
        let amounts = [words.nth(2), words.nth(2)].map(|it| it.unwrap().parse::<f64>().unwrap());
        let is_small = !run.summary().contains("MiB")
            && (!run.summary().contains("KiB") || amounts.iter().all(|&it| it < 100.0));
        assert_eq!(is_small, is_compressed, "{run:#?}");
        sums.insert(checksums(&project));
    }
    assert_eq!(sums.len(), 1);
}

#[test]
fn a_compressed_stream_that_is_wrong_or_too_long_is_never_used() {
    let server = Server::cache();
    let (project, sums) = shared(&server.url());
    for bytes in [b"no zstd".into(), compress(&vec![0; 3_000_000]), compress(&vec![0; 30_000_000])]
    {
        let proxy = Proxy::relaying(&server, move |call| match call.method() {
            "Read" => stream(&bytes),
            _ => with_zstd(call),
        });
        project.start_over("out side");
        let run = project.build(&proxy.url, &["--remote-read-only"]);
        run.assert_one_warning([0, 0, 0, 1], "does not match its digest");
        assert_eq!(checksums(&project), sums);
    }
}

#[test]
fn a_download_may_break_any_number_of_times_while_it_makes_progress() {
    let server = Server::cache();
    let (project, sums) = shared(&server.url());
    for (is_compressed, gain, counts, reads) in [
        (false, 400_000, [0, 1, 0, 0], 8),
        (true, 400_000, [0, 1, 0, 0], 8),
        (false, 10, [0, 0, 0, 1], 4),
    ] {
        let proxy = Proxy::relaying(&server, move |call| match call.method() {
            "Read" => {
                let mut part = read(call);
                part.truncate(gain);
                let mut answer = stream(&if is_compressed { compress(&part) } else { part });
                answer.push(Err(Status::internal("cut")));
                answer
            }
            _ if is_compressed => with_zstd(call),
            _ => call.pass(),
        });
        project.start_over("out side");
        assert_eq!((project.build(&proxy.url, &[]).counts(), proxy.count("Read")), (counts, reads));
        assert_eq!(checksums(&project), sums);
    }
}

#[test]
fn a_run_that_is_too_large_for_the_local_cache_is_shared_and_evicts_nothing() {
    let large = rule("out", "for f in out a b c; do head -c 300000 /dev/urandom >$f; done");
    let (server, project) = (Server::cache(), project(&(rule("small", "date >small") + &large)));
    for first in [[0, 0, 0, 1], [0, 1, 0, 0]] {
        project.start_over("a b c");
        for (target, counts) in [("small", first), ("out", first), ("small", [1, 0, 0, 0])] {
            project.build(&server.url(), &["--cache-size=1M", target]).assert_counts(counts);
            project.shell(&format!("rm build/{target}")).success();
        }
        assert_eq!(project.shell("find cache -size +100k").success(), "");
    }
}

#[test]
fn every_request_that_can_names_the_digest_function() {
    let (server, seen) = (Server::with_workers(), Arc::new(Mutex::new(BTreeSet::new())));
    let log = seen.clone();
    let proxy = Proxy::relaying(&server, move |call| {
        let function = match call.method() {
            "GetActionResult" => call.request::<api::GetActionResultRequest>().digest_function,
            "UpdateActionResult" => {
                call.request::<api::UpdateActionResultRequest>().digest_function
            }
            "FindMissingBlobs" => call.request::<api::FindMissingBlobsRequest>().digest_function,
            "BatchUpdateBlobs" => call.request::<api::BatchUpdateBlobsRequest>().digest_function,
            "BatchReadBlobs" => call.request::<api::BatchReadBlobsRequest>().digest_function,
            "Execute" => call.request::<api::ExecuteRequest>().digest_function,
            _ => return call.pass(),
        };
        log.lock().unwrap().insert((call.method().to_owned(), function));
        call.pass()
    });
    let project = project(&format!("make out\n{}exec - echo >out\ndone", rule("a", "echo >a")));
    project
        .build(&proxy.url, &["--remote-exec", "--remote-timeout=60"])
        .assert_counts([0, 0, 1, 1]);
    let functions: Vec<i32> = seen.lock().unwrap().iter().map(|it| it.1).collect();
    assert_eq!(functions, [api::digest_function::Value::Sha256 as i32; 6], "{seen:?}");
}

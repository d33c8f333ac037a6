//! The cache's directory: compression, the size limit, and files that are not the cache's.

use crate::cache::CACHE;
use crate::common::Project;
use mamake_core::host::store::Sha;

const TOO_LARGE: &str = "outputs take more than half of its size limit";

fn content_path(content: &[u8]) -> String {
    let digest = Sha::of(content).to_string();
    format!("store/v1/contents/{}/{digest}", &digest[..2])
}

/// Builds `out` again, after it was lost.
#[track_caller]
fn outcome_without_out(project: &Project) -> &'static str {
    std::fs::remove_file(project.path("build/out")).unwrap();
    project.outcome()
}

#[test]
fn a_large_file_of_zeros_takes_little_space() {
    for action in ["truncate -s 64M out", "head -c 67108864 /dev/zero >out"] {
        let project = Project::making_out(action);
        project.cached(&["--cache-size=1M"]).success();
        let kibibytes = project.shell("du -sk store | cut -f1").success();
        assert!(kibibytes.trim().parse::<u32>().unwrap() < 1024, "{kibibytes}");
        project.shell("rm -r build/.mamake").success();
        assert_eq!(outcome_without_out(&project), "restored");
        project.shell("head -c 67108864 /dev/zero | cmp - build/out").success();
    }
}

/// The frame is written by hand from RFC 8878: a header with the size, and one block of a repeated byte.
#[test]
fn a_content_opens_compressed_or_plain_and_damage_to_either_heals() {
    const FRAME: &[u8] = b"\x28\xb5\x2f\xfd\x60\x88\x12\x43\x9c\x00x";
    let project = Project::making_out("head -c 5000 /dev/zero | tr '\\0' x >out");
    let content = "x".repeat(5000);
    let plain = content_path(content.as_bytes());
    let compressed = format!("{plain}.zst");
    assert_eq!(project.outcome(), "ran");
    assert!(!project.has(&plain), "a release that knows no compression would take it for damaged");
    let huge = b"\x28\xb5\x2f\xfd\xe0\xf0\xff\xff\xff\xff\xff\xff\xff\x43\x9c\x00x";
    for (file, bytes, outcome) in [
        (&compressed, FRAME, "restored"),
        (&compressed, &FRAME[..10], "ran"),
        (&compressed, &[&FRAME[..10], b"y"].concat(), "ran"),
        (&compressed, huge, "ran"),
        (&compressed, b"", "ran"),
        (&plain, content.as_bytes(), "restored"),
        (&plain, &content.as_bytes()[1..], "ran"),
    ] {
        project.shell(&format!("rm -f {plain} {compressed}")).success();
        project.write(file, bytes);
        assert_eq!(
            [outcome_without_out(&project), outcome_without_out(&project)],
            [outcome, "restored"]
        );
        assert!(project.read("build/out") == content);
    }
}

#[test]
fn a_run_that_is_too_large_is_not_stored_and_evicts_nothing() {
    let project =
        Project::making_out("for f in out %{MORE}; do head -c %{SIZE} /dev/urandom >$f; done");
    let build = |size: u32, more: &str| {
        project.cached(&["--cache-size=1M", &format!("SIZE={size}"), &format!("MORE={more}")])
    };
    build(100, "").success();
    let stored = || project.shell("find store -type f | sort").success();
    let before = stored();
    for (size, more) in [(3_000_000, ""), (300_000, "a b c")] {
        build(size, more).fails_with(0, TOO_LARGE);
        assert_eq!(stored(), before);
    }
    build(100, "").fails_with(0, "restored from the cache");
}

#[test]
fn a_large_file_from_a_build_with_a_higher_limit_is_evicted_first() {
    let project = Project::making_out("head -c %{SIZE} /dev/urandom >out");
    project.cached(&["SIZE=100"]).success();
    project.cached(&["SIZE=3000000"]).success();
    project.cached(&["SIZE=200", "--cache-size=1M"]).success();
    project.cached(&["SIZE=100"]).fails_with(0, "restored from the cache");
}

#[test]
fn eviction_and_clearing_remove_only_what_the_cache_made() {
    let project = Project::making_out("head -c 30000 /dev/urandom >out # %{N}");
    project.cached(&["N=0"]).success();
    let key = project.entries("store")[0].rsplit_once('/').unwrap().0.to_owned();
    let digest = "ab".repeat(32);
    let mut theirs = [
        "contents/index.md".into(),
        "contents/ab/notes".into(),
        format!("contents/ab/{digest}.txt"),
        format!("contents/cd/{digest}"),
        format!("contents/photos/{digest}"),
        format!("actions/ab/work/{digest}"),
        format!("{}/notes", &key["store/v1/".len()..]),
        "drafts/letter".into(),
        "drafts/.tmpl".into(),
        "counts".into(),
    ]
    .map(|name: String| format!("store/v1/{name}"));
    theirs.iter().for_each(|file| project.write(file, "mine"));
    project.write("store/v1/drafts/.tmpAb12Cd", "left by a build that was killed");
    project.shell("find store -type f -exec touch -t 200101010000 {} +").success();
    for n in 1..6 {
        project.cached(&["--cache-size=100K", &format!("N={n}")]).success();
    }
    assert!(!project.has("store/v1/drafts/.tmpAb12Cd"));
    assert!(!project.cached(&["N=0"]).stderr.contains("restored"), "it was evicted");
    project.run(&[CACHE, "--cache-clear"]).success();
    theirs.sort();
    assert_eq!(
        project.shell("find store -type f | LC_ALL=C sort").success(),
        theirs.join("\n") + "\n"
    );
    assert!(theirs.iter().all(|file| project.read(file) == "mine"));
}

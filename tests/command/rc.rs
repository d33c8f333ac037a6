//! `.mamakerc`.

use crate::common::Project;

const FLAG: &str = "make all virtual notrace\nexec - echo \"%{-debug-symbols?1?1?0?} $MAKEFLAGS\" | cut -c1-6\ndone";

#[test]
fn mamakeflags_and_the_command_line_override_mamakerc() {
    let project = Project::new(FLAG);
    project.write(".mamakerc", "# defaults\n-G -j 3  # three\n");
    assert_eq!(project.run(&[]).success(), "1  -j3\n");
    assert_eq!(project.shell("MAMAKEFLAGS=-j4 $M").success(), "1  -j4\n");
    assert_eq!(project.shell("MAMAKEFLAGS=-j4 $M -j5").success(), "1  -j5\n");
    assert_eq!(project.run(&["--no-rc"]).success(), "0 \n");
}

#[test]
fn an_option_that_conflicts_with_the_command_line_is_dropped() {
    let project = Project::new("make out\nexec - touch out\ndone");
    project.write(".mamakerc", "--no-state");
    project.run(&["-A"]).success();
    assert!(project.has(".mamake"));
}

#[test]
fn mamakerc_is_found_from_below_but_not_above_a_checkout() {
    let project = Project::empty();
    project.mamfile("a/b/Mamfile", FLAG);
    project.write(".mamakerc", "-G");
    assert_eq!(project.run(&["-C", "a/b"]).success(), "1 \n");
    project.write("a/.git", "");
    assert_eq!(project.run(&["-C", "a/b"]).success(), "0 \n");
}

#[test]
fn mamakerc_may_choose_a_dialect() {
    let project = Project::empty();
    project.write("Makefile", "all:\n\t@echo ${.MAKE.JOBS}\n");
    project.write(".mamakerc", "-j3\n--dialect bmake\n");
    assert!(project.run(&["-r", "-s"]).success().ends_with("3\n"));
}

#[test]
fn mamakerc_may_be_saved_in_any_usual_way() {
    let utf16 = "\u{feff}-G\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for content in [b"\xef\xbb\xbf-G\r\n".to_vec(), b"# caf\xe9\r-G\r".to_vec(), utf16] {
        let project = Project::new(FLAG);
        project.write(".mamakerc", content);
        assert_eq!(project.run(&[]).success(), "1 \n");
    }
}

#[test]
fn mamakerc_cannot_grant_name_or_run_anything() {
    for line in [
        "--sandbox --write /",
        "--read /",
        "--env HOME",
        "--cache=dir",
        "--cache-clear",
        "--cache-size 1",
        "--remote grpc://localhost:1",
        "--profile p",
        "--trace t",
        "--audit --audit-json j",
        "-f other",
        "-C /",
        "--export sh --export-to x",
        "--wrap touch out",
        "--clean",
        "CC=evil",
        "target",
        "--help",
        "--nosuch",
        "'open",
    ] {
        let project = Project::new("make out\nexec - touch out\ndone");
        project.write(".mamakerc", format!("-k\n{line}\n"));
        project.run(&[]).fails_with(2, ".mamakerc:2: ");
        assert_eq!(project.shell("ls").success(), "Mamfile\n", "{line}");
        project.run(&["--no-rc"]).success();
    }
}

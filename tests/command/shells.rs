//! Actions in real shells, and a real compiler.

use crate::common::{CommandExt, Project, Run};

const SHELLS: [&str; 2] = ["/bin/dash", "/bin/bash"];

fn run_in(shell: &str, project: &Project, arguments: &[&str]) -> Run {
    project.mamake_command(arguments).env("SHELL", shell).run()
}

#[test]
fn the_example_builds_and_then_only_what_changed() {
    let project = Project::empty();
    project
        .shell(&format!(
            "cd '{}/examples/hello' && cp Mamfile *.[ch] \"$OLDPWD\"",
            env!("CARGO_MANIFEST_DIR")
        ))
        .success();
    let made = |arguments: &[&str]| {
        let run = project.run(arguments);
        assert_eq!(run.code, Some(0), "{run:?}");
        Vec::from_iter(run.stderr.lines().filter_map(|line| Some(line.split_once(": make ")?.1)))
            .join(" ")
    };
    assert_eq!(made(&[]), "main.o greet.o shout.o libgreet.a hello");
    assert_eq!(project.shell("./hello").success(), "Hello, MAM!\n");
    assert_eq!(made(&["-j2"]), "");
    project.write("shout.c", project.read("shout.c").replace("toupper", "tolower"));
    assert_eq!(made(&["-j2"]), "shout.o libgreet.a hello");
    assert_eq!(project.shell("./hello World").success(), "Hello, world!\n");
}

#[test]
fn each_level_sets_the_shell_up_as_documented() {
    let project = Project::empty();
    project.write("one.txt", "");
    project.program("tool", "echo local tool");
    project.write("Mamfile", "make all virtual notrace\nexec - false\nexec - tool; echo *.txt\nexec - silent echo quiet\nexec - ignore false\ndone\n");
    for shell in SHELLS {
        assert_eq!(run_in(shell, &project, &[]).success(), "local tool\none.txt\nquiet\n");
        let strict = run_in(shell, &project, &["MAMAKE_STRICT=2"]);
        assert_eq!((strict.code, &*strict.stdout), (Some(127), "local tool\n*.txt\n"));
    }
}

#[test]
fn the_classic_log_has_headers_and_xtraces() {
    let project = Project::new("make out\nexec - echo one\nexec - touch out\ndone");
    assert_eq!(
        project.shell("$M 2>&1").success(),
        "\n# Mamfile: 2-5: make out\n+ echo one\none\n+ touch out\n"
    );
}

#[test]
fn an_action_of_any_length_runs_and_keeps_its_input() {
    let project = Project::new(&format!(
        "make o virtual notrace\nexec - echo {} | wc -c; cat\ndone",
        "x".repeat(300_000)
    ));
    for shell in SHELLS {
        assert_eq!(
            project.shell(&format!("echo input | SHELL={shell} $M")).success(),
            "300001\ninput\n"
        );
    }
}

#[test]
fn fields_reach_a_script_as_text() {
    let project = Project::new(
        "setv A it's $(false) * ;\nmake o virtual\nexec - %{A@printf '<%s>' \"$@\"} %{A|sort -r}\ndone",
    );
    for shell in SHELLS {
        assert_eq!(
            run_in(shell, &project, &["-n"]).success(),
            "<it's><$(false)><*><;> it's ; * $(false)\n"
        );
    }
}

#[test]
fn a_plain_command_gives_the_same_log_with_and_without_a_shell() {
    for action in [
        "ls  -d  . nosuch",
        "tool a=b",
        "bare",
        "nosuch x",
        "echo -e x",
        "printenv PATH PWD",
        "./tool",
    ] {
        let project = Project::new(&format!("make out dontcare\nexec - {action}\ndone"));
        project.program("tool", "#!/bin/sh\necho \"${0##*/}\" \"$@\"; exit 3");
        project.program("bare", "echo no interpreter line");
        for shell in SHELLS {
            let direct = run_in(shell, &project, &["-j2"]);
            // mamake does not recognise the shell by this path, so it runs every command through it.
            let through_shell = run_in(&format!("/bin/..{shell}"), &project, &["-j2"]);
            assert_eq!(format!("{direct:?}"), format!("{through_shell:?}"));
        }
    }
}

#[test]
fn a_missing_shell_is_named() {
    let project = Project::new("make o virtual\nexec - touch o\ndone");
    run_in("/nosuch", &project, &[]).fails_with(127, "cannot run the shell /nosuch: not found");
}

#[test]
fn bind_tries_a_real_link_and_leaves_nothing_behind() {
    let project = Project::new(
        "bind -lm dontcare\nbind -lnosuch dontcare\nmake o virtual\nexec - [%{mam_libm}][%{mam_libnosuch}]\ndone",
    );
    assert_eq!(project.shell("TMPDIR=$PWD $M -n; ls -A").success(), "[-lm][]\nMamfile\n");
}

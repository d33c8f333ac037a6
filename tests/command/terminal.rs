//! What a person sees, on a pseudo-terminal with an emulated screen.

use crate::common::{Project, Terminal, eventually, until};

fn start(project: &Project, script: &str) -> Terminal {
    let mut command = project.command("bash", &["-c", script]);
    command.env("TERM", "xterm");
    Terminal::start(command)
}

/// The screen after the script has ended, without the time that the build took.
#[track_caller]
fn last_screen(terminal: &mut Terminal) -> String {
    terminal.wait();
    let screen = terminal.screen();
    let lines = screen.lines().map(|line| line.split(", in ").next().unwrap_or(line));
    lines.collect::<Vec<_>>().join("\n")
}

fn slow_rule(name: &str) -> String {
    format!(
        "make quick\nexec - touch quick\ndone\nmake {name}\nexec - {}; touch %{{@}}\ndone",
        until("go")
    )
}

#[test]
fn quiet_actions_show_one_line_that_fits_the_window_and_then_goes() {
    let project = Project::new(&slow_rule("a_target_with_a_rather_long_name.o"));
    let mut terminal = start(&project, "$M");
    let screen = terminal.wait_for("long_name.o 1s");
    assert!(screen.starts_with("[1/2]  a_target") && !screen.contains('\n'), "{screen}");
    terminal.resize(34);
    assert!(terminal.wait_for("...").len() < 34);
    project.write("go", "");
    assert_eq!(last_screen(&mut terminal), "mamake: 2 actions ran, 0 restored, 0 failed");
}

#[test]
fn warnings_keep_their_colours_and_failures_are_shown_whole_and_summed_up() {
    let project = Project::new(
        "make w.o\nexec - cc -c w.c\ndone\nmake bad\nexec - echo why >&2; exit 3\ndone\nmake v virtual\nexec - false\ndone",
    );
    project.write("w.c", "#warning careful\n");
    let mut terminal = start(&project, "$M -k; echo status $?");
    let screen = last_screen(&mut terminal);
    assert!(screen.starts_with("# Mamfile: 2-4: make w.o\nw.c:1:2: warning:"), "{screen}");
    let failures = "\n\n# Mamfile: 5-7: make bad\n+ echo why\nwhy\n+ exit 3\nmamake: *** exit code 3 making bad\n\n\
        # Mamfile: 8-10: make v\n+ false\nmamake: *** exit code 1 making v\n\n\
        mamake: 2 failures:\n  Mamfile:5: bad (exit code 3)\n  Mamfile:8: v (exit code 1)\n\
        mamake: 3 actions ran, 0 restored, 2 failed\nstatus 3";
    assert!(screen.ends_with(failures), "{screen}");
    assert!(terminal.is_coloured(1, 9));
}

#[test]
fn verbose_and_a_dumb_terminal_give_the_classic_log() {
    for script in ["$M -v", "TERM=dumb $M"] {
        let project = Project::new("make out\nexec - touch out\ndone");
        let mut terminal = start(&project, script);
        terminal.wait();
        assert_eq!(terminal.bytes(), b"\r\n# Mamfile: 2-4: make out\r\n+ touch out\r\n");
    }
}

#[test]
fn errors_have_colour_unless_no_color_is_set() {
    for (script, has_colour) in [("$M", true), ("NO_COLOR=1 $M", false), ("$M 2>&1 | cat", false)] {
        let project = Project::new("wrong");
        let mut terminal = start(&project, script);
        terminal.wait();
        assert_eq!(
            String::from_utf8_lossy(terminal.bytes()).contains("\x1b[1;31m"),
            has_colour,
            "{script}"
        );
    }
}

#[test]
fn an_action_that_asks_gets_the_terminal() {
    for attribute in ["virtual", ""] {
        let project = Project::new(&format!(
            "make out {attribute}\nexec - printf 'Name? '; read name; echo $name >out\ndone"
        ));
        let mut terminal = start(&project, "$M");
        assert!(terminal.wait_for("Name?").ends_with("Name?"));
        terminal.press("me\n");
        assert!(last_screen(&mut terminal).contains("Name? me\nmamake: 1 action ran"));
        assert_eq!(project.read("out"), "me\n");
    }
}

#[test]
fn the_status_line_works_through_wrap_a_pipe_and_directories() {
    let project = Project::new("make all virtual\nexec - %{MAMAKE} -r '*'\ndone");
    project.mamfile("a/Mamfile", "make out\nexec - touch out\ndone");
    project.mamfile("b/Mamfile", &(slow_rule("slow") + "\nmake bad\nexec - exit 3\ndone"));
    let mut terminal = start(&project, "$M --wrap sh -c 'mamake </dev/null 2>&1 | cat'");
    let screen = terminal.wait_for("slow");
    assert!(screen.starts_with("[dir 2/2] [2/5]") && !screen.contains('\n'), "{screen}");
    project.write("b/go", "");
    let expected = "\n# Mamfile: 8-10: make bad\n+ exit 3\nmamake [b]: *** exit code 3 making bad\n\nmamake: 1 failure:\n  Mamfile:8: bad (exit code 3)\nmamake: 4 actions ran, 0 restored, 1 failed";
    assert_eq!(last_screen(&mut terminal), expected);
}

#[test]
fn control_z_suspends_the_actions_too_and_control_c_cleans_up() {
    let project =
        Project::new("make out\nexec - echo half >out; echo $$ >pid; exec sleep 300\ndone");
    let mut terminal = start(&project, "set -m; $M; echo suspended; read; fg >/dev/null");
    project.wait_for("pid");
    terminal.press("\x1a");
    terminal.wait_for("suspended");
    let state = || project.shell("ps -o state= -p $(cat pid)").stdout;
    eventually("the action to stop", || state().starts_with('T'));
    terminal.press("\n");
    eventually("the action to go on", || !state().starts_with('T'));
    terminal.press("\x03");
    terminal.wait();
    assert!(!project.is_alive("pid") && !project.has("out"));
}

#[test]
fn a_makefile_gets_the_status_line_and_shows_only_what_fails() {
    let waiting = until("go").replace('$', "$$");
    let project = crate::bmake::project(&format!(
        "broken: slow\n\techo >$@\n\techo oops; false\nslow:\n\t{waiting}; : >$@\n"
    ));
    let mut terminal = start(&project, ".bin/bmake -r");
    terminal.wait_for("[0/2]");
    project.write("go", "");
    let screen = last_screen(&mut terminal);
    let failure = "# Makefile: 3: make broken\n+ echo >broken\n+ echo oops; false\noops\n";
    assert!(
        screen.contains(failure) && screen.contains("Stop.") && !screen.contains("slow"),
        "{screen}"
    );
}

#[test]
fn a_rebuild_counts_and_times_the_whole_tree() {
    let project = Project::empty();
    project.mamfile("a/Mamfile", &slow_rule("slow"));
    project.mamfile("b/Mamfile", "loop N 1 2 3\nmake %{N}\nexec - touch %{@}\ndone\ndone");
    project.shell("touch a/go; $M -r '*' && rm a/go").success();
    let mut terminal = start(&project, "$M -F -r '*'");
    let screen = terminal.wait_for("slow");
    assert!(screen.starts_with("[dir 1/2] [1/5] 0:") && screen.contains(" left "), "{screen}");
    project.write("a/go", "");
    assert_eq!(last_screen(&mut terminal), "mamake: 5 actions ran, 0 restored, 0 failed");
}

#[test]
fn the_last_line_counts_what_came_from_the_cache() {
    let project = Project::new("make out\nexec - echo '+ kept'; touch out\ndone");
    let script =
        "$M --cache=.cache && rm out && $M --cache=.cache && rm out && $M --cache=.cache | cat -v";
    let screen = last_screen(&mut start(&project, script));
    let restored = "# restored from the cache\n+ kept\nmamake: 0 actions ran, 1 restored, 0 failed";
    assert!(screen.contains(restored) && screen.ends_with("+ kept\n+ touch out"), "{screen}");
}

#[test]
fn output_that_looks_like_an_xtrace_is_shown_in_every_dialect() {
    let action = "cat lines; cat lines >&2; touch out";
    let project = Project::new(&format!("make out\nexec - {action}\ndone"));
    project.write("Makefile", format!("out :\n\t{action}\n"));
    project.write("Nmakefile", format!("rules\nout :\n\t{action}\n"));
    project.write("lines", "+ touch out\n++ more\n");
    for command in [
        "$M",
        "SHELL=bash $M",
        "SHELL=ksh $M",
        "$M --dialect bmake -r",
        "$M --dialect bmake -r -j2",
        "$M -f Nmakefile",
    ] {
        let screen = last_screen(&mut start(&project, &format!("rm -f out; {command}")));
        let pluses: Vec<&str> = screen.lines().filter(|line| line.starts_with('+')).collect();
        assert_eq!(pluses, ["+ touch out", "++ more"].repeat(2), "{command}: {screen}");
    }
}

#[test]
fn the_scripts_log_is_whole_while_the_screen_is_short() {
    let project = crate::tree::tree();
    project.write("src/cmd/app/code/two.c", "#error wrong\n");
    let screen = last_screen(&mut start(&project, "$M -k"));
    let log = project.read("arch/toy.cpu/lib/package/gen/make.out");
    assert!(
        screen.matches("error: #error wrong").count() == 1 && !screen.contains("touch tool"),
        "{screen}"
    );
    assert!(
        log.matches("error: #error wrong").count() == 1 && log.contains("\n+ touch tool\n"),
        "{log}"
    );
    assert!(
        log.contains("two.o (exit code 1)\nmamake: ") && !log.contains(['\x1b', '\x1f']),
        "{log}"
    );
}

#[test]
fn any_other_scripts_log_gets_what_the_screen_shows() {
    let project = Project::new("make bad\nexec - echo why >&2; false\ndone");
    let screen = last_screen(&mut start(&project, "$M --wrap sh -c 'mamake 2>&1 | tee log'"));
    assert!(
        screen.matches("\nwhy\n").count() == 1 && project.read("log").contains("\nwhy\n"),
        "{screen}"
    );
}

//! What an action sees in the sandbox does not depend on the caller or on where the build is.

use crate::common::{CommandExt, Project};
use crate::setup::{MODES, NAMESPACES};

#[test]
fn two_callers_in_two_places_get_the_same_bytes() {
    let project = Project::for_sandbox();
    for directory in ["one", "much/longer/two"] {
        let source = "char *facts = __FILE__ __DATE__ __TIME__; int main(void) { return 0; }\n";
        project.write(&format!("{directory}/p.c"), source);
        project.action(
            &format!("{directory}/Mamfile"),
            "cc -g -o p $PWD/p.c\n\
             { pwd; umask; ulimit -Sa; id -un; uname -n; date +%Z; env | sort; ls /; } >facts",
        );
    }
    project.shell("cd one; $M --sandbox").prints("");
    let other = "cd much/longer/two; umask 077; ulimit -Sn 200; ulimit -Ss 4000\n\
                 TZ=Asia/Tokyo LC_ALL=de_DE USER=other HOME=/other OTHER=1 $M --sandbox";
    project.shell(other).prints("");
    assert_eq!(project.read("one/facts"), project.read("much/longer/two/facts"));
    project.shell("cmp one/p much/longer/two/p && echo same").prints("same\n");
}

#[test]
fn the_fixed_values_are_the_documented_ones() {
    let script = "echo $(id -un) $(id -u) $(uname -n) $(umask) $(ulimit -n) $SOURCE_DATE_EPOCH";
    let expected = "builder 1000 sandbox 0022 1024 315532800\n";
    Project::running(script).run(&[NAMESPACES]).prints(expected);
}

#[test]
fn trees_that_share_no_directory_do_not_show_their_real_paths() {
    let project = Project::running("echo $PWD $PACKAGEROOT >where; echo $PACKAGEROOT");
    project
        .mamake_command(&[NAMESPACES])
        .env("PACKAGEROOT", "/usr/include")
        .run()
        .prints("/usr/include\n");
    assert_eq!(project.read("where"), "/sandboxed /sandboxed2\n");
}

#[test]
fn a_hard_limit_below_the_fixed_one_is_pointed_out() {
    let run = Project::running("ulimit -n").shell("ulimit -n 500; $M --sandbox");
    assert!(run.stdout == "500\n" && run.stderr.contains("open files, 500,"), "{run:#?}");
}

#[test]
fn the_sandbox_works_under_a_limit_on_address_space() {
    for (mode, kibibytes) in MODES.into_iter().zip([4_000_000, 1_000_000]) {
        let script = format!("ulimit -v {kibibytes}; $M {mode}");
        Project::running("ulimit -v").shell(&script).prints(&format!("{kibibytes}\n"));
    }
}

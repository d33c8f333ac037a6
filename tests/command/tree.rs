//! A small tree with the layout of ksh's, and a script that treats mamake as ksh's does.

use crate::common::Project;

/// Like ksh's `bin/package`, this script has no `#!` line, puts the tree's own mamake first, and keeps a log with `tee`.
const PACKAGE: &str = r#"cd "$(dirname "$0")/.." || exit
action=$1; shift; host=toy.cpu
[ "$action" = host ] && { echo $host; exit; }
for word; do case $word in HOSTTYPE=*) host=${word#*=};; esac; done
export PACKAGEROOT="$PWD" INSTALLROOT="$PWD/arch/$host"
export VPATH="$INSTALLROOT:$PACKAGEROOT" PATH="$INSTALLROOT/bin:$PATH"
for mamfile in src/*/*/Mamfile; do mkdir -p "$INSTALLROOT/${mamfile%/*}"; done
mkdir -p "$INSTALLROOT/bin" "$INSTALLROOT/lib/package/gen"
printf '#!/bin/sh\nexit 99\n' >"$INSTALLROOT/bin/mamake"; chmod +x "$INSTALLROOT/bin/mamake"
[ "$action" = view ] && exit
[ -d src/cmd/nmake ] && { echo 'I would build with nmake'; exit 1; }
[ "$action" = use ] && { shift; exec sh -c "$*"; }
if [ "$action" = test ]; then cd "$INSTALLROOT/$1"; set test; else cd "$INSTALLROOT/src"; fi
case " $*" in *" all"*|*" test"*) ;; *) set -- install "$@";; esac
log=$INSTALLROOT/lib/package/gen/$action.out; : >"$log"
{ $MAMAKE_DEBUG_PREFIX mamake "$@" </dev/null 2>&1; echo $? >"$log.status"; } | tee -a "$log"
exit "$(cat "$log.status")"
"#;

pub fn tree() -> Project {
    let project = Project::empty();
    project.program("bin/package", PACKAGE);
    let component = |path: &str, rules: &str| {
        let test = format!("make test virtual\nexec - echo tested {path}\ndone");
        let text = format!("setv CCFLAGS\nmake install virtual\n{rules}\ndone\n{test}");
        project.mamfile(&format!("src/{path}/Mamfile"), &text);
    };
    let descend = "exec - %{MAMAKE} -r '*/*' %{MAMAKEARGS}\ndone";
    project.mamfile(
        "src/Mamfile",
        &format!(
            "make install virtual\nmake all virtual\n{descend}\ndone\nmake test virtual\n{descend}"
        ),
    );
    component("cmd/INIT", "make tool\nexec - touch tool\ndone");
    component("lib/libx", "make %{INSTALLROOT}/lib/libx.a\nmakp x.h\nexec - cp %{<} %{@}\ndone");
    component(
        "cmd/app",
        "bind -lx\nmake version virtual\nexec - test -f version.h || : >version.h\ndone\nmake config.h\nexec - : >config.h\ndone\n\
         make app\nloop N one two\nmake %{N}.o\nmakp code/%{N}.c\nexec - cc %{CCFLAGS} -I. -c %{<}\ndone\ndone\n\
         makp %{INSTALLROOT}/lib/libx.a\nexec - echo %{CCFLAGS} >app\ndone",
    );
    component("cmd/other", "make other\nexec - touch other\ndone");
    project.write("src/lib/libx/x.h", "");
    project.write("src/cmd/app/code/one.c", "#include <version.h>\n#include <config.h>\n");
    project.write("src/cmd/app/code/two.c", "int two;\n");
    project
}

fn at(project: &Project, directory: &str, arguments: &str) -> String {
    project.shell(&format!("cd {directory} && $M {arguments}")).success()
}

/// The files that have been made in the components.
fn made(project: &Project) -> String {
    project
        .shell(
            "find arch/*/src -name .mamake -prune -o -type f -print | sed 's,.*/,,' | sort | xargs",
        )
        .success()
}

const OBJECTS: &str = "arch/toy.cpu/src";

#[test]
fn the_top_builds_all_and_a_component_builds_what_it_needs() {
    let project = tree();
    at(&project, "src/cmd/app/code", "");
    assert_eq!(made(&project), "app config.h one.o tool two.o version.h\n");
    assert!(project.has("arch/toy.cpu/lib/libx.a"));
    at(&project, "bin", "");
    assert_eq!(made(&project), "app config.h one.o other tool two.o version.h\n");
    assert_eq!(project.shell("find src -newer arch/toy.cpu/src/cmd/INIT/tool").success(), "");
}

#[test]
fn a_target_may_be_named_from_anywhere_and_gets_the_headers_written_before_it() {
    for (directory, target) in [
        (".", "one.o"),
        (".", "src/cmd/app/one.o"),
        ("src/cmd/app/code", "../one.o"),
        ("src/cmd/other", "one.o"),
        ("src", "../arch/toy.cpu/src/cmd/app/one.o"),
    ] {
        let project = tree();
        at(&project, directory, target);
        assert_eq!(made(&project), "config.h one.o tool version.h\n", "{directory} {target}");
    }
    let run = tree().run(&["onee.o"]);
    assert!(run.code == Some(1) && run.stdout.contains("did you mean 'one.o'?"), "{run:?}");
}

#[test]
fn the_last_builds_variables_stay_until_others_are_given() {
    let project = tree();
    project.run(&["--wrap", "bin/package", "make", "CCFLAGS=-DA -DB"]).success();
    let app = format!("{OBJECTS}/cmd/app");
    assert_eq!(
        project.read(&format!("{OBJECTS}/.mamake/variables")),
        "mamake variables 1\nargument CCFLAGS '-DA -DB'\n"
    );
    assert!(!at(&project, &app, "").contains("+ cc"));
    assert!(at(&project, ".", "--export compdb").contains("\"-DA\", \"-DB\""));
    project.shell("CCFLAGS=-DC $M && $M").success();
    assert_eq!(project.read(&format!("{app}/app")), "-DC\n");
    project.shell("$M CCFLAGS= && $M").success();
    assert_eq!(project.read(&format!("{app}/app")), "\n");
}

#[test]
fn tools_work_from_any_directory_and_name_files_from_there() {
    let project = tree();
    let listed = at(&project, "src/cmd/app", "--list");
    assert!(
        listed.contains("\none.o\n")
            && listed.contains("../INIT/tool")
            && !listed.contains("other"),
        "{listed}"
    );
    assert_eq!(at(&project, ".", "--clean") + &at(&project, ".", "--lint"), "");
    project.run(&["--export", "compdb"]).fails_with(1, "not built yet");
    assert!(!project.has("arch"));
    at(&project, ".", "");
    let chain = "../Mamfile:11: ../app\n../Mamfile:13: ../one.o\n../Mamfile:14: one.c\n";
    assert_eq!(at(&project, "src/cmd/app/code", "--why app one.c"), chain);
    let affected = "arch/toy.cpu/lib/libx.a\nsrc/cmd/app/app\n";
    assert_eq!(at(&project, ".", "--affected src/lib/libx/x.h"), affected);
    at(&project, "src/cmd", "--export compdb --export-to db.json");
    assert_eq!(project.read("src/cmd/db.json").matches("\"file\"").count(), 2);
    assert!(at(&project, "src/cmd/app", "-n -F two.o").contains("two.c"));
    assert_eq!(
        at(&project, &format!("{OBJECTS}/cmd/app"), "--clean"),
        "config.h\none.o\ntwo.o\napp\n"
    );
    at(&project, ".", "--clean && $M --clean");
    assert_eq!(made(&project), "version.h\n");
}

#[test]
fn tests_and_audits_cover_the_component_at_hand() {
    let project = tree();
    let audit = project.shell("cd src/cmd/app && $M --audit").stderr;
    assert!(audit.contains("undeclared input config.h") && !audit.contains("cmd/other"), "{audit}");
    let tested = at(&project, "src/cmd/app/code", "test");
    assert!(tested.contains("tested cmd/app") && !tested.contains("tested cmd/other"), "{tested}");
    assert!(at(&project, ".", "test").contains("tested cmd/other"));
}

#[test]
fn an_object_directory_keeps_its_host_type_and_a_mamfile_of_ones_own_is_left_alone() {
    let project = tree();
    at(&project, ".", "HOSTTYPE=cross.cpu");
    project.shell("cd arch/cross.cpu/src/cmd/other && rm other && $M && test -f other").success();
    project.mamfile("scratch/Mamfile", "make mine\nexec - touch mine\ndone");
    at(&project, "scratch", "");
    assert!(project.has("scratch/mine") && !project.has("arch/toy.cpu"));
}

#[test]
fn a_tree_whose_script_would_use_nmake_is_built_from_its_mamfiles() {
    let project = tree();
    project.write("src/cmd/nmake/README", "");
    at(&project, "src/cmd/app", "CCFLAGS=-DA two.o");
    assert_eq!(made(&project), "config.h tool two.o version.h\n");
    at(&project, ".", "");
    assert_eq!(project.read(&format!("{OBJECTS}/cmd/app/app")), "-DA\n");
}

#[test]
fn inside_use_mamake_is_ours() {
    let project = tree();
    let output =
        project.run(&["--wrap", "bin/package", "use", "-", "cd src/cmd/other; mamake"]).success();
    assert!(output.contains("+ touch other"), "{output}");
}

#[test]
fn feature_tests_do_not_race_for_their_directory() {
    let project = tree();
    let test = "exec - test -d FEATURE || { sleep 1; mkdir FEATURE; }; touch %{@}";
    project.mamfile(
        "src/cmd/other/Mamfile",
        &format!("make install virtual\nloop F a b\nmake FEATURE/%{{F}}\n{test}\ndone\ndone\ndone"),
    );
    project.write("src/cmd/other/features/a", "");
    at(&project, "src/cmd/other", "-j2");
    assert_eq!(project.shell("ls arch/*/src/cmd/other/FEATURE").success(), "a\nb\n");
}

#[test]
fn an_old_script_is_spared_the_job_limit() {
    let project = Project::new("make all virtual notrace\nexec - echo $MAKEFLAGS\ndone");
    project.program("bin/package", "echo \"$*\"; mamake");
    let output = project.run(&["--wrap", "bin/package", "make", "-j", "4", "A=1"]).success();
    assert!(output.starts_with("make A=1\n-j4 "), "{output}");
}

#[test]
#[cfg(feature = "sandbox")]
fn a_sandbox_takes_no_grant_from_the_recorded_variables() {
    let project = tree();
    at(&project, "src/cmd/app", "--sandbox two.o");
    assert_eq!(made(&project), "config.h tool two.o version.h\n");
    assert!(at(&project, "src/cmd/app", "--sandbox --list").contains("\ntwo.o\n"));
    let outside = Project::empty();
    let variables = format!(
        "mamake variables 1\nargument INSTALLROOT {0}\nargument CC {0}/bin/cc\n",
        outside.root().display()
    );
    project.write(&format!("{OBJECTS}/.mamake/variables"), variables);
    assert!(
        !at(&project, ".", "--sandbox --show-grants").contains(outside.root().to_str().unwrap())
    );
}

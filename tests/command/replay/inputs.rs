//! What makes a target out of date or a stored run a miss, and what does not.

use super::{check, in_dialects};
use crate::common::Project;

#[test]
fn a_stat_of_a_file_outside_the_project_counts_by_content() {
    check(
        "echo 1 >../in; rule out '' 'test -f ../in; : >out'; quietly; touch ../in; build; echo 2 >../in; build",
        "ran 0, restored 0; ran 1, restored 0",
    );
}

#[test]
fn a_listing_counts_by_kinds_and_by_the_directorys_mode() {
    check(
        "mkdir d; touch d/a; rule out '' 'find d -type f >out'; quietly
         rm d/a; mkdir d/a; touch d/a/x; quietly; cat out; chmod 700 d; build",
        "d/a/x; ran 1, restored 0",
    );
    check(
        "mkdir d; rule out '' 'stat -c %a d >out'; quietly; chmod 700 d; quietly; cat out",
        "700",
    );
}

#[test]
fn a_listing_shows_what_is_written_earlier_and_what_is_no_longer_a_target() {
    check(
        "cp M*file ../empty; again() { cp ../empty M*file; }; echo a >a.txt; list() { rule out '' 'cat *.txt >out'; }
         list; rule b.txt '' 'echo b >b.txt'; quietly; build; cat out
         again; rule c.txt '' 'echo c >c.txt'; list; rule b.txt '' 'echo b >b.txt'; rm b.txt; quietly; xargs <out
         again; list; echo mine >b.txt; quietly; xargs <out",
        "ran 0, restored 0; a; a c; a mine c",
    );
}

#[test]
fn a_changed_variable_remakes_what_can_read_it_and_nothing_else() {
    check(
        "mkdir 1 2; echo one >1/h; echo two >2/h; echo '#include <h>' >x.c; echo 'echo $FLAVOUR' >script
         rule a '' 'cc -E -P x.c >a'; rule b '' 'sh script >b'; rule c '' 'echo >c'
         export CPATH=1 FLAVOUR=1; quietly; CPATH=2; build; said 'variable CPATH changed'; FLAVOUR=2; build
         export UNHEARD_OF=1; build; cat a b; rm c; build; said 'another value for CPATH, FLAVOUR, UNHEARD_OF'",
        "ran 1, restored 0; said variable CPATH changed; ran 1, restored 0; ran 0, restored 0; two; 2; \
         ran 1, restored 0; said another value for CPATH, FLAVOUR, UNHEARD_OF",
    );
}

#[test]
fn a_variable_that_a_makefile_exports_counts() {
    for (dialect, export) in [("bmake", ".export V"), ("nmake", "export V")] {
        let script = format!(
            "printf 'V=1\\n{export}\\n' >>Makefile; echo 'echo $V' >script; rule out '' 'sh script >out'
             quietly; sed -i s/V=1/V=2/ Makefile; quietly; cat out; build"
        );
        in_dialects(&[dialect], &script, "2; ran 0, restored 0");
    }
}

#[test]
fn path_counts_by_the_programs_that_it_leads_to() {
    check(
        "mkdir a b c; for d in a b; do printf '#!/bin/sh\\necho %s\\n' $d >$d/tool; chmod +x $d/tool; done
         rule out '' 'tool >out'; PATH=$PWD/a:$PATH; quietly; PATH=$PWD/c:$PATH; build
         cp b/tool c; build; said 'PATH leads to another tool'; cat out",
        "ran 0, restored 0; ran 1, restored 0; said PATH leads to another tool; b",
    );
}

#[test]
fn a_session_variable_counts_only_where_it_is_named() {
    check(
        "echo 'echo $CI_JOB_ID' >script; echo 'char *s = \"DISPLAY CI_JOB_ID\";' >x.c
         rule a '' 'sh script >a'; rule b '' 'cc -c x.c -o b'; rule c '' 'env >c'; quietly
         export DISPLAY=:1 GITHUB_RUN_ID=2 TERM=vt100; rm a b c; build; export CI_JOB_ID=7; build; cat a",
        "ran 1, restored 2; ran 2, restored 0; 7",
    );
    check(
        "rule out '' 'echo >out'; quietly; rm out; export SSH_PORT=22; build; said SSH_PORT",
        "ran 1, restored 0; said SSH_PORT",
    );
}

#[test]
fn more_variables_can_be_ignored() {
    check(
        "echo 'echo $OUR_JOB' >script; rule a '' 'sh script >a'; rule b '' 'echo >b'; quietly
         for n in 1 2 1; do rm a b; export OUR_JOB=$n; build --cache-ignore 'OUR_*'; cat a; done",
        "ran 1, restored 1; 1; ran 1, restored 1; 2; ran 0, restored 2; 1",
    );
    Project::empty().run(&["--cache-ignore", "A=1"]).fails_with(2, "give the name of a variable");
}

#[test]
fn what_asks_about_the_machine_is_a_miss_on_another() {
    let rules = "echo 'flags : fpu' >../cpuinfo; echo 'int main() {}' >x.c
        rule a '' 'uname -n >a'; rule b '' 'uname -sm >b'; rule c '' 'bash -c \"echo \\$HOSTNAME\" >c'
        rule d '' 'grep flags /proc/cpuinfo >d || :'; rule e '' 'cc -march=native -c x.c -o e || : >e'
        rule f '' 'cc x.c -o probe; ./probe >f'; rule g '' 'bash -c \"cc -c x.c -o g\"'";
    let on = |change: &str| {
        format!(
            "rm -f ? probe; unshare -rmu sh -c '{change} && exec \"$@\"' - \"$M\" --dialect $DIALECT $FLAGS --cache=../store \
             --explain >../log 2>&1; grep -c '# restored' ../log"
        )
    };
    let runs =
        [on("true"), on("true"), on("hostname other"), on("mount --bind ../cpuinfo /proc/cpuinfo")];
    check(&format!("{rules}\n{}", runs.join("\n")), "0; 7; 5; 4");
}

#[test]
fn a_source_with_the_time_is_cached_only_under_source_date_epoch() {
    check(
        "echo __TIME__ >x.c; rule out '' 'cc -E x.c >out'; quietly; said __TIME__; rm out; build
         export SOURCE_DATE_EPOCH=1; rm out; quietly; rm out; build",
        "said __TIME__; ran 1, restored 0; ran 0, restored 1",
    );
    for action in ["cat x.c | cc -E - >out", "cc -E $T -x c /dev/null >out"] {
        let flags = if action.contains("$T") { "-DT=__TIME__" } else { "" };
        let script = format!(
            "echo __TIME__ >x.c; export T={flags}; rule out '' '{action}'; quietly; rm out; build"
        );
        in_dialects(&["mamake"], &script, "ran 1, restored 0");
    }
}

#[test]
fn standard_input_counts_through_any_descriptor_if_it_is_read() {
    for (code, second) in [
        ("exec 3<&0; read -u 3 x", "2"),
        ("exec 7<&0 </dev/null; read -u 7 x", "2"),
        ("exec {n}<&0; read -u $n x", "2"),
        ("exec 9<&0; exec 4<&9; read -u 4 x", "2"),
        ("exec 7<&0; read x <rules; x=$RANDOM$RANDOM", "the same"),
    ] {
        let script = format!(
            "echo '{code}; echo $x' >script; rule out '' 'bash script >out'
             echo 1 | quietly; mv out ../first; echo 2 | quietly; cmp -s out ../first && echo the same || cat out"
        );
        in_dialects(&["mamake"], &script, second);
    }
}

#[test]
fn serial_and_parallel_builds_share_results_unless_the_lines_could_tell() {
    check("rule out '' 'echo a >out'; quietly; rm out; build -j2", "ran 0, restored 1");
    for (first_line, outcome) in
        [("echo a >side", "ran 0, restored 1; ."), ("cd sub", "ran 1, restored 0; sub")]
    {
        let script = format!(
            "mkdir sub; printf 'all: out\\nout:\\n\\t{first_line}\\n\\ttouch here %s/out\\n' $PWD >>Makefile
             quietly; rm out here; build -j2; dirname $(find * -name here)"
        );
        in_dialects(&["bmake"], &script, outcome);
    }
}

#[test]
fn a_build_from_the_top_and_one_from_a_subdirectory_share_results() {
    check(
        "rule out '' 'echo $X >out'; cd ..; cp \"$M\" other; export MAMAKEFLAGS=--cache=$PWD/store
         case $DIALECT in
         mamake) printf 'make all virtual\\nexec - ${MAMAKE} -C build\\ndone\\n' >Mamfile; X=1 ./other --wrap mamake ;;
         bmake) printf 'all:\\n\\tcd build && ${MAKE}\\n' >Makefile; ./other --dialect bmake -r -j2 X=1 ;;
         nmake) printf 'rules\\nall : .VIRTUAL\\n\\tcd build; $(MAKE)\\n' >Makefile; X=1 ./other --dialect nmake ;;
         esac >&2
         cd build; rm out; if test $DIALECT = bmake; then build X=1; else export X=1; build; fi; cat out",
        "ran 0, restored 1; 1",
    );
}

#[test]
fn what_a_later_directory_installs_outdates_nothing_in_an_earlier_one() {
    let project = Project::empty();
    project.mamfile(
        "root/src/a/Mamfile",
        "make out\nexec - ls ../../lib >out; test -f ../../lib/b || :\ndone",
    );
    project.mamfile("root/src/b/Mamfile", "make all virtual\nexec - touch ../../lib/b\ndone");
    let build = || {
        let script = "export INSTALLROOT=$PWD/root; mkdir -p root/lib; $M --cache=store -e -C root/src -r '*' 2>&1";
        project.shell(script).success().contains("make out")
    };
    assert_eq!([build(), build(), build()], [true, false, false]);
    project.write("root/lib/mine", "");
    assert!(build());
}

#[test]
fn without_a_tracer_there_is_one_warning_and_a_plain_build() {
    let project = Project::empty();
    project.write(
        "deny.c",
        "#include <errno.h>\n#include <linux/filter.h>\n#include <linux/seccomp.h>\n#include <sys/prctl.h>\n\
         #include <sys/syscall.h>\n#include <unistd.h>
         int main(int count, char **words) {
             struct sock_filter code[] = {
                 BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
                 BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_process_vm_readv, 0, 1),
                 BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
                 BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
             struct sock_fprog program = {4, code};
             prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
             return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) || execv(words[1], words + 1);
         }",
    );
    project.mamfile(
        "build/Mamfile",
        "make a\nmakp in\nexec - cat in hidden >a\ndone\nmake b\nexec - : >b\ndone",
    );
    project.shell("cc deny.c -o deny; echo 1 >build/in; echo 1 >build/hidden").success();
    for (change, actions) in [("", 2), ("", 0), ("echo 2 >build/in;", 1)] {
        let run = project.shell(&format!("{change} ./deny $M --cache=store -e -C build"));
        let count = |text| run.stderr.matches(text).count();
        assert_eq!(
            [count("warning"), count("--cap-add"), count("# reason")][..],
            [1, 1 + actions, actions],
            "{run:#?}"
        );
    }
    project.write("build/hidden", "3\n");
    assert_eq!([project.outcome(), project.outcome()], ["ran", "up to date"]);
    assert_eq!(project.read("build/a"), "2\n3\n");
}

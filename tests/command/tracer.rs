//! The tracer misses no input, however an action reads it.

use crate::common::Project;

/// Builds, changes something undeclared, and expects the action to run again and give `expected`.
#[track_caller]
fn assert_detects(project: &Project, change: &str, expected: &str) {
    assert_eq!([project.outcome(), project.outcome()], ["ran", "up to date"], "{change}");
    project.shell(&format!("cd build && {change}")).success();
    assert_eq!([project.outcome(), project.outcome()], ["ran", "up to date"], "{change}");
    assert_eq!(project.read("build/out").trim(), expected, "{change}");
}

fn compile(project: &Project, flags: &str, source: &str) {
    let headers = ["fcntl", "pthread", "stdio", "stdlib", "sys/stat", "sys/syscall", "unistd"];
    let includes = headers.map(|name| format!("#include <{name}.h>\n")).concat();
    let show = "static void *show(void *fd) { char c; while (read((long)fd, &c, 1) == 1) putchar(c); return 0; }";
    project.write("tool.c", format!("#define _GNU_SOURCE\n{includes}{show}\n{source}"));
    project.shell(&format!("cc -w -pthread {flags} tool.c -o tool")).success();
}

#[test]
fn shells_and_their_tools() {
    for (action, change, expected) in [
        ("(cd d && cat ../d/./in) >out", "echo 2 >d/in", "2"),
        ("cat link/in >out", "echo 2 >d/in", "2"),
        ("cat link/in >out", "ln -sfn e link", "other"),
        ("cat link/../in >out", "ln -sfn e/sub link", "other"),
        ("readlink link >out", "ln -sfn e link", "e"),
        ("cat dangling >out || echo none >out", "echo 2 >nowhere", "2"),
        ("cat no/such/in >out || echo none >out", "mkdir -p no/such; echo 2 >no/such/in", "2"),
        ("test -x d/in; echo $? >out", "chmod +x d/in", "0"),
        ("ls d >out", "mv d/in d/renamed", "renamed"),
        ("find e -name 'n*' >out", "touch e/sub/new", "e/sub/new"),
        ("cat /proc/self/cwd/d/in >out", "echo 2 >d/in", "2"),
        ("cat /dev/fd/3/in 3<d >out", "echo 2 >d/in", "2"),
        ("rm -f t; ln d/in t; cat t >out; rm t", "echo 2 >d/in", "2"),
        ("cp -r d t; mv t u; cat u/in >out; rm -r u", "echo 2 >d/in", "2"),
        ("cat ../outside >out", "echo 2 >../outside", "2"),
        ("seq 1 >out", "echo 'echo mine' >seq; chmod +x seq", "mine"),
        ("./script >out", "cp /bin/echo interpreter", "./script"),
    ] {
        let project = Project::making_out(action);
        let set_up = "echo 1 >outside; cd build; mkdir -p d e/sub; echo 1 >d/in; echo top >in; echo other >e/in; \
            ln -s d link; ln -s nowhere dangling; cp /bin/true interpreter; echo '#!./interpreter' >script; chmod +x script";
        project.shell(set_up).success();
        assert_detects(&project, change, expected);
    }
}

#[test]
fn static_programs_threads_and_calls_relative_to_a_descriptor() {
    for main in [
        r#"show((void *)(long)open("d/in", 0));"#,
        r#"show((void *)syscall(SYS_openat, open("d", O_PATH), "in", 0));"#,
        r#"fchdir(open("d", 0)); show((void *)(long)open("in", 0));"#,
        r#"long how[3] = {0}; show((void *)syscall(437, AT_FDCWD, "d/in", how, sizeof how));"#,
        r#"pthread_t t; pthread_create(&t, 0, work, 0); pthread_join(t, 0);"#,
        r#"char *a[] = {"cat", "d/in", 0}; if (!vfork()) fexecve(open("/bin/cat", 0), a, environ); wait(0);"#,
    ] {
        let project = Project::making_out("env -i ../tool >out");
        let work =
            r#"void *work(void *_) { chdir("d"); return show((void *)(long)open("in", 0)); }"#;
        compile(&project, "-static", &format!("{work}\nint wait(int *);\nint main() {{ {main} }}"));
        project.write("build/d/in", "1");
        assert_detects(&project, "echo 2 >d/in", "2");
    }
}

#[test]
fn a_shared_library_of_a_tool() {
    let project = Project::making_out("../tool >out");
    let library = |n| {
        format!(
            "echo 'int n = {n};' | cc -shared -fPIC -xc - -o {}",
            project.path("libn.so").display()
        )
    };
    project.shell(&library(1)).success();
    compile(
        &project,
        "-Wl,--no-as-needed $PWD/libn.so",
        r#"extern int n; int main() { printf("%d", n); }"#,
    );
    assert_detects(&project, &library(2), "2");
}

/// The preload library handles only files that are some seconds old.
#[test]
fn a_compiler_with_headers_that_are_not_new() {
    let cases = [
        ("echo 2 >b/sub/h.h", "2"),
        ("mkdir a/sub; echo 3 >a/sub/h.h", "3"),
        ("ln -sfn c link", "other"),
        ("echo 4 >nowhere", "4"),
    ];
    let projects = cases.map(|_| {
        let project = Project::making_out("cc -E -P -isystem d -isystem a -isystem $PWD/a/../link x.c >out");
        let set_up = "cd build; mkdir -p a b/sub c/sub d/sub; echo 1 >b/sub/h.h; echo other >c/sub/h.h; ln -s b link; \
            ln -s ../../nowhere d/sub/h.h; echo '#include <sub/h.h>' >x.c";
        project.shell(set_up).success();
        project
    });
    std::thread::sleep(std::time::Duration::from_secs(5));
    for (project, (change, expected)) in projects.iter().zip(cases) {
        assert_detects(project, change, expected);
    }
}

#[test]
fn a_compiler_gets_the_preload_library_and_no_variable_shows_it() {
    let project = Project::making_out("cc -B./ -c x.c -o out; env >variables");
    project.program("build/as", "#!/bin/sh\ncat /proc/$PPID/maps >maps; exec /usr/bin/as \"$@\"\n");
    project.write("build/x.c", "int x;");
    assert_eq!(project.outcome(), "ran");
    assert!(project.read("build/maps").contains("/memfd:mamake"));
    assert!(!project.read("build/variables").contains("LD_"));
}

#[test]
fn sigchld_does_not_make_a_stat_fail() {
    let project = Project::making_out("../tool >out");
    let main = r#"
        #include <signal.h>
        void handle(int _) {}
        int main() {
            struct sigaction action = {handle};
            struct stat found;
            int failures = 0, parent = getpid(), child;
            sigaction(SIGCHLD, &action, 0);
            if (!(child = fork())) for (;;) kill(parent, SIGCHLD), usleep(20);
            for (int i = 0; i < 20000; i++) failures += stat("Mamfile", &found) != 0;
            kill(child, SIGKILL);
            printf("%d", failures);
        }"#;
    compile(&project, "", main);
    project.cached(&[]).success();
    assert_eq!(project.read("build/out"), "0");
}

#[test]
fn a_long_script_is_no_input_of_its_own() {
    let project = Project::making_out(&format!(": {}\necho >out", "x".repeat(200_000)));
    assert_eq!([project.outcome(), project.outcome()], ["ran", "up to date"]);
}

//! What a build can read and write without being granted more.

use crate::common::{CommandExt, Project};
use crate::setup::{LANDLOCK, MODES, NAMESPACES};
use std::fs;
use std::os::unix::fs::symlink;

#[test]
fn a_build_compiles_and_is_then_up_to_date() {
    for mode in MODES {
        let project = Project::for_sandbox();
        project.write("hello.c", "int puts(const char *); int main(void) { puts(\"hello\"); }\n");
        let rule = "make hello notrace\nmakp hello.c\nexec - echo cc; cc -o hello hello.c\ndone\n";
        project.mamfile("Mamfile", rule);
        project.run(&[mode]).prints("cc\n");
        project.shell("./hello").prints("hello\n");
        project.run(&[mode]).prints("");
    }
}

#[test]
fn no_path_leads_an_action_outside() {
    for mode in MODES {
        let project = Project::running(
            "for d in OUTSIDE link ../outside /proc/1/root/OUTSIDE; do\n\
             cat $d/note; echo x >$d/new; true >$d/note; ln $d/note hard; done\n\
             echo finished",
        );
        symlink(project.outside(), project.path("link")).unwrap();
        project.run(&[mode]).prints("finished\n");
        project.shell("ls ../outside; cat ../outside/note").prints("note\nprivate\n");
        assert!(!project.has("hard"));
    }
}

#[test]
fn the_engine_and_its_expansions_are_confined() {
    for mode in MODES {
        let project = Project::for_sandbox();
        let outside = project.outside();
        project.action("../outside/x.mam", "echo included");
        project.mamfile("Mamfile", &format!("incl {outside}/x.mam\n"));
        project.run(&[mode]).fails_saying(&["x.mam"]);

        project.action("Mamfile", "echo \"[%{A@cat OUTSIDE/note; true}]\"");
        project.run(&[mode, "A=a"]).prints("[]\n");
    }
}

#[test]
fn sources_are_read_only_and_keep_their_place_beside_the_objects() {
    for mode in MODES {
        let project = Project::for_sandbox();
        project.write("src/d/in", "text\n");
        project.action("src/d/Mamfile", "cat ../../src/d/in; echo x >>../../src/d/in || echo no");
        fs::create_dir_all(project.path("obj/d")).unwrap();
        let views = format!("{}:{}", project.absolute("obj"), project.absolute("src"));
        project
            .mamake_command(&[mode, "-C", "obj/d"])
            .env("VPATH", views)
            .run()
            .prints("text\nno\n");
    }
}

#[test]
fn installroot_is_created_and_writable_inside_a_read_only_packageroot() {
    for mode in MODES {
        let project = Project::for_sandbox();
        project.action("d/Mamfile", "echo x >%{INSTALLROOT}/x; touch $PACKAGEROOT/y || echo no");
        let installroot = format!("INSTALLROOT={}", project.absolute("arch/host"));
        let mut command = project.mamake_command(&[mode, "-C", "d", &installroot]);
        command.env("PACKAGEROOT", project.root()).run().prints("no\n");
        assert_eq!(project.read("arch/host/x"), "x\n");
    }
}

#[test]
fn sources_beneath_the_build_directory_are_read_only_or_refused() {
    let project = Project::running("touch src/new || echo no");
    project.write("src/in", "");
    let views = format!("VPATH={}:{}", project.absolute(""), project.absolute("src"));
    project.run(&[NAMESPACES, &views]).prints("no\n");
    project.run(&[LANDLOCK, &views]).fails_saying(&["cannot keep it read-only", "--write"]);
    project.run(&[LANDLOCK, &views, "--write", "src"]).prints("");
}

#[test]
fn the_system_is_read_only_and_its_settings_are_hidden() {
    let project = Project::running(
        "for f in /usr/bin / /etc/passwd /mamake/bin/mamake /proc/sys/kernel/core_pattern; do\n\
         test -w $f && echo can write $f; done\n\
         for f in /etc/shadow /etc/machine-id /home /root /run /sys /var /proc/1; do\n\
         test -e $f && echo can see $f; done; echo finished",
    );
    project.run(&[NAMESPACES]).prints("finished\n");
}

#[test]
fn home_and_temporary_files_are_private_and_start_empty() {
    for mode in MODES {
        let project = Project::running("ls -A $HOME; ls $TMPDIR/x; touch $HOME/x $TMPDIR/x");
        project.run(&[mode]).prints("");
        project.run(&[mode]).prints("");
        assert_eq!(fs::read_dir(project.temporary()).unwrap().count(), 0);
    }
}

#[test]
fn devices_work() {
    for mode in MODES {
        let script = "head -c 4 /dev/urandom | wc -c; echo x >/dev/null && echo y >/dev/stdout";
        Project::running(script).run(&[mode]).prints("4\ny\n");
    }
    let script = "touch /dev/shm/x && exec 3<>/dev/ptmx && ls /dev/pts";
    Project::running(script).run(&[NAMESPACES]).prints("0\nptmx\n");
}

//! The calls that change another process of the same user.

use crate::common::{CommandExt, Project};
use crate::setup::{LANDLOCK, MODES, NAMESPACES};

/// Makes each call for the process id in its argument, and prints those that succeed.
const CHANGER: &str = r#"
#define _GNU_SOURCE
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>
#define TRY(call, ...) if (syscall(SYS_##call, __VA_ARGS__) == 0) puts(#call)
int main(int count, char **arguments) {
    long id = atol(arguments[1]), zero = 0;
    struct rlimit64 limit = {50, 50};
    struct { int size, policy; long flags; int nice, rest[7]; } attributes = {48, 0, 0, 19};
    cpu_set_t processors;
    sched_getaffinity(0, sizeof processors, &processors);
    TRY(prlimit64, id, RLIMIT_NOFILE, &limit, NULL);
    TRY(setpriority, PRIO_PROCESS, id, 19);
    TRY(ioprio_set, 1, id, 3 << 13);
    TRY(sched_setparam, id, &zero);
    TRY(sched_setscheduler, id, SCHED_BATCH, &zero);
    TRY(sched_setaffinity, id, sizeof processors, &processors);
    TRY(sched_setattr, id, &attributes, 0);
    return 0;
}
"#;

const ALL: &str = "prlimit64\nsetpriority\nioprio_set\nsched_setparam\nsched_setscheduler\n\
                   sched_setaffinity\nsched_setattr\n";

fn changing(script: &str) -> Project {
    let project = Project::running(script);
    project.write("changer.c", CHANGER);
    project.shell("cc -o changer changer.c").prints("");
    project
}

#[test]
fn a_process_outside_cannot_be_changed() {
    let project = changing("./changer $(cat id)");
    // The kernel itself shields a process that has capabilities, so this one gives up any.
    let beside = |options: &str| {
        let script = format!("echo $$ >id; $M {options}; true");
        let mut command =
            project.shell_command("unshare -U --map-user=1 --map-group=1 sh -c \"$SCRIPT\"");
        command.env("SCRIPT", script).run()
    };
    beside("").prints(ALL);
    for mode in MODES {
        beside(mode).prints("");
    }
}

#[test]
fn a_process_can_change_itself_and_read_the_limits_of_another() {
    let project = changing("./changer 0; prlimit --pid $$ --nofile --noheadings --raw -o SOFT");
    for mode in MODES {
        project.run(&[mode]).prints(&format!("{ALL}1024\n"));
    }
    project.action("Mamfile", "./changer $$; true");
    project.run(&[NAMESPACES]).prints(ALL);
    project.run(&[LANDLOCK]).prints("");
}

/// In a terminal, an action's process group holds its caller too.
#[test]
fn the_priority_of_the_own_process_group_cannot_be_changed() {
    let project = Project::running(
        "command -v renice ionice >/dev/null || exit\n\
         renice -n 19 -g 0 2>&1 | grep -c 'failed to set.*not permitted'\n\
         ionice -c 3 -P 0 2>&1 | grep -c 'not permitted'",
    );
    for mode in MODES {
        project.run(&[mode]).prints("1\n1\n");
    }
}

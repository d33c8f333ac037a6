//! What happens while actions run: signals, alarms, held output, and other runs in the directory.

use super::{project, transcript};
use crate::common::until;

fn action_until(file: &str) -> String {
    until(file).replace("$(", "$$(")
}

/// The action goes on only once the handler has run.
fn interrupted(handler: &str, signal: &str) -> String {
    let wait = action_until("handled");
    let makefile = format!(
        "rules\n{handler}\n\tprint -o handled -u3\n.DONE : .MAKE\n\tprint done\nall : first second\n\
         first :\n\tkill -{signal} $(.SYSCALL getpid); {wait}; sleep 0.2\nsecond :\n\techo second\n"
    );
    transcript(&project(&makefile), "nmake -s 2>/dev/null & wait $! 2>/dev/null; echo $?")
}

#[test]
fn a_signal_handler_decides_whether_the_run_goes_on() {
    let handler =
        |body: &str| format!(".INTERRUPT : .MAKE\n\tprint caught $(.INTERRUPT)\n\t{body}");
    assert_eq!(interrupted(&handler("set nointerrupt"), "TERM"), "caught TERM\nsecond\ndone\n0\n");
    assert_eq!(interrupted(&handler(".INTERRUPT = exit"), "USR1"), "caught USR1\ndone\n3\n");
    assert_eq!(interrupted(&handler(".INTERRUPT = die"), "TERM"), "caught TERM\ndone\n143\n");
}

#[test]
fn a_signal_can_have_a_handler_of_its_own() {
    let handler = ".INTERRUPT.USR2 : .MAKE\n\tprint $(<)";
    assert_eq!(interrupted(handler, "USR2"), ".INTERRUPT.USR2\nsecond\ndone\n0\n");
    assert_eq!(interrupted(handler, "TERM"), "done\n143\n");
}

#[test]
fn an_alarm_rings_while_an_action_runs() {
    let wait = action_until("rung");
    let makefile = format!(
        "rules\nall : wind\n\t{wait}; echo ended\nwind : .MAKE\n\talarm 0.1 ring\n\talarm 1h never\n\
         ring never : .MAKE\n\tprint $(<) $(.OUTSTANDING)\n\tprint -o rung -u3\n"
    );
    assert_eq!(transcript(&project(&makefile), "nmake -s"), "ring 1\nended\n");
}

#[test]
fn serialize_keeps_each_stream_of_an_action_together() {
    let action = |own: &str, other: &str| {
        format!(
            "echo {own}; echo {own} >&2; touch {own}.began; {}; echo {own}; echo {own} >&2",
            action_until(other)
        )
    };
    let (left, right) = (action("left", "right.began"), action("right", "left.began"));
    let project = project(&format!(
        "rules\nall : left right\nleft :\n\t{left}\nright :\n\t{right}; exit 4\n"
    ));
    let script = "nmake -s -k -j2 --serialize >out 2>err; uniq out | sort; uniq err | sort";
    let errors = "left\nmake: *** 1 action failed\nmake: *** exit code 4 making right\nright\n";
    assert_eq!(transcript(&project, script), format!("left\nright\n{errors}"));
}

#[test]
fn ignorelock_does_not_wait_for_another_run() {
    let makefile = format!(
        "rules\nslow :\n\ttouch began; {}\nquick :\n\ttouch quick\n",
        action_until("quick")
    );
    let script = format!("nmake -s & {}; nmake -K quick; wait", until("began"));
    assert_eq!(transcript(&project(&makefile), &script), "+ touch quick\n");
}

#[test]
fn query_answers_before_its_input_ends() {
    let typed = format!(
        "echo 'make out'; {}; echo 'print after'; echo quit; echo 'print never'",
        until("out")
    );
    let project = project("rules\nout :\n\ttouch out\n");
    assert_eq!(transcript(&project, &format!("{{ {typed}; }} | nmake -s query")), "after\n");
}

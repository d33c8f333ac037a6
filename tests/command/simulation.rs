//! The simulation of actions, by which tools find nested makes, against a real shell.

use crate::common::Project;
use fastrand::Rng;

const WORDS: [&str; 12] = [
    "a",
    "b",
    "$x",
    "\"$y\"",
    "${y:-b}",
    "${x%?}b",
    "${x##*a}a",
    "'a'",
    "`echo a`",
    "$(echo $x | tr ab ba)",
    "${1-a}",
    "[b]",
];

fn word(rng: &mut Rng) -> &'static str {
    rng.choice(WORDS).unwrap()
}

fn condition(rng: &mut Rng) -> String {
    match rng.u8(0..6) {
        0 => format!("test x{} = x{}", word(rng), word(rng)),
        1 => format!("[ -d ./{} ]", word(rng)),
        2 => format!("! test -z \"{}\"", rng.choice(["$x", "$y"]).unwrap()),
        3 => format!("[ \"$x\" != a -a -f {} ]", rng.choice(["Makefile", "none"]).unwrap()),
        4 => "true".into(),
        _ => "false".into(),
    }
}

/// One line of shell. Each make and each `echo` to a file adds a line to `$LOG`.
fn code(rng: &mut Rng, depth: u8, is_in_loop: bool) -> String {
    let mut statement = || {
        let inner = |rng: &mut Rng| code(rng, depth - 1, is_in_loop);
        match rng.u8(0..if depth == 0 { 8 } else { 18 }) {
            0 => format!("x={}", rng.choice(["a", "b", "ab", "$y"]).unwrap()),
            1 => format!("export y={}", rng.choice(["a", "b", "", "$x"]).unwrap()),
            2 => format!("echo {} $# >>$LOG", word(rng)),
            3 => format!("cd \"$TOP\"/{}", rng.choice(["a", "b", "a/../b"]).unwrap()),
            4 => format!("set -- {} {}", word(rng), word(rng)),
            5 if is_in_loop => {
                format!("{} && {}", condition(rng), rng.choice(["break", "continue"]).unwrap())
            }
            5..8 => format!(
                "y=$x bmake -f \"$TOP/Makefile\" V={}",
                rng.choice(["$x", "\"$*\"", "${y:-b}"]).unwrap()
            ),
            8 => format!("if {}; then {}; else {}; fi", condition(rng), inner(rng), inner(rng)),
            9 => format!(
                "for x in {} {}; do {}; done",
                word(rng),
                word(rng),
                code(rng, depth - 1, true)
            ),
            10 => {
                format!("case {} in a | ?b) {};; *) {};; esac", word(rng), inner(rng), inner(rng))
            }
            11 => format!("( {} )", code(rng, depth - 1, false)),
            12 => format!("{} && {{ {}; }}", condition(rng), inner(rng)),
            13 => format!("{} || {{ {}; }}", condition(rng), inner(rng)),
            14 => {
                format!("f{depth}() {{ {}; }}; f{depth} {}", code(rng, depth - 1, false), word(rng))
            }
            15 => format!("( {} || exit 0; {} )", condition(rng), code(rng, depth - 1, false)),
            16 => format!("sh -c '{}' sh b", code(rng, 0, false).replace('\'', "")),
            _ => format!(
                "while test $# != 0; do shift; {}; done",
                ["x=b", "bmake -f \"$TOP/Makefile\" V=$#"][rng.usize(..2)]
            ),
        }
    };
    [statement(), statement()].join("; ")
}

/// `MAMAKE_SEEDS` asks for more rounds.
#[test]
fn an_export_of_a_random_action_runs_the_makes_and_commands_that_the_shell_does() {
    let (seeds, mut without_make) =
        (std::env::var("MAMAKE_SEEDS").map_or(30, |it| it.parse().unwrap()), 0);
    for seed in 0..seeds {
        let action = format!("x=a y=; {}; :", code(&mut Rng::with_seed(seed), 2, false));
        let project = Project::new(&format!("make all virtual\nexec - set +f; {action}\ndone"));
        project.write("Makefile", "all:\n\t@echo $${PWD##*/} ${V:Q}. $$y >>$$LOG\n");
        let set_up = "export TOP=$PWD LOG=$PWD/log MAKEFLAGS=-r PATH=$PWD/bin:$PATH; : >log";
        let run = |script: &str| project.shell(&format!("{set_up}; {script}; cat log")).success();
        let expected = run("mkdir a b bin; ln -s $M bin/bmake; $M");
        assert_eq!(
            run("$M --export sh >export 2>warnings; dash export"),
            expected,
            "seed {seed}: {action}"
        );
        without_make += u64::from(
            project.read("warnings").is_empty() && !project.read("export").contains("bmake"),
        );
    }
    assert!(without_make * 2 > seeds, "only {without_make} exports need no make");
}

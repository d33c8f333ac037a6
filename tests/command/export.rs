//! `--export`, checked by the programs that read each format. `spec-tests/specs/export/` has their text.

use crate::common::Project;
use fastrand::Rng;
use serde_json::{Value, json};

const BUILDS: [(&str, &str); 5] = [
    ("sh", "dash export"),
    ("sh", "bash export"),
    ("make", "make -j3 -f export"),
    ("ninja", "ninja -j3 -f export"),
    ("mam", "$M -j3 -f export"),
];

/// Only the first takes any name.
const BUILDS_WITH_VARIABLES: [(&str, &str); 5] = [
    ("oldmake", "make -j3 -f export"),
    ("oldmake", "bmake -f export"),
    ("portable", "$M -f export"),
    ("portable", "$M --dialect mamake -f export"),
    ("nmake", "$M --dialect nmake -f export"),
];

/// Lines of shell that print something, with all that could be taken for another language's syntax.
const PRINTERS: [&str; 10] = [
    r#"printf '%s\n' 'it'\''s $5 # and 100%' "\$(x) \\n ${UNSET:-default}""#,
    "cat <<'END'\n$HOME \\\n'\"`\nEND",
    "printf '%s\\n' a\\\nb '%'{ \"%{OPEN}\"",
    "for word in * x; do\ncase $word in\n\\*) echo star ;;\nx) echo \"$word\"\nesac\ndone",
    "twice é\t# a comment",
    "false",
    "echo $# ${changed-no}; changed=yes",
    "cat <<END\n%{INDENTED}\nEND",
    "echo '$$ | $: $'",
    "cat previous.log 2>/dev/null",
];

fn random_mamfile(rng: &mut Rng, level: u8, stems: &[&str]) -> String {
    let mut text = format!(
        "setv MAMAKE_STRICT {level}\nsetv P %\nsetv OPEN %{{P}}{{x\nshim - twice() {{\nshim - echo \"$1$1#\"\nshim - }}\n"
    );
    let (mut open, mut done) = (Vec::<(String, u8)>::new(), Vec::<(String, u8)>::new());
    let count = rng.usize(2..9);
    while open.len() + done.len() < count || !open.is_empty() {
        let index = open.len() + done.len();
        match rng.u8(0..5) {
            0 | 1 if index < count => {
                let name = format!("{}{index}", rng.choice(stems).unwrap());
                let kind = rng.u8(0..6);
                text += &format!(
                    "make {name}{}\n",
                    ["", " dontcare", " virtual"].get(usize::from(kind)).unwrap_or(&"")
                );
                open.push((name, kind));
            }
            2 if !done.is_empty() => text += &format!("prev {}\n", rng.choice(&done).unwrap().0),
            _ => {
                let Some((name, kind)) = open.pop() else { continue };
                let quoted = |name: &str| format!("'./{}'", name.replace('\'', r"'\''"));
                let printers = (0..rng.usize(1..4))
                    .map(|_| *rng.choice(&PRINTERS).unwrap())
                    .collect::<Vec<_>>()
                    .join("\n");
                let code = match kind {
                    0 => format!("echo source >{}", quoted(&name)),
                    1 => String::new(),
                    // It runs alone, so what comes later sees this.
                    2 => format!("echo {index} >>previous.log"),
                    _ => format!(
                        "{{\n{}\n}} >{}; true",
                        printers.replace("cat previous.log", "cat none"),
                        quoted(&name)
                    ),
                };
                text.extend(code.lines().map(|line| format!("exec - {line}\n")));
                text += "done\n";
                done.push((name, kind));
            }
        }
    }
    let files = done.iter().filter(|rule| !matches!(rule.1, 1 | 2));
    let (prevs, names): (String, String) = files
        .map(|(name, _)| {
            (format!("prev {name}\n"), format!(" './{}'", name.replace('\'', r"'\''")))
        })
        .unzip();
    text + &format!(
        "make last\n{prevs}exec - cat </dev/null previous.log{names} >last 2>/dev/null; true\ndone\n"
    )
}

/// `MAMAKE_SEEDS` asks for more rounds.
#[test]
fn every_export_of_a_random_mamfile_leaves_the_files_that_mamake_does() {
    for seed in 0..std::env::var("MAMAKE_SEEDS").map_or(25, |count| count.parse().unwrap()) {
        let mut rng = Rng::with_seed(seed);
        let level = rng.u8(4..=5);
        let stems = ["f", ".v", "x,@", "a$b", "q'", "d\"", "-x", "é&"];
        let has_plain_names = seed % 3 == 0;
        let text = random_mamfile(&mut rng, level, &stems[..if has_plain_names { 3 } else { 8 }]);
        let files_after = |build: &str| {
            let project = Project::empty();
            project.write("Mamfile", &text);
            let list = "rm -rf export .mamake .ninja_log; find . -type f | sort | xargs -d '\\n' tail -v -n 99";
            let run = project
                .shell(&format!("export INDENTED='a\n\t b \r'; {{ {build}; }} >&2 && {list}"));
            assert_eq!(run.code, Some(0), "seed {seed}, {build}\n{text}\n{run:#?}");
            run.stdout
        };
        let expected = files_after("$M");
        let with_variables = &BUILDS_WITH_VARIABLES[..if has_plain_names { 5 } else { 1 }];
        let bmake = (!text.contains("a$b")).then_some(("make", "bmake -f export"));
        for (format, build) in BUILDS.into_iter().chain(bmake).chain(with_variables.iter().copied())
        {
            let files = files_after(&format!("$M --export {format} >export && {build}"));
            assert_eq!(files, expected, "seed {seed}, {build}\n{text}");
        }
    }
}

#[test]
fn make_and_ninja_remake_what_mamake_would_and_no_more() {
    for (format, build) in &BUILDS[2..] {
        let project = Project::new(
            "make greet virtual\nexec - :\ndone\nmake x.o\nprev greet\nmakp skipped ignore\nmakp gone.h dontcare\n\
             make x.c\nmake gen.h\nmakp deep.h\nexec - echo gen >>log; test -f gen.h || : >gen.h\ndone\nmakp x.h\ndone\n\
             exec - echo x >>log; : >x.o\ndone\nmake y.o\nprev x.h\nexec - echo y >>log; : >y.o\ndone",
        );
        project
            .shell(&format!("touch -d @9999 x.c x.h deep.h skipped; $M --export {format} >export"))
            .success();
        let after = |edit: &str| {
            let lines = project
                .shell(&format!("sleep 0.05; touch {edit}; : >log; {build} >/dev/null && sort log"))
                .success();
            lines.replace('\n', " ")
        };
        let expected = ["gen x y ", "", "", "x y ", "gen x "];
        assert_eq!(["other", "other", "skipped", "x.h", "deep.h"].map(after), expected, "{format}");
    }
}

#[test]
fn a_failure_stops_an_exported_build_and_removes_its_target() {
    for (format, build) in BUILDS {
        let project = Project::new(
            "make b\nmake a\nexec - set -e; echo half >a; false; true\ndone\nexec - touch b\ndone",
        );
        let run = project.shell(&format!("$M --export {format} >export; {build}"));
        assert!(run.code != Some(0) && !project.has("a") && !project.has("b"), "{build}: {run:#?}");
    }
}

#[test]
fn directories_are_exported_as_one_build_once_their_libraries_are_there() {
    let project = Project::empty();
    let install = "make %{INSTALLROOT}/lib/libx.a\nprev libx.a\nexec - cp %{<} %{@}\ndone";
    project.mamfile(
        "lib/libx/Mamfile",
        &format!("make libx.a\nmakp x\nexec - cp x libx.a\ndone\n{install}"),
    );
    project.mamfile("cmd/app/Mamfile", "make app\nbind -lx\nexec - cat %{mam_libx} >app\ndone");
    project.write("lib/libx/x", "1");
    let shell = |script: &str| project.shell(&format!("export INSTALLROOT=$PWD; {script}"));
    let run = shell("$M -r '*/*' --export sh");
    assert!(run.stdout.is_empty() && run.stderr.contains("cmd/app/Mamfile:3:"), "{run:#?}");
    run.fails_with(1, "build lib/libx first");
    for (format, build) in BUILDS {
        let export = format!(
            "$M -r '*/*' && $M -r '*/*' --export {format} >export && $M -r '*/*' --clean >&2"
        );
        let twice = format!(
            "for n in 2 3; do sleep 0.05; echo $n >lib/libx/x; {build} >&2; cat cmd/app/app; done"
        );
        assert_eq!(
            shell(&format!("{export} && ! test -e lib/libx.a && {twice}")).success(),
            "2\n3\n",
            "{build}"
        );
    }
}

#[test]
fn a_graph_can_be_narrowed_to_a_target_and_rid_of_headers() {
    let project = Project::new(
        "make a.o\nmake a.c\nmake a.h\nmakp b.h\nmakp b.in\ndone\ndone\nexec - :\ndone\nmake \\N&lt;\"\\\nprev b.h\nexec - :\ndone",
    );
    let labels = |options: &str| {
        let svg = project.shell(&format!("$M --export dot {options} | dot -Tsvg")).success();
        let texts = svg
            .split("</text>")
            .filter_map(|piece| Some(piece.rsplit_once("<text")?.1.split_once('>')?.1.to_owned()));
        texts.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(labels("a.o --fold-headers"), "a.c + 2 headers a.o");
    assert!(labels("").ends_with("\\N&amp;lt;&quot;\\"), "{}", labels(""));
}

#[test]
fn json_of_version_1() {
    let project = Project::empty();
    project.write("Mamfile", b"setv MAMAKE_STRICT 5\nmake out notrace\nmakp \xe9 dontcare\nexec - echo \"\\\x01\"\ndone\nprev out\nmakp end virtual\n");
    let rule = |id, name: Value, path: Value, lines, prerequisites: &[u8], waits: &[u8], action| {
        json!({"id": id, "name": name, "path": path, "directory": ".", "virtual": id == 2, "dontcare": id == 0,
            "ignore": false, "file": "Mamfile", "lines": lines, "prerequisites": prerequisites, "waits_for": waits, "action": action})
    };
    let action = json!({"prelude": "case $PATH in .:*|:*) ;; *) PATH=.:$PATH ;; esac\nset -f\n", "script": "echo \"\\\u{1}\""});
    let rules = [
        rule(0, json!([0xe9]), json!([0xe9]), [3, 3], &[], &[], Value::Null),
        rule(1, json!("out"), json!("out"), [2, 5], &[0], &[], action),
        rule(2, json!("end"), Value::Null, [7, 7], &[], &[1], Value::Null),
    ];
    let exported: Value =
        serde_json::from_str(&project.run(&["--export", "json"]).success()).unwrap();
    assert_eq!(exported, json!({"version": 1, "directory": project.root(), "rules": rules}));
}

/// Each action also runs for real, with a `cc` that prints its words.
#[test]
fn the_compilation_database_has_the_commands_that_the_shell_runs() {
    for action in [
        r#"compile x.c -DA='"a b"' -DB=\"c\" "-DC=$UNSET" $UNSET"#,
        "flags='-O2  -g'; for n in x y; do\nif cc $flags -c $n.c 2>&1; then :; fi\ndone",
        "f=sub/x.cpp; b=${f##*/}; set -- -o ${b%.*}.o \"${UNSET:-$f}\"; X=1 env cc -c \"$@\" </dev/null",
        "cat >/dev/null <<-'END'\ncc -c no.c\nEND\n# cc -c no.c\n: cc no.c; (cd sub && cc -c \\\nx.c); cc -I . -c y.c",
    ] {
        let lines: String = action.lines().map(|line| format!("exec - {line}\n")).collect();
        let shim = "shim - compile()\nshim - {\nshim - s=$1; shift\nshim - cc -DSHIM \"$@\" -c \"$s\"\nshim - }";
        let project = Project::new(&format!("{shim}\nmake all virtual notrace\n{lines}done"));
        ["cc", "sub/cc"].iter().for_each(|path| {
            project.program(path, "#!/bin/sh\nprintf '%s|' \"$PWD\" cc \"$@\"; echo\n")
        });
        let entries: Vec<Value> =
            serde_json::from_str(&project.run(&["--export", "compdb"]).success()).unwrap();
        let line = |entry: &Value| {
            let words =
                [&entry["directory"]].into_iter().chain(entry["arguments"].as_array().unwrap());
            words.map(|word| format!("{}|", word.as_str().unwrap())).collect::<String>() + "\n"
        };
        assert_eq!(
            entries.iter().map(line).collect::<String>(),
            project.run(&[]).success(),
            "{action}"
        );
    }
}

#[test]
fn an_export_from_a_built_tree_builds_a_clean_one() {
    let project = Project::new(
        "make stamp virtual\nexec - echo 1 >new; mv new ./side.h\ndone\n\
         make out\nmakp side.h\nexec - cp side.h out\ndone",
    );
    project.run(&[]).success();
    for (format, build) in BUILDS {
        project.write("export", project.run(&["--export", format]).success());
        project.shell(&format!("rm -r side.h out .mamake; {build}")).success();
        assert_eq!(project.read("out"), "1\n", "{build}");
    }
}

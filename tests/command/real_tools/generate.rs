//! Random projects of real actions, and their build files in each dialect.

use fastrand::Rng;

/// The files that every project starts with. `s*` are always there, and anything in `d` may go.
pub const SET_UP: &str = r#"
mkdir -p tools build/d/sub build/v0 build/v1 build/bin0 build/bin1; cd build
for n in 0 1 2; do echo "aa$n" >s$n; done
echo a >d/a; echo b >d/sub/b; ln -s a d/link; echo x >x.txt
echo 'V = "aa"' >../tools/far.py; echo 'V = "aa"' >near.py; touch -d 2001-01-01 near.py ../tools/far.py
echo 'echo "$CI_JOB_ID $COLOUR"' >script.sh; echo '#include <lib.h>' >x.c
for n in 0 1; do echo "int v$n;" >v$n/lib.h; printf '#!/bin/sh\necho %s\n' $n >bin$n/tool; chmod +x bin$n/tool; done
"#;

/// In an action, `{in}` is a source or an earlier target, `{n}` the rule's number, `{t}` its target, and
/// `{f}` and `{d}` a file and a directory of its own. Run twice, each leaves what it left the first time.
const ACTIONS: [&str; 33] = [
    "cat {in} >{t}",
    "cp {in} {t}",
    "cp {in} {f}; chmod +x {f}; cksum <{in} >{t}",
    "cat {in} >{f}; echo same >{t}",
    "cat {in} >{f}.new; mv {f}.new {f}; cat {f} >{t}",
    "cat {in} >{f}.new; cmp -s {f}.new {f} || cp {f}.new {f}; rm {f}.new; echo same >{t}",
    "rm -rf {d}; mkdir {d}; for w in `cat {in}`; do echo x >{d}/$w; done; ls {d} >{t}",
    "mkdir -p {d}/deep; cat {in} >{d}/deep/copy; echo same >{t}",
    "test -d {d} || cp -r d {d}; echo same >{t}",
    "rm -rf {d}; cp -a d {d}; find {d} | sort >{t}",
    "rm -rf {d} {d}.new; mkdir {d}.new; cp {in} {d}.new/copy; mv {d}.new {d}; echo same >{t}",
    "rm -rf {d}; mkdir {d}; tar cf - d | tar xf - -C {d}; echo same >{t}",
    "tar cf {t} --sort=name --mtime=@0 d {in}",
    "cp -u {in} {f}; echo same >{t}",
    "find d -type f | sort >{t}",
    "find d -printf '%p %y %m\\n' | sort >{t}",
    "test -x {in}; echo $? >{t}; test -d d/a; echo $? >>{t}",
    "cat d/link d/sub/* *.txt >{t}",
    "ln -sf {in} {f}; echo same >{t}",
    "rm -f {f} {t}; cat {in} >{t}; ln {t} {f}",
    "rm -f {t}; ar rcD {t} {in} s0",
    "ar rcD {f} {in}; echo same >{t}",
    "echo {n} >>log; cat {in} >{t}",
    "cat {in} >shared; cksum <shared >{t}",
    "cp {in} {f}; touch -t 200101010000 {f}; echo same >{t}",
    "sed s/a/b/ {in} >{f}; sed -i s/b/c/ {f}; gzip -nc {f} >{t}",
    "python3 -Sc 'import near; print(near.V)' >{t}",
    "PYTHONPATH=../tools python3 -Sc 'import far; print(far.V)' >{t}",
    "rm -rf {d}; git init -q --template= {d}; cp {in} {d}/f; git -C {d} add f; git -C {d} write-tree >{t}",
    // With the plain word `make`, BSD make would leave the target to that make.
    "printf 'm{n}: s1\\n\\tcat s1 >m{n}\\n' | MAKEFLAGS= m'ake' -sf -; cat m{n} >{t}",
    "cc -c x.c -o {t}",
    "sh script.sh >{t}",
    "tool >{t}; echo $COLOUR >>{t}",
];

pub struct Rule {
    action: String,
    declared: Vec<String>,
}

pub fn random_rules(rng: &mut Rng) -> Vec<Rule> {
    let rule = |n: usize| {
        let template = ACTIONS[rng.usize(..ACTIONS.len())];
        let is_generated = n > 0 && rng.bool() && !template.contains("cp -u");
        let input = match is_generated {
            true => format!("t{}", rng.usize(..n)),
            false => format!("s{}", rng.usize(..3)),
        };
        let mut declared = Vec::new();
        if template.contains("shared") {
            declared.extend((0..n).map(|earlier| format!("t{earlier}")));
        }
        if (is_generated || rng.bool()) && !declared.contains(&input) {
            declared.push(input.clone());
        }
        let mut action = template.replace("{in}", &input).replace("{n}", &n.to_string());
        for kind in ["t", "f", "d"] {
            action = action.replace(&format!("{{{kind}}}"), &format!("{kind}{n}"));
        }
        Rule { action: format!("set +fe; {action}; true"), declared }
    };
    (0..4).map(rule).collect()
}

/// A script that runs every action.
pub fn script(rules: &[Rule]) -> String {
    rules.iter().map(|rule| format!("({})\n", rule.action)).collect()
}

/// The name and the text of a build file, and the options that read it.
pub fn build_file(rng: &mut Rng, rules: &[Rule]) -> (&'static str, String, &'static str) {
    let all: String = (0..rules.len()).map(|n| format!(" t{n}")).collect();
    let each = |write: &dyn Fn(usize, &Rule) -> String| -> String {
        rules.iter().enumerate().map(|(n, rule)| write(n, rule)).collect()
    };
    let makefile = |dollar| {
        let rules = each(&|n, Rule { action, declared }| {
            format!("t{n} : {}\n\t{}\n", declared.join(" "), action.replace('$', dollar))
        });
        format!("all :{all}\n{rules}")
    };
    match rng.u8(0..5) {
        0 => ("Makefile", makefile("$$"), "--dialect bmake -r"),
        4 => ("Makefile", makefile("$$"), "--dialect gmake"),
        1 => ("Makefile", format!("rules\n{}", makefile("$")), "--dialect nmake"),
        _ => {
            let rules = each(&|n, Rule { action, declared }| {
                let lines: String = declared.iter().map(|name| format!("prev {name}\n")).collect();
                format!("make t{n}\n{lines}exec - {action}\ndone\n")
            });
            ("Mamfile", format!("setv MAMAKE_STRICT 5\nmakp s0\nmakp s1\nmakp s2\n{rules}"), "")
        }
    }
}

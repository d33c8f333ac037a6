//! One random project, written as a Mamfile or as a makefile.

use crate::common::{Line, outline, prerequisites};
use fastrand::Rng;
use mamake_core::Dialect;
use std::collections::BTreeSet;

/// The files `hidden0` and so on, which actions read and no rule declares.
pub const HIDDEN_FILES: usize = 3;
/// The variables `FLAG0` and so on, which actions write into their targets.
pub const FLAGS: u8 = 3;

/// What the rule for a file `fN` does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Source,
    OptionalSource,
    /// Virtual, with no action.
    Group,
    /// Writes its target in two goes, from everything beneath it.
    Compiled,
    /// The same, but leaves the target alone if nothing would change.
    Updated,
    /// Takes in only the prerequisites that have changed.
    Archive,
}

impl Kind {
    pub fn random(rng: &mut Rng, dialect: Dialect) -> Self {
        use Kind::{Archive, Compiled, Group, OptionalSource, Source, Updated};
        let kinds =
            [Source, Source, Source, OptionalSource, Group, Compiled, Compiled, Updated, Archive];
        match (kinds[rng.usize(..kinds.len())], dialect) {
            // What depends on a phony target is always out of date.
            (Group, Dialect::Bmake | Dialect::Gmake) => Compiled,
            // GNU make has no optional file, only one that outdates everything while it is missing.
            (OptionalSource, Dialect::Gmake) => Source,
            // The original MAM has no variable for the prerequisites that have changed.
            (Archive, Dialect::Original) => Compiled,
            (kind, _) => kind,
        }
    }

    pub fn is_source(self) -> bool {
        matches!(self, Self::Source | Self::OptionalSource)
    }

    pub fn is_generated(self) -> bool {
        !self.is_source() && self != Self::Group
    }
}

struct Rule {
    /// Its direct prerequisites, and the sources beneath them.
    inputs: Vec<usize>,
    commands: Vec<String>,
}

pub fn name(dialect: Dialect) -> &'static str {
    if matches!(dialect, Dialect::Bmake | Dialect::Gmake | Dialect::Nmake) {
        "Makefile"
    } else {
        "Mamfile"
    }
}

/// A new graph of the same files. With `reads_undeclared`, only the cache can build it right.
pub fn generate(rng: &mut Rng, dialect: Dialect, kinds: &[Kind], reads_undeclared: bool) -> String {
    let lines = outline(rng, kinds.len());
    let needs = prerequisites(&lines, kinds.len());
    let mut beneath = vec![BTreeSet::new(); kinds.len()];
    let mut rules: Vec<_> =
        kinds.iter().map(|_| Rule { inputs: Vec::new(), commands: Vec::new() }).collect();
    // What an action may read without declaring it: hidden files, and whatever a `prev` orders first.
    let mut undeclared: Vec<String> = (0..HIDDEN_FILES).map(|n| format!("hidden{n}")).collect();
    for &line in &lines {
        match line {
            Line::Prev(rule) if dialect == Dialect::Mamake => undeclared.push(format!("f{rule}")),
            Line::Prev(_) | Line::Make(_) => {}
            Line::Done(rule) => {
                let direct = &needs[rule];
                let all =
                    direct.iter().flat_map(|&need| beneath[need].iter().copied().chain([need]));
                beneath[rule] = all.collect();
                let is_input = |other: &usize| kinds[*other].is_source() || direct.contains(other);
                let inputs: Vec<usize> = beneath[rule].iter().copied().filter(is_input).collect();
                let mut read: Vec<String> =
                    inputs.iter().map(|input| format!("f{input}")).collect();
                let extra = undeclared.iter().filter(|_| reads_undeclared && rng.u8(0..4) == 0);
                read.extend(extra.cloned());
                let members = direct.iter().copied().filter(|&need| kinds[need].is_generated());
                let commands = commands(rng, dialect, kinds[rule], rule, &read, &list(members));
                rules[rule] = Rule { inputs, commands };
            }
        }
    }
    match dialect {
        Dialect::Bmake | Dialect::Gmake | Dialect::Nmake => makefile(dialect, kinds, &rules),
        _ => mamfile(dialect, kinds, &rules, &lines),
    }
}

fn list(rules: impl IntoIterator<Item = usize>) -> String {
    rules.into_iter().map(|rule| format!(" f{rule}")).collect()
}

fn commands(
    rng: &mut Rng,
    dialect: Dialect,
    kind: Kind,
    rule: usize,
    read: &[String],
    members: &str,
) -> Vec<String> {
    let flag = rng.u8(0..FLAGS);
    let (target, changed, flag) = match dialect {
        Dialect::Mamake => ("%{@}".into(), "%{?}", format!("%{{FLAG{flag}-}}")),
        Dialect::Bmake | Dialect::Gmake => ("$@".into(), "$?", format!("${{FLAG{flag}}}")),
        Dialect::Nmake => ("$(<)".into(), "$(>)", format!("$(FLAG{flag})")),
        _ => (format!("f{rule}"), "", format!("${{FLAG{flag}}}")),
    };
    let risk = format!("sleep 0.{:03}; failif broken{rule}", rng.u8(0..40));
    let append =
        |to: &str| read.iter().map(|name| format!("cat {name} >>{to} || :; ")).collect::<String>();
    match kind {
        Kind::Compiled => vec![format!("echo {flag} >{target}"), risk, append(&target) + "true"],
        Kind::Updated => vec![
            format!("echo {flag} >{target}.t; {}{risk}", append(&format!("{target}.t"))),
            format!("update {target}.t {target}"),
        ],
        Kind::Archive => vec![risk, format!("archive {target} {changed} --{members}")],
        _ => Vec::new(),
    }
}

fn mamfile(dialect: Dialect, kinds: &[Kind], rules: &[Rule], lines: &[Line]) -> String {
    let mut text = String::from(match dialect {
        Dialect::Original => "info mam static 00000\n",
        _ => "setv MAMAKE_STRICT 5\n",
    });
    for &line in lines {
        text += &match line {
            Line::Prev(rule) => format!("prev f{rule}\n"),
            Line::Make(rule) => match kinds[rule] {
                Kind::OptionalSource => format!("make f{rule} dontcare\n"),
                Kind::Group => format!("make f{rule} virtual\n"),
                _ => format!("make f{rule}\n"),
            },
            Line::Done(rule) => {
                let action = rules[rule].commands.iter().map(|line| format!("exec - {line}\n"));
                action.chain([format!("done f{rule}\n")]).collect()
            }
        };
    }
    text
}

fn makefile(dialect: Dialect, kinds: &[Kind], rules: &[Rule]) -> String {
    let is_nmake = dialect == Dialect::Nmake;
    // `rules` with no operand turns nmake's base rules off.
    let mut text = String::from(match dialect {
        Dialect::Nmake => "rules\nall : .VIRTUAL",
        Dialect::Gmake => ".PHONY : all\nall :",
        _ => "all : .PHONY",
    });
    text += &(list(0..rules.len()) + "\n");
    for (index, (rule, kind)) in rules.iter().zip(kinds).enumerate() {
        let attributes = match kind {
            Kind::Source => continue,
            Kind::OptionalSource if is_nmake => " .DONTCARE",
            Kind::OptionalSource => " .OPTIONAL",
            Kind::Group => " .VIRTUAL",
            // nmake compares an action as it is written, so a rule must name its variables.
            _ if is_nmake => " (FLAG0) (FLAG1) (FLAG2)",
            _ => "",
        };
        let inputs = list(rule.inputs.iter().copied().filter(|_| !kind.is_source()));
        text += &format!("f{index} :{attributes}{inputs}\n");
        text.extend(rule.commands.iter().map(|line| format!("\t{line}\n")));
    }
    text
}

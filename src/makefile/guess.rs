//! Which make a plain `Makefile` is written for, by the forms that only one make has.

use mamake_core::Dialect;
use mamake_core::frontend::decode_text;
use mamake_dialects::Make;
use std::path::{Path, PathBuf};

/// The names that every make reads, in the order in which they are tried.
const COMMON_NAMES: [&str; 2] = ["makefile", "Makefile"];

const BSD_DIRECTIVES: &str =
    "include -include sinclude dinclude if ifdef ifndef ifmake for endif endfor undef export error";
const GNU_DIRECTIVES: &str = "ifeq ifneq ifdef ifndef endif define endef override vpath unexport";
const GNU_FUNCTIONS: &str = "addprefix addsuffix call eval filter filter-out foreach if notdir patsubst shell subst wildcard";
const NMAKE_OPERATORS: &str = ":LIBRARY: :MAKE: :PACKAGE: :INSTALLDIR: :ALL: :COPY: :LINK: :JOINT:";

/// The make that `make` is on this system.
pub fn usual_make() -> Option<&'static Make> {
    let is_bsd = matches!(std::env::consts::OS, "freebsd" | "netbsd" | "openbsd" | "dragonfly");
    Make::of(if is_bsd { Dialect::Bmake } else { Dialect::Gmake })
}

/// A makefile in `directory` with a name that says nothing of its dialect.
pub fn common_makefile(directory: &Path) -> Option<PathBuf> {
    COMMON_NAMES.iter().map(|name| directory.join(name)).find(|path| path.is_file())
}

/// The make with the most lines in its own forms. `None` if the file has no such line.
pub fn make_by_syntax(path: &Path) -> Option<&'static Make> {
    let text = decode_text(std::fs::read(path).ok()?).ok()?;
    let text = String::from_utf8_lossy(&text).replace("\r\n", "\n").replace("\\\n", " ");
    let lines: Vec<&str> =
        text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')).collect();
    let has_recipe = |index: usize| lines.get(index + 1).is_some_and(|it| it.starts_with('\t'));
    let votes: Vec<Dialect> =
        (0..lines.len()).filter_map(|it| dialect_of_line(lines[it], has_recipe(it))).collect();
    // An action of nmake has `silent` for this.
    let against_nmake = lines.iter().filter(|line| line.starts_with("\t@")).count();
    let count = |dialect: &Dialect| {
        let against = if *dialect == Dialect::Nmake { against_nmake } else { 0 };
        votes.iter().filter(|vote| *vote == dialect).count().saturating_sub(against)
    };
    let best = [Dialect::Nmake, Dialect::Bmake, Dialect::Gmake].into_iter().max_by_key(count);
    Make::of(best.filter(|it| count(it) > 0)?)
}

fn is_one_of(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn dialect_of_line(line: &str, has_recipe: bool) -> Option<Dialect> {
    fn first_word(text: &str) -> &str {
        text.trim_start().split([' ', '\t', '(', '<', '"']).next().unwrap_or_default()
    }
    let calls_function =
        |rest: &str| rest.split_once(' ').is_some_and(|it| is_one_of(GNU_FUNCTIONS, it.0));
    let is_source =
        |word: &str| [".c", ".cc", ".cpp", ".y", ".sh"].iter().any(|it| word.ends_with(it));
    if line.split("$(").skip(1).any(calls_function) {
        return Some(Dialect::Gmake);
    } else if line.starts_with('\t') {
        return None;
    }
    let before_colon = line.split_once(':').map_or("", |it| it.0);
    if line.strip_prefix('.').is_some_and(|rest| is_one_of(BSD_DIRECTIVES, first_word(rest))) {
        Some(Dialect::Bmake)
    } else if is_one_of(GNU_DIRECTIVES, first_word(line))
        || (before_colon.contains('%') && !before_colon.contains(['=', '$']))
    {
        Some(Dialect::Gmake)
    } else {
        let lists_sources = !has_recipe
            && !line.contains(';')
            && line.split_once(" :: ").is_some_and(|it| it.1.split_whitespace().any(is_source));
        let has_operator = line.split_whitespace().any(|word| is_one_of(NMAKE_OPERATORS, word));
        (has_operator || lists_sources || line.starts_with("/*")).then_some(Dialect::Nmake)
    }
}

//! `compile_commands.json`. No action may run, so the shell code is followed by reading it.

mod follow;
mod syntax;

use super::json::{not_utf8, string};
use crate::Options;
use crate::plan::Plan;
use crate::report::Problem;
use crate::text::{path, words};
use alloc::{format, string::String, vec::Vec};
use follow::{Invocation, UNKNOWN};
use hashbrown::HashSet;

const COMPILERS: &str =
    "cc c++ c89 c99 c17 CC gcc g++ clang clang++ icc icx icpc icpx tcc pcc xlc xlC suncc";
const LAUNCHERS: &str = "command exec env nice time ccache sccache distcc silent ignore";
const SOURCE_SUFFIXES: &str = ".c .cc .cpp .cxx .c++ .C .m .mm .S";
/// Options whose value is the next word, which is then no source.
const TAKE_A_VALUE: &str = "-o -I -D -U -include -imacros -isystem -iquote -MF -MT -MQ -x";

fn is_one_of(list: &str, word: &[u8]) -> bool {
    words(list.as_bytes()).any(|known| known == word)
}

/// Whether `program` has a name like `cc` or `/opt/bin/arm-linux-gcc-12`.
fn is_compiler(program: &[u8]) -> bool {
    let is_version = |part: &&[u8]| part.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.');
    let mut parts = path::last_component(program).rsplit(|&byte| byte == b'-');
    parts.find(|part| !is_version(part)).is_some_and(|name| is_one_of(COMPILERS, name))
}

/// The words of a command that compiles, without those that only running the action could tell.
fn compilation<'a>(command: &'a [Vec<u8>], named_compiler: Option<&[u8]>) -> Option<Vec<&'a [u8]>> {
    let is_before =
        |word: &&Vec<u8>| is_one_of(LAUNCHERS, path::last_component(word)) || word.contains(&b'=');
    let (mut kept, mut rest) = (Vec::new(), command.iter().skip_while(is_before).peekable());
    while let Some(word) = rest.next() {
        let value = rest.next_if(|_| is_one_of(TAKE_A_VALUE, word));
        if !word.contains(&UNKNOWN) && value.is_none_or(|value| !value.contains(&UNKNOWN)) {
            kept.extend([word].into_iter().chain(value).map(|word| &word[..]));
        } else if kept.is_empty() {
            return None;
        }
    }
    let program = *kept.first()?;
    // A compiler with an unusual name is recognised by being told to compile a source.
    (is_compiler(program)
        || Some(program) == named_compiler
        || (kept.contains(&&b"-c"[..]) && program.ends_with(b"cc")))
    .then_some(kept)
}

pub(super) fn write(plan: &Plan, options: &Options) -> Result<Vec<u8>, Problem> {
    let named_compiler = options.variable(b"CC").and_then(|value| words(value).next());
    let (mut entries, mut seen) = (Vec::new(), HashSet::new());
    for (rule, commands) in
        plan.rules.iter().filter_map(|rule| Some((rule, rule.commands.as_ref()?)))
    {
        let script = [&commands.setup[..], &commands.body].concat();
        for Invocation { directory, words: command } in follow::invocations(&script, options) {
            let Some(command) =
                compilation(&command, named_compiler).filter(|_| !directory.contains(&UNKNOWN))
            else {
                continue;
            };
            let directory =
                path::resolve(&path::resolve(&options.directory, &rule.directory), &directory);
            let is_source = |&[before, word]: &[&[u8]; 2]| {
                !is_one_of(TAKE_A_VALUE, before)
                    && !word.starts_with(b"-")
                    && words(SOURCE_SUFFIXES.as_bytes()).any(|suffix| word.ends_with(suffix))
            };
            let sources: Vec<&[u8]> =
                command.array_windows().filter(|it| is_source(it)).map(|it| it[1]).collect();
            let all_sources: HashSet<&[u8]> = sources.iter().copied().collect();
            let quote = |text: &[u8]| string(text).ok_or_else(|| not_utf8(rule));
            for source in sources {
                // An action may try one file in several ways.
                if seen.insert((path::resolve(&directory, source), rule.path.clone())) {
                    let own = command
                        .iter()
                        .filter(|word| **word == source || !all_sources.contains(**word));
                    let arguments =
                        own.map(|word| quote(word)).collect::<Result<Vec<String>, _>>()?.join(", ");
                    let (directory, file) = (quote(&directory)?, quote(source)?);
                    entries.push(format!("\n  {{\"directory\": {directory}, \"file\": {file}, \"arguments\": [{arguments}]}}"));
                }
            }
        }
    }
    Ok(format!("[{}\n]\n", entries.join(",")).into())
}

//! `compile_commands.json`. No action may run, so each is simulated to find its compiler calls.

use super::json::{not_utf8, string};
use crate::frontend::Context;
use crate::host::HostError;
use crate::plan::{Identities, Plan, Rule, report_warnings};
use crate::report::Problem;
use crate::simulation::{Purpose, Query, Word, World, is_known, is_one_of, simulate};
use crate::text::{path, words};
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};

const COMPILERS: &str =
    "cc c++ c89 c99 c17 CC gcc g++ clang clang++ icc icx icpc icpx tcc pcc xlc xlC suncc";
const LAUNCHERS: &str = "ccache sccache distcc icecc";
const SOURCE_SUFFIXES: &str = ".c .cc .cpp .cxx .c++ .C .m .mm .S .s";
/// Options whose value is the next word, which is then no source.
const TAKE_A_VALUE: &str = "-o -I -D -U -include -imacros -isystem -iquote -MF -MT -MQ -x";

/// Whether `program` has a name like `cc` or `/opt/bin/arm-linux-gcc-12`.
fn is_compiler(program: &[u8]) -> bool {
    let is_version = |part: &&[u8]| part.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.');
    let mut parts = path::last_component(program).rsplit(|&byte| byte == b'-');
    let name = parts.find(|part| !is_version(part));
    name.is_some_and(|name| {
        is_one_of(COMPILERS, name.trim_end_with(|it| it.is_ascii_digit()))
            || is_one_of(COMPILERS, name)
    })
}

/// The compiler and its arguments, without `ccache`, `libtool` and the like.
fn compilation<'a>(command: &'a [Word], named_compiler: Option<&[u8]>) -> Option<&'a [Word]> {
    let after_libtool = command.iter().position(|word| word == b"--mode=compile").map(|at| at + 1);
    let command = &command[after_libtool.unwrap_or(0)..];
    let is_before =
        |word: &&Word| is_one_of(LAUNCHERS, path::base_name(word)) || word.starts_with(b"--");
    let command = &command[command.iter().take_while(is_before).count()..];
    let program = command.first()?;
    // A compiler with an unusual name is recognised by being told to compile a source.
    let is_unusual =
        (program.ends_with(b"cc") || !is_known(program)) && command.iter().any(|it| it == b"-c");
    (is_compiler(program) || Some(&program[..]) == named_compiler || is_unusual).then_some(command)
}

fn sources(command: &[Word]) -> impl Iterator<Item = &Word> {
    let is_source = |[before, word]: &&[Word; 2]| {
        !is_one_of(TAKE_A_VALUE, before)
            && !word.starts_with(b"-")
            && words(SOURCE_SUFFIXES.as_bytes()).any(|suffix| word.ends_with(suffix))
    };
    command.array_windows().filter(is_source).map(|[_, word]| word)
}

/// Leaves out the words that only running the action could tell, with the options that they belong to.
fn known_words(command: &[Word]) -> Vec<Word> {
    let (mut kept, mut rest) = (Vec::new(), command.iter().peekable());
    while let Some(word) = rest.next() {
        let pair = [word].into_iter().chain(rest.next_if(|_| is_one_of(TAKE_A_VALUE, word)));
        if pair.clone().all(|it| is_known(it)) {
            kept.extend(pair.cloned());
        }
    }
    kept
}

struct Entry {
    json: String,
    /// Whether the command only preprocesses, so that one that compiles is better.
    only_preprocesses: bool,
}

/// One entry for each source, in the order of the build.
struct Database {
    identities: Identities,
    entries: Vec<Entry>,
    by_source: HashMap<Vec<u8>, usize>,
}

impl Database {
    fn add(
        &mut self,
        world: &mut World<'_>,
        rule: &Rule,
        directory: &[u8],
        command: &[Word],
    ) -> Result<(), Problem> {
        let all_sources: HashSet<&Word> = sources(command).collect();
        let only_preprocesses = command.iter().any(|word| is_one_of("-E -M -MM", word));
        let quote = |text: &[u8]| string(text).ok_or_else(|| not_utf8(rule));
        for source in sources(command) {
            let file =
                self.identities.of(world.host, &path::join_unless_absolute(directory, source));
            let index = *self.by_source.entry(file).or_insert(self.entries.len());
            if self.entries.get(index).is_some_and(|it| only_preprocesses || !it.only_preprocesses)
            {
                continue;
            }
            let own = command.iter().filter(|word| *word == source || !all_sources.contains(word));
            let arguments = own.map(|word| quote(word)).collect::<Result<Vec<_>, _>>()?.join(", ");
            let (directory, file) = (quote(directory)?, quote(source)?);
            let json = format!(
                "\n  {{\"directory\": {directory}, \"file\": {file}, \"arguments\": [{arguments}]}}"
            );
            let entry = Entry { json, only_preprocesses };
            match self.entries.get_mut(index) {
                Some(worse) => *worse = entry,
                None => self.entries.push(entry),
            }
        }
        Ok(())
    }
}

pub(super) fn write(plan: &Plan, cx: &mut Context<'_>) -> Result<Vec<u8>, Problem> {
    let options = cx.options;
    let named_compiler = options.variable(b"CC").and_then(|value| words(value).next());
    let wants = |command: &[Word]| {
        compilation(command, named_compiler)
            .is_some_and(|it| sources(it).next().is_some() || it.iter().any(|word| word == b"-c"))
    };
    let identities = Identities::new(&options.directory);
    let mut database = Database { identities, entries: Vec::new(), by_source: HashMap::new() };
    let (mut world, mut warnings, mut unanswered) =
        (World::new(cx.host, options), Vec::new(), HashSet::new());
    for rule in &plan.rules {
        let Some(commands) = &rule.commands else { continue };
        let directory = path::resolve(&options.directory, &rule.directory);
        let query = Query { wants: &wants, purpose: Purpose::AllBranches };
        let simulation = simulate(&mut world, &commands.script(), &directory, query);
        if let Some(signal) = world.interrupt {
            return Err(HostError::Interrupted(signal).into());
        }
        let mut warn = |text: &str| warnings.push(rule.warning(text));
        if !simulation.is_complete {
            warn("the action is too deep or loops too long to be read");
        }
        for code in simulation.unanswered.into_iter().filter(|it| unanswered.insert(it.clone())) {
            warn(&format!(
                "the output of '{}' is left out, since it fails or may write files",
                code.as_bstr()
            ));
        }
        for call in simulation.calls.iter().filter(|call| call.environment.is_some()) {
            let Some(command) = compilation(&call.words, named_compiler) else { continue };
            if is_known(&call.directory)
                && is_known(&command[0])
                && sources(command).all(|it| is_known(it))
            {
                database.add(&mut world, rule, &call.directory, &known_words(command))?;
            } else {
                warn(
                    "a compilation is left out, since only a run can tell its compiler or its source",
                );
            }
        }
    }
    drop(world);
    report_warnings(&warnings, cx);
    let entries: Vec<String> = database.entries.into_iter().map(|entry| entry.json).collect();
    Ok(format!("[{}\n]\n", entries.join(",")).into())
}

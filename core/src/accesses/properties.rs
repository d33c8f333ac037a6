//! The inputs of an action that are neither files nor in its key: properties of the machine, and ignored
//! variables that it names.

use super::variables::{Environment, is_for_makes};
use super::{Patterns, PropertyValues, SearchCache, StatCache, Tree, Variables, is_system};
use crate::db::{Observation, ObservedRun, PathId, Property};
use crate::host::Host;
use crate::host::store::Sha;
use crate::host::tracer::{
    AccessTrace, FileAccess, MachineProperty, Mentions, Programs, Use, is_compiler_name,
};
use crate::text::path;
use alloc::{collections::BTreeSet, format, rc::Rc, vec::Vec};
use bstr::ByteSlice;

/// What a C compiler takes from the clock, unless `SOURCE_DATE_EPOCH` is set.
const CLOCK_MACROS: [&[u8]; 2] = [b"__DATE__", b"__TIME__"];
/// What a C compiler takes from the source's modification time.
const FILE_TIME_MACRO: &[u8] = b"__TIMESTAMP__";

const SOURCE_SUFFIXES: [&str; 7] = [".c", ".h", ".cc", ".cpp", ".hpp", ".y", ".l"];

/// The text and environment of an action, as they count for the cache.
pub(crate) struct Invocation {
    pub text: Vec<u8>,
    pub environment: Rc<Environment>,
}

/// The names that matter to an action, in its text and its files.
#[derive(Default)]
struct FoundNames {
    /// Names in places where a program may read them as variables.
    for_programs: BTreeSet<Vec<u8>>,
    /// Names in a compiler's inputs. They count as variables only if the action also runs what it compiled.
    in_sources: BTreeSet<Vec<u8>>,
    runs_own_binary: bool,
}

pub(crate) fn time_macros() -> impl Iterator<Item = Vec<u8>> {
    CLOCK_MACROS.into_iter().chain([FILE_TIME_MACRO]).map(Vec::from)
}

/// Finds the properties that an action depends on, by its access trace and by the names in what it read.
pub(super) struct PropertyFinder<'a> {
    pub stats: &'a StatCache,
    pub tree: &'a Tree,
    pub variables: &'a Variables,
    pub searches: &'a mut SearchCache,
    pub values: &'a mut PropertyValues,
}

impl PropertyFinder<'_> {
    /// Adds to `observed` the properties that its action depends on.
    pub fn add_to(
        &mut self,
        host: &mut dyn Host,
        Invocation { text, environment }: &Invocation,
        trace: &AccessTrace,
        observed: &mut ObservedRun,
    ) {
        let patterns = Patterns::new(self.variables.ignored.iter().cloned().chain(time_macros()));
        let in_text = Mentions::of(text, &patterns.words).names;
        let has_compiled = trace.accesses.iter().any(|it| it.programs.has(Programs::COMPILER));
        let mut named = FoundNames { for_programs: in_text.clone(), ..FoundNames::default() };
        if has_compiled {
            let is_in_value =
                |name: &Vec<u8>| environment.values.values().any(|it| it.contains_str(name));
            named.in_sources.extend(in_text.into_iter().chain(time_macros().filter(is_in_value)));
        }
        let mut accesses = trace.accesses.iter();
        for (id, observation) in &observed.inputs {
            let access = accesses.find(|access| access.path == self.stats.path(*id));
            if let (Some(access), &Observation::Content { content, .. }) = (access, observation) {
                self.add_names(host, access, (*id, content), &patterns, &mut named);
            }
        }
        let has_epoch = environment.values.contains_key(&b"SOURCE_DATE_EPOCH"[..]);
        let mut macros = CLOCK_MACROS.into_iter().filter(|_| !has_epoch).chain([FILE_TIME_MACRO]);
        if let Some(name) = macros.find(|name| has_compiled && named.in_sources.contains(*name)) {
            observed
                .no_cache_reason
                .get_or_insert_with(|| format!("it compiles a source with {}", name.as_bstr()));
        }
        if let Some(test) = [" -nt ", " -ot "].into_iter().find(|it| text.contains_str(it)) {
            observed
                .no_cache_reason
                .get_or_insert_with(|| format!("it compares times with {}", test.trim()));
        }
        let mut properties: BTreeSet<_> =
            trace.machine.iter().map(|&it| Property::Machine(it)).collect();
        // A name such as `GITHUB_` is put together with its end at run time.
        let is_start = |name: &Vec<u8>| name.ends_with(b"_") && self.variables.is_ignored(name);
        let uses_any = trace.lists_variables || named.for_programs.iter().any(is_start);
        properties.extend(uses_any.then_some(Property::AllVariables));
        if trace.runs_own_program {
            named.for_programs.append(&mut named.in_sources);
        }
        // A program can ask the processor itself, which no access trace shows.
        if trace.runs_own_program || named.runs_own_binary {
            properties.insert(Property::Machine(MachineProperty::Processor));
        }
        // bash sets this variable itself.
        let is_bash =
            |it: &FileAccess| it.usage == Use::Ran && path::last_component(&it.path) == b"bash";
        if trace.accesses.iter().any(is_bash) && named.for_programs.contains(&b"HOSTNAME"[..]) {
            properties.insert(Property::Machine(MachineProperty::HostName));
        }
        let names = named.for_programs.into_iter().filter(|name| self.variables.is_ignored(name));
        properties.extend(names.map(Property::Variable));
        let with_value = |property| (self.values.value_of(host, environment, &property), property);
        observed.properties =
            properties.into_iter().map(with_value).map(|(value, it)| (it, value)).collect();
    }

    fn add_names(
        &mut self,
        host: &mut dyn Host,
        access: &FileAccess,
        file: (PathId, Sha),
        patterns: &Patterns,
        named: &mut FoundNames,
    ) {
        let is_system = is_system(&access.path) && !self.tree.contains(&access.path);
        if is_system && access.path.contains_str("/terminfo/") {
            named.for_programs.insert(b"TERM".into());
        }
        // A compiler names `MAKEFLAGS` only to find the jobserver.
        let may_be_make =
            access.usage == Use::Ran && !is_compiler_name(path::last_component(&access.path));
        if access.usage < Use::Read
            || access.programs == Programs::OVERWRITER
            || (is_system && !may_be_make)
        {
            return;
        }
        let Some(found) = self.searches.search(host, self.stats, file, patterns) else { return };
        let (names, is_in_tree) = (found.names.iter().cloned(), self.tree.contains(&access.path));
        if is_system || (found.is_binary && !is_in_tree) {
            return named
                .for_programs
                .extend(names.filter(|name| may_be_make && is_for_makes(name)));
        }
        named.runs_own_binary |= access.usage == Use::Ran && found.is_binary;
        // Nothing runs the code in an object or an archive, whatever reads it, until that is linked.
        let is_object =
            found.is_binary && (access.path.ends_with(b".o") || access.path.ends_with(b".a"));
        // A source may reach the compiler through a pipe.
        let is_source = SOURCE_SUFFIXES.iter().any(|it| access.path.ends_with(it.as_bytes()));
        if access.programs.has(Programs::COMPILER) || is_source {
            // In an object, the name of a macro is only a string.
            let is_relevant = |name: &Vec<u8>| !found.is_binary || self.variables.is_ignored(name);
            named.in_sources.extend(names.clone().filter(is_relevant));
        }
        if access.usage == Use::Ran || !(is_object || access.programs.is_within(Programs::COMPILER))
        {
            named.for_programs.extend(names);
        }
    }
}

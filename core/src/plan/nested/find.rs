//! Which commands are makes, and which may run one out of sight.

use crate::Options;
use crate::host::{Assignment, Host};
use crate::plan::Commands;
use crate::simulation::{Call, Simulation, Word, has_command, is_known, is_one_of, read_script};
use crate::text::path;
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;

/// Build tools that are followed only if the name leads to this program.
const OTHER_MAKES: &str = "make gmake gnumake smake dmake ninja";
/// Programs that run the command in their arguments. For others, only the value of `MAKE` counts as a sign.
const RUNNERS: &str = "chroot doas env fakeroot flock ionice lockf nice parallel setsid ssh stdbuf su \
    sudo time timeout xargs";

pub(super) struct Makes<'a> {
    options: &'a Options,
    /// The names that always mean this program, or a make that it can stand in for.
    own_names: Vec<&'a [u8]>,
}

impl<'a> Makes<'a> {
    pub fn new(options: &'a Options) -> Self {
        let program = options.program.trim_end_with(|it| it == '\'');
        let names = options.nesting.names.iter().map(Vec::as_slice);
        let called = Some(path::base_name(program)).filter(|name| !is_one_of(OTHER_MAKES, name));
        Self { options, own_names: names.chain([&b"mamake"[..]]).chain(called).collect() }
    }

    fn is_own_name(&self, program: &[u8]) -> bool {
        self.own_names.contains(&path::base_name(program)) || program == self.options.program
    }

    fn is_name(&self, program: &[u8]) -> bool {
        let name = path::base_name(program);
        self.own_names.contains(&name) || is_one_of(OTHER_MAKES, name)
    }

    pub fn is_call(&self, words: &[Word]) -> bool {
        words.first().is_some_and(|program| self.is_name(program))
    }

    pub fn may_be_named_in(&self, script: &[u8]) -> bool {
        let mut hints = [&b"make"[..], b"MAKE", b"ninja"].into_iter().chain(self.own_names.clone());
        hints.any(|hint| script.contains_str(hint))
    }

    /// A quick test that spares most actions a simulation.
    pub fn may_be_run_by(&self, Commands { setup, body, .. }: &Commands) -> bool {
        body.contains(&b'$')
            || body.contains_str("sh ")
            || body.contains(&b'/')
            || self.may_be_named_in(body)
            || self.may_be_named_in(setup)
    }

    /// Whether this program can stand in for the make of `call`.
    pub fn is_own(&self, host: &mut dyn Host, call: &Call, environment: &[Assignment]) -> bool {
        let program = &call.words[0];
        if self.is_own_name(program) {
            return true;
        }
        let search = environment.iter().find(|(name, _)| name == b"PATH").map(|(_, it)| &it[..]);
        let search = search.filter(|_| !program.contains(&b'/')).unwrap_or_default();
        let found = (search.split_str(":"))
            .map(|folder| path::resolve(&path::resolve(&call.directory, folder), program))
            .find(|candidate| host.stat(candidate).is_some());
        let executable = self.options.nesting.executable.as_ref();
        found.zip(executable).is_some_and(|(found, own)| host.same_file(&found, own))
    }

    /// Whether some command of `script` is a make, by its name or by the variable that names it.
    fn is_command_in(&self, script: &[u8]) -> bool {
        let is_make = |word: &[u8]| {
            let word = word.trim_with(|it| "\"'".contains(it));
            let variable = word.strip_prefix(b"$").map(|it| it.trim_start_with(|it| it == '{'));
            let name = variable.and_then(|it| it.split(|byte| b"}:-".contains(byte)).next());
            name.is_some_and(|name| is_one_of("MAKE MAMAKE", name)) || self.is_name(word)
        };
        self.may_be_named_in(script) && has_command(script, &is_make)
    }

    /// The reasons to think that `script` runs more makes than its simulation has found.
    pub fn out_of_reach(
        &self,
        host: &mut dyn Host,
        script: &[u8],
        simulation: &Simulation,
    ) -> Vec<String> {
        let others = simulation.calls.iter().filter(|call| call.environment.is_none());
        let mut reasons: Vec<String> =
            others.filter_map(|call| self.hidden_in(host, script, call)).collect();
        let has_found_one = simulation.calls.iter().any(|call| call.environment.is_some());
        if !simulation.is_complete && self.may_be_named_in(script) {
            reasons.push("the action is too deep or loops too long to be read".into());
        } else if simulation
            .unread
            .iter()
            .any(|code| self.is_command_in(code) && !code.contains_str(" -V"))
        {
            reasons.push("it is in a command substitution or a trap".into());
        } else if let Some(file) = &simulation.tested
            && !has_found_one
            && self.is_command_in(script)
        {
            let file = path::relative(&self.options.directory, file);
            reasons.push(format!("it depends on whether {} exists", file.as_bstr()));
        }
        reasons
    }

    fn hidden_in(&self, host: &mut dyn Host, script: &[u8], call: &Call) -> Option<String> {
        let (program, arguments) = call.words.split_first()?;
        let name = path::base_name(program);
        if !is_known(program) {
            let has_word =
                script.split(|byte| b" \t\n=;|&()`'\"".contains(byte)).any(|it| self.is_name(it));
            return has_word.then(|| "only a run can tell one of its programs".into());
        }
        // Any program may be a wrapper, but a tree of Mamfiles builds and tests a `mamake` of its own.
        let may_wrap = !self.options.reads_mam()
            && !is_one_of("chmod cmp cp install ln ls mv rm strip which", name);
        let is_given_make = |[before, word]: &[Word; 2]| match is_one_of(RUNNERS, name) {
            true => self.is_command_in(word),
            false => may_wrap && *word == self.options.program && !is_one_of("-o -name -v", before),
        };
        if call.words.array_windows().any(is_given_make)
            || (name == b"cmake" && arguments.iter().any(|word| word == b"--build"))
        {
            return Some(format!("{} runs it", name.as_bstr()));
        }
        let file = match is_one_of(". source sh bash dash ksh", name) {
            true => arguments.iter().find(|word| !word.starts_with(b"-"))?,
            false => Some(program).filter(|it| it.contains(&b'/'))?,
        };
        let absolute = path::resolve(&call.directory, file);
        let is_of_project =
            !path::is_absolute(file) || path::is_within(&absolute, &self.options.directory);
        let text = read_script(host, Some(&absolute).filter(|it| is_of_project && is_known(it))?)?;
        self.is_command_in(&text).then(|| format!("the script {} may run one", file.as_bstr()))
    }
}

//! `bind -lNAME`: the flags that link a library, and the dependencies on its archives and headers.

use super::expand::Changes;
use super::reader::{Line, Reader};
use super::{Halt, Role};
use crate::engine::{Build, Progress, Resume, StepId, Traits};
use crate::host::{Capture, HostError, Status};
use crate::limits;
use crate::report::{Entry, Place, Problem};
use crate::text::{decode, path, shell, trim_end, words};
use alloc::{format, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashMap;

fn variable(library: &[u8]) -> Vec<u8> {
    [b"mam_lib", library].concat()
}

fn archive(library: &[u8]) -> Vec<u8> {
    [b"lib", library, b".a"].concat()
}

/// A library whose list of requirements is being worked through.
struct Unfinished {
    library: Vec<u8>,
    /// The words of the list still to come, last first.
    words: Vec<Vec<u8>>,
    flags: Vec<u8>,
}

impl Reader {
    pub(super) fn bind(&mut self, build: &mut Build<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let Some(library) = line.argument.strip_prefix(b"-l") else {
            let help = alloc::string::String::from("write it as for the linker: bind -lNAME");
            return Err(Problem::BadLibrary(line.argument.into()).advise(help).into());
        };
        self.await_library(build, library)?;
        self.check_built(build, library, line.place)?;
        let is_optional = trim_end(line.operand) == b"dontcare";
        if self.variables.value(&variable(library)).is_none() {
            self.define_flags(build, library, is_optional)?;
        }
        let flags = self.variables.value(&variable(library)).unwrap_or_default().to_vec();
        for path in words(&flags).filter(|word| word.ends_with(b".a")) {
            let step = self.archive_step(build, path, line.place)?;
            self.depend_on(build, step, Role::Unlisted);
        }
        self.bind_headers(build, library, is_optional, line.place)
    }

    /// Waits for the steps ordered before this line, and for the rules here that make the library.
    fn await_library(&mut self, build: &mut Build<'_>, library: &[u8]) -> Result<(), Halt> {
        for name in [archive(library), [library, b".req"].concat()] {
            match build.graph.find(&name) {
                Some(step) if self.is_wanted() => self.demand(build, step),
                Some(step) => build.hold_back_for(step),
                None => {}
            }
        }
        if build.is_settled() { Ok(()) } else { Err(Halt::Wait(Resume::WhenSettled)) }
    }

    /// A survey makes nothing, so what a build would have made by this line must be there already.
    fn check_built(
        &self,
        build: &mut Build<'_>,
        library: &[u8],
        place: Place,
    ) -> Result<(), Problem> {
        let Some(survey) = &build.survey else { return Ok(()) };
        let directory =
            survey.libraries.iter().find(|(name, _)| name == library).map(|it| it.1.clone());
        for name in [archive(library), [library, b".req"].concat()] {
            let is_made_here = build.graph.find(&name).is_some_and(|step| {
                build.graph.is_generated(step) && build.graph[step].progress == Progress::Pending
            });
            if is_made_here && build.host.stat(&name).is_none() {
                build.lack(place, &name, format!("build it first: mamake {}", name.as_bstr()))?;
            }
        }
        match directory.filter(|_| self.find_archive(build, library).is_none()) {
            Some(directory) => {
                build.survey.iter_mut().for_each(|survey| survey.lacks_library = true);
                build.lack(place, &archive(library), format!("build {} first", directory.as_bstr()))
            }
            None => Ok(()),
        }
    }

    /// Defines the variable of `root`, and those of the libraries that it requires.
    fn define_flags(
        &mut self,
        build: &mut Build<'_>,
        root: &[u8],
        is_optional: bool,
    ) -> Result<(), Halt> {
        // Nothing is defined until the end, since the line may have to wait and start over.
        let mut known: HashMap<Vec<u8>, Vec<u8>> = HashMap::new();
        let first = vec![[b"-l", root].concat()];
        let mut stack = vec![Unfinished { library: Vec::new(), words: first, flags: Vec::new() }];
        while let Some(mut current) = stack.pop() {
            let Some(word) = current.words.pop() else {
                if let Some(parent) = stack.last_mut() {
                    self.append_flags(parent, &current.flags)?;
                    known.insert(current.library, current.flags);
                }
                continue;
            };
            let Some(library) = word.strip_prefix(b"-l").filter(|name| !name.is_empty()) else {
                self.append_flags(&mut current, &word)?;
                stack.push(current);
                continue;
            };
            let defined = self.variables.value(&variable(library)).map(Vec::from);
            if let Some(flags) = defined.as_ref().or_else(|| known.get(library)) {
                self.append_flags(&mut current, flags)?;
                stack.push(current);
                continue;
            }
            self.await_library(build, library)?;
            let found = self.find_archive(build, library);
            let list = self.read_requirements(build, library)?;
            let is_in_doubt = is_optional && library == root && found.is_none() && list.is_none();
            let is_absent = is_in_doubt && !self.links(build, &word)?;
            // While its list is read, a library's own name stands for the library alone.
            let alone = if is_absent { Vec::new() } else { found.unwrap_or_else(|| word.clone()) };
            known.insert(library.into(), alone.clone());
            let (words, flags) = list.map_or((Vec::new(), alone), |words| (words, Vec::new()));
            stack.extend([current, Unfinished { library: library.into(), words, flags }]);
        }
        let mut known: Vec<_> = known.into_iter().collect();
        known.sort_unstable();
        known.iter().for_each(|(library, flags)| self.variables.define(&variable(library), flags));
        Ok(())
    }

    fn append_flags(&mut self, to: &mut Unfinished, flags: &[u8]) -> Result<(), Halt> {
        limits::LINE.check(to.flags.len() + flags.len())?;
        self.allowance.spend(limits::OVERHEAD + flags.len())?;
        to.flags.extend(b" ".iter().chain(flags));
        Ok(())
    }

    fn installed(&self, directory: &[u8], name: &[u8]) -> Option<Vec<u8>> {
        Some(path::join(&path::join(self.variables.value(b"INSTALLROOT")?, directory), name))
    }

    fn find_archive(&self, build: &mut Build<'_>, library: &[u8]) -> Option<Vec<u8>> {
        let installed = self.installed(b"lib", &archive(library));
        [archive(library)].into_iter().chain(installed).find(|path| build.host.stat(path).is_some())
    }

    /// The words of a library's list of requirements, last first.
    fn read_requirements(
        &self,
        build: &mut Build<'_>,
        library: &[u8],
    ) -> Result<Option<Vec<Vec<u8>>>, Problem> {
        for path in
            [[library, b".req"].concat()].into_iter().chain(self.installed(b"lib/lib", library))
        {
            if build.host.stat(&path).is_none_or(|stat| stat.kind != crate::host::FileKind::File) {
                continue;
            }
            return match decode::read_text(build.host, &path) {
                Ok(text) if text.contains(&0) => Err(Problem::about(&path, Problem::NulByte)),
                // A lone dash is how mkreq-maplib says that no library is needed.
                Ok(text) => Ok(Some(
                    words(&text).rev().filter(|word| word != b"-").map(Vec::from).collect(),
                )),
                Err(problem) if problem.host_error() == Some(&HostError::NotFound) => continue,
                Err(problem) => Err(Problem::about(&path, problem)),
            };
        }
        Ok(None)
    }

    /// Whether an empty program links with `flag`. The attempt leaves nothing behind.
    fn links(&mut self, build: &mut Build<'_>, flag: &[u8]) -> Result<bool, Halt> {
        if build.is_textual() {
            return Ok(true);
        }
        let mut script = Vec::from(
            b"d=$(mktemp -d \"${TMPDIR:-/tmp}/mamake.XXXXXX\") || exit\n\
              trap 'rm -rf \"$d\"' 0; trap 'exit 1' 1 2 15\n\
              echo 'int main(void){return 0;}' >\"$d/try.c\"\n",
        );
        self.expand(build, b"%{CC-cc} %{CCFLAGS-}", Changes::Awaited, &mut script)?;
        script.extend_from_slice(b" -o \"$d/try\" \"$d/try.c\" ");
        shell::push_word(&mut script, flag);
        Ok(build.run_script(&script, Some(b""), Capture::Both)?.status == Status::SUCCESS)
    }

    fn archive_step(
        &mut self,
        build: &mut Build<'_>,
        path: &[u8],
        place: Place,
    ) -> Result<StepId, Halt> {
        if let Some(step) = build.graph.find(path).or_else(|| self.archives.get(path).copied()) {
            return Ok(step);
        }
        // Hidden, because a later rule may yet declare this file.
        let step = build.graph.add_hidden(path, build.sources.keep(place))?;
        build.graph[step].traits.add(Traits::OPTIONAL);
        build.graph.close(step, [])?;
        self.archives.insert(path.into(), step);
        Ok(step)
    }

    /// Depends on the installed headers of a library that is not made here.
    fn bind_headers(
        &mut self,
        build: &mut Build<'_>,
        library: &[u8],
        is_optional: bool,
        place: Place,
    ) -> Result<(), Halt> {
        let own_rule = build.graph.find(&archive(library));
        if own_rule.is_some_and(|step| build.graph[step].progress != Progress::Open) {
            return Ok(());
        }
        if let Some(step) = build.graph.find(&[b"_hdrdeps_lib", library, b"_"].concat()) {
            self.depend_on(build, step, Role::Unlisted);
        } else if let Some(path) =
            self.installed(b"lib/mam", library).filter(|_| !library.is_empty())
            && let Some(stat) = build.host.stat(&path)
        {
            self.include(build, &path, stat.kind, Entry::Include(place, "bind"))?;
            self.file.unlisted_depth = Some(self.rules.len());
        } else if !is_optional
            && self.variables.value(b"INSTALLROOT").is_some()
            && let Some(survey) = &mut build.survey
        {
            survey.lacks_bound_headers = true;
        }
        Ok(())
    }
}

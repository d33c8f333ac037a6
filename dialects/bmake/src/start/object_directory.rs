//! `.CURDIR` and `.OBJDIR`.

use crate::Make;
use crate::expand::Mode;
use crate::report::{Halt, Outcome, cause};
use crate::text::{Bytes, has_dollar, is_absolute, is_true, join};
use crate::variables::Scope;
use mamake_core::host::HostError;

impl Make<'_> {
    /// `-C`.
    pub(super) fn change_directory(&mut self, directory: &[u8]) -> Outcome {
        if !self.is_directory(directory) {
            let cause = if self.stat(directory).is_some() {
                cat!["Not a directory"]
            } else {
                cause(&HostError::NotFound)
            };
            self.remark(cat![self.name(), ": chdir ", directory, ": ", cause, "\n"]);
            return Err(Halt::Exit(2));
        }
        let path =
            if is_absolute(directory) { directory.into() } else { self.real_path(directory) };
        self.surroundings.source_directory = path.clone();
        self.settings.has_changed_directory = true;
        self.enter(path);
        Ok(())
    }

    pub(super) fn choose_directories(&mut self) -> Outcome {
        let setting = |make: &Self, name: &str| {
            make.lookup(Scope::Command, name.as_bytes()).filter(|it| !it.is_empty())
        };
        let (prefix, named) = (setting(self, "MAKEOBJDIRPREFIX"), setting(self, "MAKEOBJDIR"));
        // The object directory must not depend on the links by which the user came here.
        if !self.settings.has_changed_directory
            && (prefix.is_some() || named.as_ref().is_some_and(|it| has_dollar(it)))
        {
            self.surroundings.source_directory = self.real_path(b".");
        }
        let source = self.surroundings.source_directory.clone();
        self.define(".CURDIR", &source);
        self.search.source_directory = Some(source[..].into());
        self.try_object_directory(&source, false);
        let machine = self.value_of("MACHINE");
        let checks =
            setting(self, "MAKE_OBJDIR_CHECK_WRITABLE").is_none_or(|value| is_true(&value, true));
        let given = [prefix.map(|it| (it, &source[..])), named.map(|it| (it, &b""[..]))];
        for (value, rest) in given.into_iter().flatten() {
            let directory = cat![self.expand(&value, Scope::Global, Mode::Lenient)?, rest];
            if self.try_object_directory(&directory, checks) {
                return Ok(());
            }
        }
        let usual: [Bytes; 4] = [
            cat!["obj.", self.value_of(".MAKE.OS"), "-", machine],
            cat!["obj.", machine],
            cat!["obj"],
            cat!["/usr/obj", source],
        ];
        usual.iter().any(|directory| self.try_object_directory(directory, checks));
        Ok(())
    }

    /// Makes it the object directory, if it can be that.
    pub fn try_object_directory(&mut self, directory: &[u8], must_be_writable: bool) -> bool {
        let path = join(&self.surroundings.source_directory, directory);
        if !self.is_directory(&path) {
            return false;
        }
        if must_be_writable
            && let Err(error) = self.system().and_then(|system| system.check_writable(path.clone()))
        {
            self.remark(cat![self.name(), ": warning: ", path, ": ", cause(&error), ".\n"]);
            if self.is_set("MAKE_DEBUG_OBJDIR_CHECK_WRITABLE", false) == Ok(true) {
                self.print_error_variables();
            }
            return false;
        }
        self.define(".OBJDIR", &path);
        self.set_environment(b"PWD", &path);
        self.enter(path);
        self.publish_search_path();
        true
    }
}

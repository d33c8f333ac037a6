//! Choosing and loading the base rules.

use crate::prelude::*;
use crate::text::path;

/// Our own, in the order in which they are read.
pub const EMBEDDED: [(&str, &str); 7] = [
    ("tools.mk", include_str!("../rules/tools.mk")),
    ("sources.mk", include_str!("../rules/sources.mk")),
    ("programs.mk", include_str!("../rules/programs.mk")),
    ("libraries.mk", include_str!("../rules/libraries.mk")),
    ("install.mk", include_str!("../rules/install.mk")),
    ("directories.mk", include_str!("../rules/directories.mk")),
    ("goals.mk", include_str!("../rules/goals.mk")),
];

/// nmake compiles `x.mk` to `x.mo`. We read the former.
pub fn source_name(name: &[u8]) -> Bytes {
    name.strip_suffix(b".mo").map_or_else(|| name.into(), |base| cat![base, ".mk"])
}

impl Make<'_, '_> {
    /// `stated` is the operand of the makefile's `rules` statement, if it has one.
    pub(super) fn load_rules(&mut self, stated: Option<Bytes>) -> Outcome<()> {
        let search = self.expand(b"$(MAKERULESPATH)")?;
        self.note(b".SOURCE.mk", b".")?;
        for directory in search.split_str(":").filter(|it| !it.is_empty()) {
            if self.is_directory(directory) {
                self.note(b".SOURCE.mk", directory)?;
                self.note(b".SOURCE.mk.INTERNAL", directory)?;
            }
        }
        let name = stated.map_or_else(|| self.expand(b"$(MAKERULES)"), Ok)?;
        if name.is_empty() || self.settings.is_on(Setting::Base) {
            return Ok(());
        }
        let (directory, base, _) = path::split(&name);
        self.reader.rules = base.to_ascii_lowercase();
        let capitalised =
            cat![base[..base.len().min(1)].to_ascii_uppercase(), base[base.len().min(1)..]];
        let mut candidates = [base, &capitalised]
            .map(|base| path::in_directory(directory.unwrap_or(b"."), &cat![base, ".mk"]))
            .to_vec();
        // The original rules are often on the path by chance. They are used only if they are asked for.
        let is_default = name == b"makerules";
        if is_default {
            let variable: &[u8] = if self.variables.is_default(b"MAKERULESPATH") {
                b"$(LOCALRULESPATH)"
            } else {
                b"$(MAKERULESPATH)"
            };
            let chosen = self.expand(variable)?;
            let directories = chosen.split_str(":").filter(|it| !it.is_empty());
            candidates = directories.map(|it| self.absolute(&cat![it, "/Makerules.mk"])).collect();
        }
        for candidate in candidates {
            if let Some(file) = self.find_makefile(&candidate)? {
                self.variables.set(b"MAKELIB", &self.absolute(path::directory(&file)));
                return self.include(&file, false).map(drop);
            }
        }
        if !is_default {
            return Err(self.fail(&cat![name, ": cannot read base rules"]));
        }
        EMBEDDED.iter().try_for_each(|(name, text)| {
            self.read_makefile(&cat!["(base rules)/", name], text.as_bytes())
        })
    }
}

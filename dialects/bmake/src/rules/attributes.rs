//! The special sources, and other flags of a node.

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Attributes: u32 {
        const EXEC = 1;
        const IGNORE = 1 << 1;
        /// Left out of its parents' local variables.
        const INVISIBLE = 1 << 2;
        /// Out of date only if a source was made, and stands for its sources.
        const JOIN = 1 << 3;
        const MADE = 1 << 4;
        const MAKE = 1 << 5;
        const META = 1 << 6;
        const NO_META = 1 << 7;
        const NO_META_COMPARISON = 1 << 8;
        const NO_PATH = 1 << 9;
        const NOT_MAIN = 1 << 10;
        const OPTIONAL = 1 << 11;
        const PHONY = 1 << 12;
        const PRECIOUS = 1 << 13;
        const SILENT = 1 << 14;
        const USE = 1 << 15;
        const USE_BEFORE = 1 << 16;
        /// `.USE` or `.USEBEFORE`.
        const MACRO = Self::USE.bits() | Self::USE_BEFORE.bits();

        /// One of its commands seems to run make.
        const SUBMAKE = 1 << 17;
        /// What a target takes over from a macro or a suffix rule.
        const INHERITED = ((Self::SUBMAKE.bits() << 1) - 1) & !Self::MACRO.bits();

        /// Has its commands, so that more would be a duplicate script.
        const HAS_COMMANDS = 1 << 18;
        /// `.BEGIN` or the like.
        const SPECIAL = 1 << 19;
        const SUFFIX_RULE = 1 << 20;
        /// Not in `.ALLTARGETS`, and not found by name.
        const UNLISTED = 1 << 21;
        /// The name has an expression or a wildcard, to be expanded for each parent.
        const PATTERN = 1 << 22;
        /// The result of expanding a pattern, and not to be expanded again.
        const EXPANDED = 1 << 23;
        /// `archive(member)`.
        const ARCHIVE = 1 << 24;
        /// `-lname`.
        const LIBRARY = 1 << 25;
        const FROM_DEPEND_FILE = 1 << 26;
        /// Inference has visited the node.
        const VISITED = 1 << 27;
        /// Suffix rules have been tried.
        const INFERRED = 1 << 28;
    }
}

impl Attributes {
    pub const NAMES: [(&str, Self); 18] = [
        (".EXEC", Self::EXEC),
        (".IGNORE", Self::IGNORE),
        (".INVISIBLE", Self::INVISIBLE),
        (".JOIN", Self::JOIN),
        (".MADE", Self::MADE),
        (".MAKE", Self::MAKE),
        (".META", Self::META),
        (".NOMETA", Self::NO_META),
        (".NOMETA_CMP", Self::NO_META_COMPARISON),
        (".NOPATH", Self::NO_PATH),
        (".NOTMAIN", Self::NOT_MAIN),
        (".OPTIONAL", Self::OPTIONAL),
        (".PHONY", Self::PHONY),
        (".PRECIOUS", Self::PRECIOUS),
        (".RECURSIVE", Self::MAKE),
        (".SILENT", Self::SILENT),
        (".USE", Self::USE),
        (".USEBEFORE", Self::USE_BEFORE),
    ];

    pub fn named(word: &[u8]) -> Option<Self> {
        let names = if word.starts_with(b".") { &Self::NAMES[..] } else { &[] };
        names.iter().find(|(name, _)| name.as_bytes() == word).map(|&(_, attribute)| attribute)
    }
}

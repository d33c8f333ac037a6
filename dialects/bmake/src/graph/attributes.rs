//! The special sources, and other facts about a node.

use core::ops::{BitOr, BitOrAssign};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Attributes(u32);

impl Attributes {
    pub const NONE: Self = Self(0);
    pub const EXEC: Self = Self(1);
    pub const IGNORE: Self = Self(1 << 1);
    /// It is in no local variable of its parents.
    pub const INVISIBLE: Self = Self(1 << 2);
    /// It is out of date only if a source was made, and stands for its sources.
    pub const JOIN: Self = Self(1 << 3);
    pub const MADE: Self = Self(1 << 4);
    pub const MAKE: Self = Self(1 << 5);
    pub const META: Self = Self(1 << 6);
    pub const NO_META: Self = Self(1 << 7);
    pub const NO_META_COMPARISON: Self = Self(1 << 8);
    pub const NO_PATH: Self = Self(1 << 9);
    pub const NOT_MAIN: Self = Self(1 << 10);
    pub const OPTIONAL: Self = Self(1 << 11);
    pub const PHONY: Self = Self(1 << 12);
    pub const PRECIOUS: Self = Self(1 << 13);
    pub const SILENT: Self = Self(1 << 14);
    pub const USE: Self = Self(1 << 15);
    pub const USE_BEFORE: Self = Self(1 << 16);
    pub const MACRO: Self = Self(Self::USE.0 | Self::USE_BEFORE.0);

    /// A command of it seems to run make.
    pub const SUBMAKE: Self = Self(1 << 17);
    /// What a target takes over from a macro or a suffix rule.
    pub const INHERITED: Self = Self(((Self::SUBMAKE.0 << 1) - 1) & !Self::MACRO.0);

    /// It has its script, and can get no other.
    pub const COMPLETE: Self = Self(1 << 18);
    /// `.BEGIN` or the like.
    pub const SPECIAL: Self = Self(1 << 19);
    pub const SUFFIX_RULE: Self = Self(1 << 20);
    pub const UNLISTED: Self = Self(1 << 21);
    /// Its name has an expression or a wildcard, to be expanded for each parent.
    pub const PATTERN: Self = Self(1 << 22);
    /// It looks like one, but is what a pattern stood for.
    pub const EXPANDED: Self = Self(1 << 23);
    /// `archive(member)`.
    pub const ARCHIVE: Self = Self(1 << 24);
    /// `-lname`.
    pub const LIBRARY: Self = Self(1 << 25);
    pub const FROM_DEPEND_FILE: Self = Self(1 << 26);
    /// Macros have been applied to it.
    pub const EXAMINED: Self = Self(1 << 27);
    /// Suffix rules have been tried on it.
    pub const INFERRED: Self = Self(1 << 28);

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

    pub fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn only(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl BitOr for Attributes {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Attributes {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

//! The attributes that are built in, and what else is true or false of an atom.

use mamake_dialect::text::Bytes;

bitflags::bitflags! {
    /// A flag below [`Self::BUILT_IN`] is the attribute of the same name, which a makefile writes with a
    /// dot before it.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Flags: u64 {
        const ACCEPT = 1 << 0;
        const AFTER = 1 << 1;
        const ALWAYS = 1 << 2;
        const ARCHIVE = 1 << 3;
        const ATTRIBUTE = 1 << 4;
        const BEFORE = 1 << 5;
        const CLEAR = 1 << 6;
        const COMMAND = 1 << 7;
        const DELETE = 1 << 8;
        const DONTCARE = 1 << 9;
        const FAILURE = 1 << 10;
        const FORCE = 1 << 11;
        const FOREGROUND = 1 << 12;
        const FUNCTIONAL = 1 << 13;
        const IGNORE = 1 << 14;
        const IMMEDIATE = 1 << 15;
        const IMPLICIT = 1 << 16;
        const INSERT = 1 << 17;
        const JOINT = 1 << 18;
        const LOCAL = 1 << 19;
        const MAKE = 1 << 20;
        const MULTIPLE = 1 << 21;
        const NULL = 1 << 22;
        const OPERATOR = 1 << 23;
        const PARAMETER = 1 << 24;
        const READ = 1 << 25;
        const REPEAT = 1 << 26;
        const SCAN = 1 << 27;
        const SEMAPHORE = 1 << 28;
        const SPECIAL = 1 << 29;
        const STATE = 1 << 30;
        const TARGET = 1 << 31;
        const TERMINAL = 1 << 32;
        const USE = 1 << 33;
        const VIRTUAL = 1 << 34;
        /// The atom is itself one of the attributes above.
        const BUILT_IN = 1 << 35;
        /// The atom's name is `(variable)`.
        const STATEVAR = 1 << 36;
        /// The atom's name holds a reference, to be expanded when it is made.
        const DYNAMIC = 1 << 37;
        /// The atom is an assignment or an option, for the action of the target that lists it.
        const SCOPE = 1 << 38;
        const METARULE = 1 << 39;
        /// The atom's action has been started in this run.
        const TRIGGERED = 1 << 40;
        /// An archive holds the atom's last version.
        const MEMBER = 1 << 41;
        /// The `.ATTRIBUTE` patterns have been applied to the atom.
        const ASSOCIATED = 1 << 42;
        /// `.ACCEPT : atom` has declared the atom up to date.
        const ACCEPTED = 1 << 43;
        /// A scan has found the atom in a file.
        const INCLUDED = 1 << 44;
        /// The atom's action is one of the base rules', which a makefile may replace.
        const REPLACEABLE = 1 << 45;
        /// The file is to be scanned even if it seems unchanged.
        const RESCAN = 1 << 46;
    }
}

impl Flags {
    pub const NONE: Self = Self::empty();
    const ATTRIBUTES: Self = Self::from_bits_retain(Self::BUILT_IN.bits() - 1);
    /// These change what an assertion does, and do not stay with its targets.
    pub const OF_ASSERTION: Self =
        Self::CLEAR.union(Self::DELETE).union(Self::INSERT).union(Self::NULL).union(Self::SPECIAL);
    /// The attributes that one atom can inherit from another.
    pub const INHERITED: Self = Self::ATTRIBUTES.difference(Self::OF_ASSERTION).difference(
        Self::ATTRIBUTE
            .union(Self::USE)
            .union(Self::TARGET)
            .union(Self::SCAN)
            .union(Self::SEMAPHORE),
    );
    /// An atom with any of these is no file.
    pub const NO_FILE: Self = Self::VIRTUAL
        .union(Self::ATTRIBUTE)
        .union(Self::USE)
        .union(Self::STATE)
        .union(Self::STATEVAR)
        .union(Self::SCOPE)
        .union(Self::SEMAPHORE)
        .union(Self::OPERATOR)
        .union(Self::METARULE);

    /// The attributes among these flags, each with its name as a makefile writes it.
    pub fn named_attributes(self) -> impl Iterator<Item = (Bytes, Self)> {
        (self & Self::ATTRIBUTES).iter_names().map(|(name, flag)| (cat![b'.', name], flag))
    }
}

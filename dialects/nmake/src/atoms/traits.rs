//! The attributes that are built in.

use core::ops::BitOr;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traits(u64);

macro_rules! traits {
    (named: $($named:ident)*; internal: $($(#[$doc:meta])* $internal:ident)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Bit { $($named,)* $($internal,)* }

        impl Traits {
            $(pub const $named: Self = Self(1 << Bit::$named as u64);)*
            $($(#[$doc])* pub const $internal: Self = Self(1 << Bit::$internal as u64);)*
            /// Those that a makefile can give, by their names without the dot.
            pub const NAMED: &[(&str, Self)] = &[$((stringify!($named), Self::$named),)*];
        }
    };
}

traits! {
    named: ACCEPT AFTER ALWAYS ARCHIVE ATTRIBUTE BEFORE CLEAR COMMAND DELETE DONTCARE FAILURE FORCE
        FOREGROUND FUNCTIONAL IGNORE IMMEDIATE IMPLICIT INSERT JOINT LOCAL MAKE MULTIPLE NULL OPERATOR
        PARAMETER READ REPEAT SCAN SEMAPHORE SPECIAL STATE TARGET TERMINAL USE VIRTUAL;
    internal:
        /// It is one of the attributes above.
        BUILT_IN
        /// Its name is `(variable)`.
        STATEVAR
        /// Its name holds a reference, to be expanded when it is made.
        DYNAMIC
        /// It is an assignment or an option, for the action of the target that has it.
        SCOPE
        METARULE
        /// Its action has been started in this run.
        TRIGGERED
        /// An archive holds its last version.
        MEMBER
        /// The `.ATTRIBUTE` patterns have been applied to it.
        ASSOCIATED
        /// `.ACCEPT : atom` has declared it up to date.
        ACCEPTED
        /// A scan has named it.
        INCLUDED
        /// Its action is one of the base rules', which a makefile may replace.
        REPLACEABLE
}

impl Traits {
    pub const NONE: Self = Self(0);
    /// They steer an assertion, and do not stay with its targets.
    pub const OF_ASSERTION: Self =
        Self::CLEAR.with(Self::DELETE).with(Self::INSERT).with(Self::NULL).with(Self::SPECIAL);
    /// What one atom can hand on to another.
    pub const INHERITED: Self = Self(Self::BUILT_IN.0 - 1).without(Self::OF_ASSERTION).without(
        Self::ATTRIBUTE.with(Self::USE).with(Self::TARGET).with(Self::SCAN).with(Self::SEMAPHORE),
    );
    /// An atom with any of these is no file.
    pub const NO_FILE: Self = Self::VIRTUAL
        .with(Self::ATTRIBUTE)
        .with(Self::USE)
        .with(Self::STATE)
        .with(Self::STATEVAR)
        .with(Self::SCOPE)
        .with(Self::SEMAPHORE)
        .with(Self::OPERATOR)
        .with(Self::METARULE);

    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub const fn among(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// Whether it has any of them.
    pub const fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Traits {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.with(other)
    }
}

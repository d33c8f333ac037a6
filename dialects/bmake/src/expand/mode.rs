//! How an expansion treats undefined variables, and what it yields.

use mamake_dialect::text::Bytes;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Only finds where the expression ends.
    Skip,
    /// An undefined variable is empty.
    Lenient,
    /// An undefined variable is an error.
    Strict,
    /// An undefined variable stays as it is written.
    KeepUndefined,
    /// The mode of `:=`. `$$` stays too, under `.MAKE.SAVE_DOLLARS`.
    KeepAll,
}

impl Mode {
    pub fn evaluates(self) -> bool {
        self != Self::Skip
    }

    pub fn only_if(self, is_needed: bool) -> Self {
        if is_needed { self } else { Self::Skip }
    }

    pub fn keeps_undefined(self) -> bool {
        matches!(self, Self::KeepUndefined | Self::KeepAll)
    }

    pub fn without_dollars(self) -> Self {
        if self == Self::KeepAll { Self::KeepUndefined } else { self }
    }
}

pub enum Evaluated {
    Text(Bytes),
    Undefined,
    /// Malformed, or undefined where that is an error.
    Invalid,
}

impl Evaluated {
    pub fn text(&self) -> &[u8] {
        if let Self::Text(text) = self { text } else { b"" }
    }
}

//! The strict levels, by what each of them changes.

/// A strict level, from 0 (legacy) to 5.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Level(u8);

impl Level {
    pub const HIGHEST: Self = Self(5);

    /// Reads a value of `MAMAKE_STRICT`. For one that is no level, the error is the nearest level.
    pub fn parse(value: &[u8]) -> Result<Self, Self> {
        let digits = value.iter().take_while(|byte| byte.is_ascii_digit());
        let number =
            digits.fold(0u8, |sum, digit| sum.saturating_mul(10).saturating_add(digit - b'0'));
        match value {
            [] => Ok(Self(1)),
            _ if value.iter().all(u8::is_ascii_digit) => Ok(Self(number.min(Self::HIGHEST.0))),
            _ => Err(Self(number.min(Self::HIGHEST.0))),
        }
    }

    pub fn number(self) -> u8 {
        self.0
    }

    /// Whether the level has `info`, `meta`, the `silent` and `ignore` prefixes, and a `prev` that checks
    /// nothing.
    pub fn is_legacy(self) -> bool {
        self.0 == 0
    }

    /// Values are expanded again and lose their quotes, actions glob, and old attributes are accepted.
    pub fn is_loose(self) -> bool {
        self.0 < 2
    }

    /// Making a rule twice is only a warning.
    pub fn allows_repeats(self) -> bool {
        self.0 < 3
    }

    /// `${...}` expands, `prev` can declare a file, and `implicit` is an attribute.
    pub fn allows_old_forms(self) -> bool {
        self.0 < 4
    }

    pub fn allows_parallel_jobs(self) -> bool {
        self.0 >= 5
    }
}

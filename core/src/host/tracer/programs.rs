//! The kinds of program whose use of files is known.

use serde::{Deserialize, Serialize};

/// A set of kinds of program. A program's kind limits how its result can depend on a file.
///
/// A new kind must be added to `PROGRAM_KINDS` in `shims/src/convert/types.rs` too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Programs(u8);

impl Programs {
    pub const NONE: Self = Self(0);
    /// An installed compiler, assembler or linker.
    pub const COMPILER: Self = Self(1);
    pub const SHELL: Self = Self(1 << 1);
    /// `mkdir -p`, whose result is the same whether or not the directory exists.
    pub const MKDIR_PARENTS: Self = Self(1 << 2);
    /// `rm -f`, `cp` and the like, whose result does not depend on the file that they replace.
    pub const OVERWRITER: Self = Self(1 << 3);
    pub const OTHER: Self = Self(1 << 4);

    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether the two sets have a kind in common.
    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether this set is a subset of `other`.
    pub fn is_within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }
}

/// Whether a program is a compiler, assembler or linker, under any name like `x86_64-linux-gnu-gcc-12`.
pub fn is_compiler_name(name: &[u8]) -> bool {
    const COMPILERS: &str =
        "cc1 cc1plus cc1obj cc1objplus f951 lto1 collect2 gcc g++ clang ld ld.bfd ld.gold as";
    let is_version = |part: &&[u8]| part.iter().all(|&byte| byte.is_ascii_digit() || byte == b'.');
    let name = name.rsplit(|&byte| byte == b'-').find(|part| !is_version(part));
    COMPILERS.split(' ').any(|compiler| Some(compiler.as_bytes()) == name)
}

//! The conversions whose mistakes the compiler cannot find.

use crate::convert::Convert;
use crate::wit;
use mamake_core::host::store::Sha;
use mamake_core::host::tracer::Programs;

#[test]
fn a_digest_is_four_big_endian_words() {
    let digest = Sha::of(b"");
    let words = (0xe3b0c44298fc1c14, 0x9afbf4c8996fb924, 0x27ae41e4649b934c, 0xa495991b7852b855);
    assert_eq!(digest.into_wit(), words);
    assert_eq!(Sha::from_wit(words), digest);
}

#[test]
fn kinds_of_program_keep_their_names() {
    use wit::tracer::Programs as Flags;
    for (kinds, flags) in [
        (Programs::NONE, Flags::empty()),
        (Programs::COMPILER.with(Programs::OTHER), Flags::COMPILER | Flags::OTHER),
        (Programs::SHELL.with(Programs::OTHER), Flags::SHELL | Flags::OTHER),
        (Programs::MKDIR_PARENTS, Flags::MKDIR_PARENTS),
        (Programs::OVERWRITER, Flags::OVERWRITER),
    ] {
        assert_eq!(kinds.into_wit(), flags);
        assert_eq!(Programs::from_wit(flags), kinds);
    }
}

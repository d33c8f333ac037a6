//! Tells a shell's xtrace from what the commands write, which may start with `+ ` too.
//!
//! Under a status line, the shell of a captured action gets a prompt with a control character in it.

use alloc::vec::Vec;
use bstr::ByteSlice;

/// The start of each line of such an xtrace. A shell may repeat the plus sign.
pub const MARK: &str = "+\x1f ";
/// Goes before a script, on its first line.
pub const SET_MARK: &str = "PS4='+\x1f '; ";

/// `output` as it would be with the shell's own prompt.
pub fn unmark(output: &[u8]) -> Vec<u8> {
    output.replace(MARK, "+ ")
}

//! What the dialects of makefiles share. This is between our own crates, and no stable API.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

#[doc(hidden)]
pub mod archive;
#[doc(hidden)]
pub mod regex;
#[doc(hidden)]
pub mod text;

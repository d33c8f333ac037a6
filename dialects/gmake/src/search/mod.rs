//! Finding files, their times, and the rules that could make them.

pub mod directories;
pub mod implicit;
pub mod times;
pub mod vpath;

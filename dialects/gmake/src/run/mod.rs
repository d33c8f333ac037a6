//! A target's recipe: expanded into commands, run one at a time or as one script, and cleaned up after.

pub mod commands;
pub mod job;
pub mod script;
pub mod targets;

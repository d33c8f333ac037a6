//! The real program with real shells, compilers and terminals.

#[path = "../common/mod.rs"]
pub mod common;

mod arguments;
mod audit;
mod backdating;
mod bmake;
mod cache;
mod clean;
mod export;
mod gmake;
mod input;
mod jobs;
mod links;
mod nested_tools;
mod nmake;
mod order;
mod original;
mod portable;
mod profile;
mod queries;
mod rc;
mod real_tools;
mod recursion;
mod replay;
mod session;
mod shells;
mod signals;
mod simulation;
mod state;
mod store;
mod terminal;
mod tools;
mod tracer;
mod tree;

//! The real program with real shells, compilers and terminals.

mod arguments;
mod audit;
mod bmake;
mod cache;
mod export;
mod input;
mod jobs;
mod nmake;
mod original;
mod profile;
mod project;
mod recursion;
mod session;
mod shells;
mod signals;
mod state;
mod terminal;
mod tools;
mod tracer;

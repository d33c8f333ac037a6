//! The real program with real shells, compilers and terminals.

mod arguments;
mod audit;
mod backdating;
mod bmake;
mod cache;
mod clean;
mod export;
mod input;
mod jobs;
mod links;
mod nmake;
mod order;
mod original;
mod profile;
mod project;
mod queries;
mod rc;
mod recursion;
mod session;
mod shells;
mod signals;
mod state;
mod terminal;
mod tools;
mod tracer;
mod tree;

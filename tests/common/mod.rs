//! What the tests of the real program share: a project to run it in, and a terminal to run it on.
//!
//! Each test program uses only a part, and so declares this module `pub`.

mod cache_format;
mod project;
mod run;
mod terminal;
mod wait;

pub use project::{MAMAKE, Project, send};
pub use run::{CommandExt, Run};
pub use terminal::Terminal;
pub use wait::{eventually, until};

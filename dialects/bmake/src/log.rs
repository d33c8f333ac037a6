//! The state of messages and debug output: the flags of `-d`, and the counts of errors.

use crate::makefiles::Place;
use crate::rules::graph::NodeId;
use mamake_dialect::text::Bytes;

/// How messages are written, and how many there have been.
#[derive(Default)]
pub struct Log {
    /// The program's name, with its depth among nested makes.
    pub name: Bytes,
    pub debug: DebugFlags,
    pub debug_output: DebugOutput,
    /// `-W`.
    pub warnings_are_errors: bool,
    /// The target being worked on, to be named if a limit is passed.
    pub current_target: Option<NodeId>,
    /// Errors in lines and expressions. They end the run once the current makefile is read, or else fail it at
    /// its end.
    pub parse_errors: usize,
    /// The line of the first of those, for as long as no message about an error has named a line.
    pub unnamed_line: Option<Place>,
    pub has_named_line: bool,
    /// The targets of the outer makes, if `MAKE_STACK_TRACE` asks for them.
    pub outer_targets: Option<Bytes>,
    /// Errors that fail the run only in lint mode.
    pub other_errors: usize,
    /// Errors, warnings and notes.
    pub messages: usize,
    pub has_explained_warnings: bool,
}

impl Log {
    pub fn is_linting(&self) -> bool {
        self.debug.contains(DebugFlags::LINT)
    }
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Default)]
    pub struct DebugFlags: u32 {
        const CONDITIONS = 1;
        const ERRORS = 1 << 1;
        const LOOPS = 1 << 2;
        const JOBS = 1 << 3;
        const LINT = 1 << 4;
        const LOUD = 1 << 5;
        const META = 1 << 6;
        const MAKING = 1 << 7;
        const PARSING = 1 << 8;
        const SUFFIXES = 1 << 9;
        const RAW_QUERIES = 1 << 10;
        const VARIABLES = 1 << 11;
        const XTRACE = 1 << 12;
        const GRAPH_BEFORE = 1 << 13;
        const GRAPH_AFTER = 1 << 14;
        const GRAPH_ON_ERROR = 1 << 15;
        const ARCHIVES = 1 << 16;
        const SEARCHES = 1 << 17;
        const TARGETS = 1 << 18;
        const DIRECTORY = 1 << 19;
    }
}

impl DebugFlags {
    /// The flags of `-dg1` to `-dg3` go by their digits alone.
    pub fn from_letter(letter: u8) -> Option<Self> {
        Some(match letter {
            b'A' => Self::all(),
            b'a' => Self::ARCHIVES,
            b'C' => Self::DIRECTORY,
            b'c' => Self::CONDITIONS,
            b'd' => Self::SEARCHES,
            b'e' => Self::ERRORS,
            b'f' => Self::LOOPS,
            b'j' => Self::JOBS,
            b'L' => Self::LINT,
            b'l' => Self::LOUD,
            b'M' => Self::META,
            b'm' => Self::MAKING,
            b'p' => Self::PARSING,
            b's' => Self::SUFFIXES,
            b't' => Self::TARGETS,
            b'V' => Self::RAW_QUERIES,
            b'v' => Self::VARIABLES,
            b'x' => Self::XTRACE,
            b'1' => Self::GRAPH_BEFORE,
            b'2' => Self::GRAPH_AFTER,
            b'3' => Self::GRAPH_ON_ERROR,
            // These are about bmake's own workings: its hash tables and temporary scripts.
            b'h' | b'n' => Self::empty(),
            _ => return None,
        })
    }
}

#[derive(Default)]
pub enum DebugOutput {
    #[default]
    Stderr,
    Stdout,
    File(Bytes),
}

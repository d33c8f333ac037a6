//! The work that mamake can do in place of a build.

use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

/// Work to do in place of a build. None runs an action.
///
/// Under [`Mode::Print`](crate::Mode::Print), one that changes files only says what it would change.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Task {
    /// Print the build in another format.
    Export(Format),
    /// Print the names of the targets.
    List,
    /// Print the chain by which the first rule depends on the second.
    Why(Vec<u8>, Vec<u8>),
    /// Remove the files that actions have made.
    Clean,
    /// Report every error and every old form, and run not even a script.
    Lint,
    /// Indent the Mamfile.
    Format,
    /// Rewrite the Mamfile for strict level 5.
    Upgrade,
    /// Print the targets that a change to any of these files would remake.
    Affected(Vec<Vec<u8>>),
}

/// What a Mamfile can be exported as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Format {
    /// A shell script that builds everything.
    Sh,
    /// A POSIX makefile.
    Make,
    /// A `build.ninja`.
    Ninja,
    /// The graph, for Graphviz.
    Dot,
    /// The graph, for `dag`.
    Dag,
    /// A `compile_commands.json`.
    Compdb,
    /// Rules, edges and actions.
    Json,
    /// A flat Mamfile at strict level 5.
    Mam,
    /// A Mamfile in the original MAM that keeps its variables, to be built on another machine.
    Portable,
    /// A makefile that keeps its variables, for people to read.
    Oldmake,
    /// The same for AT&T nmake.
    Nmake,
}

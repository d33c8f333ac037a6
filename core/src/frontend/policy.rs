//! The ways in which languages differ, as plain data. Add a field here instead of testing `Options::dialect`.

use crate::audit::{Advice, DependencySyntax};

/// Who does a piece of work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    Engine,
    Frontend,
}

/// When a step whose prerequisites are done gets its dirty check. Real build files lean on the side effects
/// of earlier actions, so that is never at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CheckTime {
    /// When all the steps before it have started. One that was blocked goes before newer ones.
    AfterEarlierStarts,
    /// When it could start at once. One that was blocked goes after all that are queued.
    WhenSlotIsFree,
}

#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// Who decides whether a step is out of date. The engine's records can still overrule a front end that finds it
    /// clean. With [`Owner::Frontend`], the engine does not track the file that a generated symbolic link leads to,
    /// so the front end must compare that file's time.
    pub checks: Owner,
    pub check_time: CheckTime,
    /// With [`Owner::Frontend`], an action is expanded and run a command at a time, and the engine asks for a
    /// script only to trace, report or export it. To expand such an action may have side effects.
    pub commands: Owner,
    /// Who removes what a failed action has written, sets the exit code and decides whether to go on.
    pub failures: Owner,
    /// Who shows captured output, except under a status line.
    pub output: Owner,
    /// Whether a prerequisite counts as made first, for the cache and the audit. Else only barriers do.
    pub edges_order_actions: bool,
    /// Whether a target that its action leaves missing is one to run every time, and so is not cached.
    pub missing_target_is_phony: bool,
    /// Whether a prerequisite like `FORCE`, with no file and no prerequisites, keeps a result from being restored.
    pub has_force_targets: bool,
    /// Whether a target without inputs counts as a source once it is edited, as a `config.h` made from defaults is.
    pub keeps_edited_targets: bool,
    /// Whether an action that leaves its target untouched leaves the dependents up to date, as ninja's `restat` does.
    pub restats: bool,
    /// How the build directory is spelt, if the language puts that first in the `PATH` of every action.
    pub first_in_path: Option<&'static [u8]>,
    pub advice: Advice,
}

impl Policy {
    /// For MAM, whose front ends leave all that they can to the engine.
    pub const MAM: Self = Self {
        checks: Owner::Engine,
        check_time: CheckTime::AfterEarlierStarts,
        commands: Owner::Engine,
        failures: Owner::Engine,
        output: Owner::Engine,
        edges_order_actions: false,
        missing_target_is_phony: false,
        has_force_targets: false,
        keeps_edited_targets: false,
        restats: false,
        first_in_path: Some(b"."),
        advice: Advice {
            syntax: DependencySyntax::Mam,
            roots: &[("INSTALLROOT", "%{INSTALLROOT}/"), ("PACKAGEROOT", "%{PACKAGEROOT}/")],
            build_directory: "%{PWD}/",
            ..Advice::NO_ROOTS
        },
    };

    /// What makes have in common. A dialect starts from this, and sets the fields that differ.
    pub const MAKEFILE: Self = Self {
        checks: Owner::Frontend,
        check_time: CheckTime::WhenSlotIsFree,
        commands: Owner::Frontend,
        failures: Owner::Frontend,
        output: Owner::Frontend,
        edges_order_actions: true,
        missing_target_is_phony: true,
        has_force_targets: true,
        keeps_edited_targets: false,
        restats: false,
        first_in_path: None,
        advice: Advice {
            syntax: DependencySyntax::Line(": "),
            build_directory: "$(PWD)/",
            ..Advice::NO_ROOTS
        },
    };
}

//! The exports that keep variables: a portable Mamfile, and makefiles for people. `docs/portable.md`
//! describes them.
//!
//! | Module | Job |
//! |---|---|
//! | `portable`, `makefile` | Write a [`Build`] in their languages |
//! | `build` | A plan as a [`Build`]: nodes and variables, in text with references |
//! | `nodes`, `uninstalled` | Turn the rules into nodes, one for each file |
//! | `defaults` | Gives the variables that are used their defaults |
//! | `action`, `syntax` | Bring an action into a form that means the same to every reader |
//! | `paths` | Replaces the paths of this machine |
//! | `variables` | Chooses the variables to keep |
//! | `script` | Puts the front end's templates into an action's script |
//! | `marked` | Text with references |

mod action;
mod build;
mod defaults;
mod makefile;
mod marked;
mod nodes;
mod paths;
mod portable;
mod script;
mod syntax;
mod uninstalled;
mod variables;

use crate::Format;
use crate::frontend::Context;
use crate::plan::Plan;
use crate::report::Problem;
use alloc::vec::Vec;
use build::Build;
use makefile::Make;

pub(super) fn write(format: Format, plan: &Plan, cx: &mut Context<'_>) -> Result<Vec<u8>, Problem> {
    if plan.rules.is_empty() && plan.own_mam.starts_with(b"info mam ") {
        return Ok(plan.own_mam.clone());
    }
    let build = Build::of(plan, cx);
    match format {
        Format::Oldmake => makefile::write(&build, Make::Posix),
        Format::Nmake => makefile::write(&build, Make::Nmake),
        _ => portable::write(&build, &plan.own_mam),
    }
}

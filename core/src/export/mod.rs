//! `--export`: a plan as a script, a makefile, a graph or JSON. `docs/export.md` describes each.

mod compdb;
mod files;
mod graph;
mod json;
mod make;
mod mam;
mod ninja;
mod quoting;
mod sh;

use crate::Options;
use crate::engine::Rigour;
use crate::plan::{Plan, Rule};
use crate::report::Problem;
use alloc::{format, vec::Vec};
use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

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
}

impl Format {
    pub(crate) fn rigour(self) -> Rigour {
        match self {
            Self::Sh | Self::Make | Self::Ninja | Self::Mam => Rigour::Exact,
            Self::Dot | Self::Dag | Self::Compdb | Self::Json => Rigour::Approximate,
        }
    }
}

pub(crate) fn write(format: Format, plan: &Plan, options: &Options) -> Result<Vec<u8>, Problem> {
    match format {
        Format::Sh => Ok(sh::write(plan)),
        Format::Make => make::write(plan),
        Format::Ninja => ninja::write(plan),
        Format::Dot => graph::dot(plan, options.fold_headers),
        Format::Dag => graph::dag(plan, options.fold_headers),
        Format::Compdb => compdb::write(plan, options),
        Format::Json => json::write(plan, options),
        Format::Mam => mam::write(plan),
    }
}

/// Says that a rule has something that `format` has no way to write.
fn inexpressible(rule: &Rule, format: &'static str, what: &str) -> Problem {
    let place = format!("{}:{}: {}", rule.file.as_bstr(), rule.lines.0, rule.name.as_bstr());
    Problem::about(place.as_bytes(), Problem::Inexpressible(format, what.into()))
}

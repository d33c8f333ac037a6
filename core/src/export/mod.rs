//! `--export`: a plan as a script, a makefile, a graph or JSON. `docs/export.md` describes each.

mod compdb;
mod convert;
mod files;
mod graph;
mod json;
mod make;
mod mam;
mod ninja;
mod quoting;
mod sh;

use crate::Format;
use crate::frontend::Context;
use crate::frontend::analysis::Precision;
use crate::plan::{Plan, Rule};
use crate::report::Problem;
use alloc::{format, vec::Vec};
use bstr::ByteSlice;

/// How exact a plan a format needs.
pub(crate) fn precision_for(format: Format) -> Precision {
    match format {
        Format::Sh | Format::Make | Format::Ninja | Format::Mam => Precision::Exact,
        Format::Portable | Format::Oldmake | Format::Nmake => Precision::Exact,
        Format::Dot | Format::Dag | Format::Compdb | Format::Json => Precision::Approximate,
    }
}

pub(crate) fn write(
    format: Format,
    mut plan: Plan,
    cx: &mut Context<'_>,
) -> Result<Vec<u8>, Problem> {
    let options = cx.options;
    if matches!(format, Format::Make | Format::Ninja) {
        files::spell_each_file_one_way(&mut plan, cx);
        files::give_joint_outputs_actions(&mut plan, |_| true);
    } else if format == Format::Mam {
        let is_needed = plan.needed();
        files::give_joint_outputs_actions(&mut plan, |index| is_needed[index]);
    }
    match format {
        Format::Sh => Ok(sh::write(&plan)),
        Format::Make => make::write(&plan),
        Format::Ninja => ninja::write(plan, cx),
        Format::Dot => graph::dot(&plan, options.fold_headers),
        Format::Dag => graph::dag(&plan, options.fold_headers),
        Format::Compdb => compdb::write(&plan, cx),
        Format::Json => json::write(&plan, options),
        Format::Mam => mam::write(&plan),
        Format::Portable | Format::Oldmake | Format::Nmake => convert::write(format, &plan, cx),
    }
}

/// Says that a rule has something that `format` has no way to write.
fn inexpressible(rule: &Rule, format: &'static str, what: &str) -> Problem {
    let place = format!("{}:{}: {}", rule.file.as_bstr(), rule.lines.0, rule.name.as_bstr());
    Problem::about(place.as_bytes(), Problem::Inexpressible(format, what.into()))
}

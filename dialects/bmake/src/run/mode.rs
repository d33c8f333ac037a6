//! `.MAKE.MODE`.

use super::meta::MetaMode;
use crate::parse::context::ParseContext;
use crate::report::Outcome;
use crate::variables::Scope;
use bstr::ByteSlice;
use mamake_dialect::text::{fields, is_true};

/// Applies `.MAKE.MODE` to the settings, once all makefiles are read. Returns its words about meta mode.
pub fn read_mode(cx: &mut ParseContext<'_>) -> Outcome<MetaMode> {
    let mut meta = MetaMode::default();
    let mode = cx.expander().expand_variable(".MAKE.MODE", Scope::Global)?.to_ascii_lowercase();
    for word in fields(&mode) {
        let (name, value) = word
            .split_once_str("=")
            .map_or((word, true), |(name, value)| (name, is_true(value, true)));

        let flag = match name {
            b"compat" => &mut cx.settings.is_compatible,
            b"randomize-targets" => &mut cx.settings.shuffles,
            b"meta" => &mut meta.is_on,
            b"verbose" => &mut meta.is_verbose,
            b"silent" => &mut meta.is_silent,
            b"curdirok" => &mut meta.allows_source_directory,
            b"missing-meta" => &mut meta.requires_file,
            b"missing-filemon" => &mut meta.requires_trace,
            b"nofilemon" => &mut meta.has_no_tracer,
            b"ignore-cmd" => &mut meta.ignores_commands,
            b"env" => &mut meta.lists_environment,
            _ => continue,
        };
        *flag = value;
    }
    cx.settings.shuffles |= cx.settings.options.shuffle.is_some();
    if meta.is_on {
        cx.writer().append(Scope::Global, b".MAKE.META.IGNORE_PATHS", IGNORED_PATHS);
        if cx.expander().lookup(Scope::Global, b".MAKE.META.PREFIX").is_none() {
            cx.writer().define(".MAKE.META.PREFIX", MESSAGE);
        }
    }
    Ok(meta)
}

const IGNORED_PATHS: &[u8] = b"/dev /etc /proc /tmp /var/run /var/tmp ${TMPDIR}";

const MESSAGE: &[u8] = b"Building ${.TARGET:H:tA}/${.TARGET:T}";

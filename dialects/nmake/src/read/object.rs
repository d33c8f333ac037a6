//! `.mo` files. The original nmake compiles a makefile into one. Ours is the makefile's text with a mark.

use super::find_makefile;
use crate::context::Context;
use crate::report::Outcome;
use crate::settings::Setting;
use crate::text::path;
use mamake_dialect::text::Bytes;

const MARK: &[u8] = b"\n/* Written by mamake, in place of a compiled makefile. */\n";

/// Writes the text of the makefiles, if `--compile` or `--writeobject=file` asks for that.
pub fn write_object(cx: &Context, makefile: &[u8], text: &[u8]) -> Outcome<()> {
    let usual = cat![path::split(makefile).1, ".mo"];
    let name = match cx.settings.text(Setting::WriteObject) {
        _ if !cx.settings.is_on(Setting::Exec) || cx.system.is_analysis() => return Ok(()),
        b"-" if cx.settings.is_on(Setting::Compile) => usual,
        b"" | b"-" => return Ok(()),
        directory if cx.files.is_directory(directory) => path::in_directory(directory, &usual),
        name => name.into(),
    };
    cx.files.write(cx.report(), &name, &cat![text, MARK], false)
}

/// The name to read for `name`. `x.mo` means `x.mk`, unless it is one of ours or there is no `x.mk`.
pub fn source_name(cx: &mut Context, name: &[u8]) -> Outcome<Bytes> {
    let Some(base) = name.strip_suffix(b".mo") else { return Ok(name.into()) };
    let source = cat![base, ".mk"];
    let is_read = match find_makefile(cx, name)? {
        Some(path) => {
            cx.files.read_to_scan(cx.report(), &path)?.ends_with(MARK)
                || find_makefile(cx, &source)?.is_none()
        }
        None => false,
    };
    Ok(if is_read { name.into() } else { source })
}

pub fn read_makefile_text(cx: &Context, path: &[u8]) -> Outcome<Bytes> {
    if path.ends_with(b".mo") && !cx.files.read_to_scan(cx.report(), path)?.ends_with(MARK) {
        let advice =
            ": cannot read a makefile that AT&T nmake has compiled; put its .mk file beside it";
        return Err(cx.report().fail_here(&cat![path, advice]));
    }
    cx.files.read_text(cx.report(), Some(path))
}

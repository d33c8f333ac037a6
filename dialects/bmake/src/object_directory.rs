//! `.CURDIR` and `.OBJDIR`.

use crate::expand::Expander;
use crate::expand::built_in::{print_error_variables, publish_search_path};
use crate::expand::mode::Mode;
use crate::log::DebugFlags;
use crate::report::{Outcome, error_text};
use crate::variables::Scope;
use mamake_core::Severity;
use mamake_dialect::text::{Bytes, has_dollar, is_true, join};

pub fn choose_directories(expander: &mut Expander<'_>) -> Outcome {
    let setting = |expander: &Expander<'_>, name: &str| {
        expander.lookup(Scope::Command, name.as_bytes()).filter(|it| !it.is_empty())
    };
    let (prefix, named) = (setting(expander, "MAKEOBJDIRPREFIX"), setting(expander, "MAKEOBJDIR"));
    // The object directory must not depend on the links by which the user came here.
    if !expander.settings.has_changed_directory
        && (prefix.is_some() || named.as_ref().is_some_and(|it| has_dollar(it)))
    {
        expander.io.directories.source = expander.io.files().real_path(b".");
    }
    let source = expander.io.directories.source.clone();
    expander.writer().define(".CURDIR", &source);
    expander.io.directories.searched_source = Some(source[..].into());
    try_object_directory(expander, &source, false);
    let machine = expander.value_of("MACHINE");
    let checks =
        setting(expander, "MAKE_OBJDIR_CHECK_WRITABLE").is_none_or(|value| is_true(&value, true));
    let given = [prefix.map(|it| (it, &source[..])), named.map(|it| (it, &b""[..]))];
    for (value, rest) in given.into_iter().flatten() {
        let directory = cat![expander.expand(&value, Scope::Global, Mode::Lenient)?, rest];
        if try_object_directory(expander, &directory, checks) {
            return Ok(());
        }
    }
    let usual: [Bytes; 4] = [
        cat!["obj.", expander.value_of(".MAKE.OS"), "-", machine],
        cat!["obj.", machine],
        cat!["obj"],
        cat!["/usr/obj", source],
    ];
    usual.iter().any(|directory| try_object_directory(expander, directory, checks));
    Ok(())
}

/// Makes `directory` the object directory if it is fit for that, and returns whether it is.
pub fn try_object_directory(
    expander: &mut Expander<'_>,
    directory: &[u8],
    must_be_writable: bool,
) -> bool {
    let path = join(&expander.io.directories.source, directory);
    let is_directory = expander.io.files().is_directory(&path);
    expander.report().debug(DebugFlags::DIRECTORY, || {
        cat!["Trying ", path, " for .OBJDIR", if is_directory { "" } else { ": no such directory" }]
    });
    if !is_directory {
        expander.note_sought(&path);
        return false;
    }
    if must_be_writable
        && let Err(error) =
            expander.io.system().and_then(|system| system.check_writable(path.clone()))
    {
        expander.report().uncounted(Severity::Warning, &cat![path, ": ", error_text(&error), "."]);
        if expander.is_true("MAKE_DEBUG_OBJDIR_CHECK_WRITABLE", false) == Ok(true) {
            print_error_variables(expander);
        }
        return false;
    }
    expander.writer().define(".OBJDIR", &path);
    expander.variables.environment.set(b"PWD", &path);
    expander.io.files().change_directory(path);
    publish_search_path(expander);
    true
}

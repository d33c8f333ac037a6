//! `--target-context`: an action runs in its target's directory, and its references give paths from there.

use crate::atoms::{Flags, with_implicit};
use crate::context::Context;
use crate::expand::expand_with;
use crate::expand::template::expand_template;
use crate::frames::FrameId;
use crate::report::Outcome;
use crate::settings::Setting;
use crate::text::{path, quote};
use bstr::ByteSlice;
use hashbrown::HashSet;
use mamake_core::frontend::template::Template;
use mamake_dialect::text::{Bytes, Name, is_space, trim_end};

/// The commands of a shell action.
pub(super) fn expand_for_shell(
    cx: &mut Context,
    frame: FrameId,
    action: &[u8],
) -> Outcome<Template> {
    let id = cx.frames[frame].target;
    let name = cx.atoms[id].name.clone();
    let is_below = name.contains(&b'/') && !path::is_absolute(&name) && !name.starts_with(b"../");
    if !cx.settings.is_on(Setting::TargetContext) || !is_below {
        return expand_template(cx, action);
    }
    let listed = cx.atoms[id].prerequisites.clone();
    let mut files = with_implicit(&mut cx.atoms, &cx.frames, &mut cx.budget, id, &listed);
    files.retain(|&it| !cx.atoms[it].is(Flags::NO_FILE));
    files.extend(cx.frames.targets_of(frame));
    let mut names: HashSet<Name> =
        files.iter().map(|&it| cx.atoms[it].bound_name().clone()).collect();
    names.extend(cx.frames[frame].covered.clone());
    if let Some(stem) = &mut cx.frames[frame].stem {
        *stem = path::base_name(stem).into();
    }
    let directory = path::directory(&name);
    let context = TargetContext {
        top: &cx.options.directory,
        directory: cx.files.absolute(directory),
        names,
    };
    let commands = expand_with(cx, action, |reference, value| context.relocate(reference, &value))?;
    if commands.trim_ascii().is_empty() {
        return Ok(commands.into());
    }
    let create = if cx.files.is_directory(directory) {
        Bytes::new()
    } else {
        cat!["mkdir -p ", quote(directory), "; "]
    };
    let is_simple = commands.find_byteset(b"\n#&;").is_none();
    let (open, close) = if is_simple { ("; ", "; }") } else { ("\n", "\n}") };
    Ok(cat!["{ ", create, "cd ", quote(directory), open, commands, close].into())
}

struct TargetContext<'c> {
    top: &'c [u8],
    directory: Bytes,
    /// The files that the action makes or depends on.
    names: HashSet<Name>,
}

impl TargetContext<'_> {
    /// Rewrites the paths in the value of a reference: those of the action's files, the directories of
    /// `-I` and `-L`, and what `:D` makes of an automatic variable.
    fn relocate(&self, reference: &[u8], value: &[u8]) -> Bytes {
        let has_directories = reference.first().is_some_and(|sign| b"<>*~!^".contains(sign))
            && reference.contains_str(":D");
        let has_only_bases = !has_directories && reference.contains_str(":B");
        let relocate_word = |spaced: &[u8]| {
            let word = trim_end(spaced);
            let (option, name) = match word {
                [b'-', b'I' | b'L', name @ ..] if !matches!(name, b"" | b"-") => word.split_at(2),
                [] | [b'-', ..] => return spaced.to_vec(),
                _ if has_directories || (!has_only_bases && self.names.contains(word)) => {
                    word.split_at(0)
                }
                _ => return spaced.to_vec(),
            };
            match path::is_absolute(name) {
                true => spaced.to_vec(),
                false => cat![
                    option,
                    path::relative(&self.directory, &path::in_directory(self.top, name)),
                    spaced[word.len()..]
                ],
            }
        };
        value.split_inclusive(|&byte| is_space(byte)).flat_map(relocate_word).collect()
    }
}

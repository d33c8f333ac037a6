//! `-p`: all variables and rules, as a makefile with comments. Shells read it to complete the names of targets.

use crate::report::emit;
use crate::rules::{EdgeFlags, File, Flags, Recipe, Rules};
use crate::state::Context;
use crate::variables::{Origin, Variable};
use bstr::ByteSlice;
use mamake_core::Event;
use mamake_dialect::text::Bytes;

pub fn print_database(cx: &mut Context<'_>) {
    let mut text = cat!["\n# Make data base\n\n# Variables\n\n"];
    for (id, variable) in cx.variables.globals() {
        text.extend(describe_variable(cx, b"", cx.variables.name(id), variable));
    }
    text.extend(b"\n# Implicit Rules\n");
    for rule in &cx.rules.patterns {
        let targets = bstr::join(" ", rule.targets.iter().map(|it| &it.text));
        let names = rule.prerequisites.iter().map(|(pattern, flags)| (&pattern.text[..], *flags));
        let prerequisites =
            rule.deferred.as_ref().map_or_else(|| list(names), |text| cat![" ", text]);
        text.extend(cat![
            "\n",
            targets,
            if rule.is_terminal { "::" } else { ":" },
            prerequisites,
            "\n"
        ]);
        text.extend(rule.recipe.iter().flat_map(|recipe| describe_recipe(cx, recipe)));
    }
    text.extend(b"\n# Files\n");
    for file in cx.rules.ids().map(|id| &cx.rules[id]).filter(|it| !it.has(Flags::DOUBLE_COLON)) {
        text.extend(describe_file(cx, &cx.rules, file));
    }
    text.extend(b"\n# files hash-table stats:\n\n# VPATH Search Paths\n\n");
    for path in &cx.rules.search_paths {
        text.extend(cat!["vpath ", path.pattern.text, " ", path.directories.join(&b':'), "\n"]);
    }
    text.extend(b"\n# Finished Make data base\n\n");
    emit(cx, Event::Text(text));
}

fn describe_variable(cx: &Context<'_>, prefix: &[u8], name: &[u8], variable: &Variable) -> Bytes {
    let Variable { value, origin, place, .. } = variable;
    let origin = if *origin == Origin::File { "makefile" } else { origin.name() };
    let place = place
        .map(|it| cat![" (from '", cx.makefiles.name(it), "', line ", it.line, ")"])
        .unwrap_or_default();
    let definition = match (variable.is_recursive, variable.appends) {
        (true, _) if value.contains(&b'\n') => cat!["define ", name, "\n", value, "\nendef"],
        (true, true) => cat![name, " += ", value],
        (true, false) => cat![name, " = ", value],
        (false, _) => cat![name, " := ", value.replace("$", "$$")],
    };
    cat!["# ", origin, place, "\n", prefix, definition, "\n"]
}

fn list<'n>(names: impl Iterator<Item = (&'n [u8], EdgeFlags)>) -> Bytes {
    let (mut normal, mut order_only) = (Bytes::new(), Bytes::new());
    for (name, flags) in names {
        let part =
            if flags.contains(EdgeFlags::ORDER_ONLY) { &mut order_only } else { &mut normal };
        part.extend(cat![if flags.contains(EdgeFlags::WAITS) { " .WAIT " } else { " " }, name]);
    }
    cat![normal, if order_only.is_empty() { "" } else { " |" }, order_only]
}

fn describe_recipe(cx: &Context<'_>, recipe: &Recipe) -> Bytes {
    let place = recipe
        .place
        .map_or(cat!["built-in"], |it| cat!["from '", cx.makefiles.name(it), "', line ", it.line]);
    let lines = recipe.lines.iter().flat_map(|line| cat!["\t", line.replace("\n", "\n\t"), "\n"]);
    cat!["#  recipe to execute (", place, "):\n", lines.collect::<Bytes>()]
}

fn describe_file(cx: &Context<'_>, rules: &Rules, file: &File) -> Bytes {
    let mut text = cat![if file.has(Flags::TARGET) { "\n" } else { "\n# Not a target:\n" }];
    for (id, variable) in file.variables.iter().flat_map(|&set| cx.variables.members(set)) {
        text.extend(describe_variable(cx, &cat![file.name, ": "], cx.variables.name(id), variable));
    }
    let edges = file.prerequisites.iter().filter(|it| !it.flags.contains(EdgeFlags::DEFERRED));
    let names = edges.map(|it| (&rules[it.file].name[..], it.flags));
    text.extend(cat![file.name, if file.head.is_some() { "::" } else { ":" }, list(names), "\n"]);
    if file.has(Flags::PHONY) {
        text.extend(b"#  Phony target (prerequisite of .PHONY).\n");
    }
    text.extend(file.recipe.iter().flat_map(|recipe| describe_recipe(cx, recipe)));
    text
}

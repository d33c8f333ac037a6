//! All that comes before the first makefile, the reading of the makefiles, and the choice of goals.

use crate::expand::value_of;
use crate::limits;
use crate::options::table::{Argument, parse, usage};
use crate::options::{DebugFlags, Source, jobserver, makeflags};
use crate::read::makefiles::{
    Makefile, Role, read_makefile, read_named_text, set_include_directories,
};
use crate::read::names::names;
use crate::read::read_eval;
use crate::report::{
    FAILED, Outcome, Stop, check_limit, debug, error_text, fatal, show_held, warn,
};
use crate::rules::{FileId, Flags, builtin, enter, special};
use crate::search::directories::{exists, is_directory};
use crate::shell::{STANDARD_SHELL, prepare_host};
use crate::state::Context;
use crate::text::without_dot_slash;
use crate::variables::{Export, Origin, Variable};
use alloc::{format, vec::Vec};
use mamake_core::frontend::read_text;
use mamake_core::frontend::template::keeps_references;
use mamake_core::{Event, Options};
use mamake_dialect::text::{Bytes, base_name, fields, join};

const VERSION: &str = "4.4.1";
const FEATURES: &str = "target-specific order-only second-expansion else-if shortest-stem undefine oneshell \
    nocomment grouped-target extra-prereqs notintermediate shell-export archives jobserver jobserver-fifo \
    output-sync check-symlink";
const USUAL_NAMES: [&[u8]; 3] = [b"GNUmakefile", b"makefile", b"Makefile"];

/// Does everything up to the point where the rules are complete.
pub fn read_all(cx: &mut Context<'_>, options: &Options) -> Outcome {
    let level = cx.process.level;
    let depth = if level > 0 { cat!["[", level, "]"] } else { Bytes::new() };
    cx.output.name = cat![base_name(&options.program), depth];
    cx.directories.current.clone_from(&options.directory);
    cx.expansion.templates = keeps_references(options).then(Default::default);
    check_limit(cx, limits::LEVEL, level)?;
    define_own_variables(cx, options);
    cx.expansion.is_reading_flags = true;
    read_options(cx, options)?;
    cx.expansion.is_reading_flags = false;
    change_directory(cx, options)?;
    jobserver::join(cx);
    set_include_directories(cx);
    makeflags::define_overrides(cx);
    makeflags::define(cx);
    if !cx.settings.has_no_builtin_variables {
        builtin::define_variables(cx);
    }
    cx.rules.has_builtin_suffixes = true;
    cx.output.held = cx.settings.holds_output().then(Vec::new);
    let outcome = read_makefiles(cx);
    if let Some(held) = cx.output.held.take() {
        show_held(cx, held);
    }
    outcome?;
    if cx.settings.has_no_builtin_variables {
        cx.settings.has_no_builtin_rules = true;
        builtin::undefine_variables(cx);
    }
    makeflags::read_variable(cx, b"GNUMAKEFLAGS", Source::Makefile)?;
    jobserver::start(cx, options.is_sandboxed)?;
    special::complete(cx)
}

fn machine(cx: &mut Context<'_>) -> Bytes {
    let identity = cx.system().map(|system| system.identity()).unwrap_or_default();
    let system = identity.system.to_ascii_lowercase();
    cat![
        identity.machine,
        if system == b"linux" { cat!["-pc-linux-gnu"] } else { cat!["-unknown-", system] }
    ]
}

fn define_own_variables(cx: &mut Context<'_>, options: &Options) {
    let simple = [
        ("MAKE_VERSION", cat![VERSION]),
        ("MAKE_HOST", machine(cx)),
        ("MAKE_COMMAND", options.program.clone()),
        (".FEATURES", cat![FEATURES]),
        (".SHELLFLAGS", cat!["-c"]),
        ("SHELL", cat![STANDARD_SHELL]),
    ];
    let empty = [".LOADED", ".RECIPEPREFIX", ".VARIABLES", "MAKEFILES", "GNUMAKEFLAGS"]
        .map(|it| (it, Bytes::new()));
    for (name, value) in simple.into_iter().chain(empty) {
        cx.variables.define(name, Variable::simple(value, Origin::Default));
    }
    cx.variables.define("MAKE", Variable::recursive(cat!["$(MAKE_COMMAND)"], Origin::Default));
    for sign in "@%*<?^+".chars() {
        let directory = format!("$(patsubst %/,%,$(dir ${sign}))");
        for (part, value) in [('D', directory), ('F', format!("$(notdir ${sign})"))] {
            cx.variables.define(
                &format!("{sign}{part}"),
                Variable::recursive(value.into(), Origin::Automatic),
            );
        }
    }
    for (name, stream) in [("MAKE_TERMOUT", 1), ("MAKE_TERMERR", 2)] {
        if let Some(terminal) = cx.system().ok().and_then(|system| system.terminal_name(stream)) {
            cx.variables.define(
                name,
                Variable { export: Export::Yes, ..Variable::simple(terminal, Origin::Default) },
            );
        }
    }
    for (name, value) in options
        .environment
        .iter()
        .filter(|it| !matches!(&it.0[..], b"MAKE_RESTARTS" | b"MAKEFILE_LIST"))
    {
        let (id, inherited) =
            (cx.variables.intern(name), Variable::recursive(value.clone(), Origin::Environment));
        cx.variables.set_global(
            id,
            match &name[..] {
                // The user's shell is passed on to commands, and does not run them.
                b"SHELL" => Variable {
                    export: Export::No,
                    ..Variable::simple(cat![STANDARD_SHELL], Origin::File)
                },
                _ => Variable { export: Export::Yes, ..inherited },
            },
        );
    }
    let (level, restarts) = (cx.process.level, cx.process.restarts);
    cx.variables.define("MAKELEVEL", Variable::simple(cat![level], Origin::Environment));
    cx.variables.define(".DEFAULT_GOAL", Variable::simple(Bytes::new(), Origin::File));
    if restarts > 0 {
        let variable = Variable::simple(cat![restarts], Origin::Environment);
        cx.variables.define("MAKE_RESTARTS", Variable { export: Export::No, ..variable });
    }
}

fn banner(cx: &mut Context<'_>) -> Bytes {
    cat![
        "GNU Make ",
        VERSION,
        "\nBuilt for ",
        machine(cx),
        "\nThis is mamake, which reads the makefiles of that version.\n"
    ]
}

fn help(cx: &mut Context<'_>, options: &Options) -> Bytes {
    cat![usage(base_name(&options.program)), "\nThis program built for ", machine(cx), "\n"]
}

fn read_options(cx: &mut Context<'_>, options: &Options) -> Outcome {
    makeflags::read_variable(cx, b"GNUMAKEFLAGS", Source::Environment)?;
    if cx.process.variable(b"GNUMAKEFLAGS").is_some() {
        cx.variables.define("GNUMAKEFLAGS", Variable::simple(Bytes::new(), Origin::Environment));
    }
    makeflags::read_variable(cx, b"MAKEFLAGS", Source::Environment)?;
    for argument in parse(&options.operands, true) {
        match argument {
            Argument::Option(name, value) => {
                makeflags::apply(cx, (name, value), Source::CommandLine)?
            }
            Argument::Operand(word)
                if makeflags::take_assignment(cx, word, Source::CommandLine)? => {}
            Argument::Operand(word) => cx.settings.goals.push(word.into()),
            Argument::Wrong(why) => {
                let text = cat![cx.output.name, ": ", why, "\n", help(cx, options)];
                cx.listener.report(Event::Remark(text));
                return Err(FAILED);
            }
        }
    }
    cx.settings.has_no_builtin_rules |= cx.settings.has_no_builtin_variables;
    let is_done = cx.settings.shows_help || cx.settings.shows_version;
    if is_done || (cx.settings.debug.contains(DebugFlags::BASIC) && cx.process.restarts == 0) {
        let text = if cx.settings.shows_help { help(cx, options) } else { banner(cx) };
        cx.listener.report(Event::Text(text));
    }
    if is_done {
        return Err(Stop::Exit(0));
    }
    if !cx.settings.goals.is_empty() {
        let goals = bstr::join(" ", cx.settings.goals.iter().map(|it| without_dot_slash(it)));
        cx.variables.define("MAKECMDGOALS", Variable::simple(goals, Origin::Default));
    }
    Ok(())
}

fn change_directory(cx: &mut Context<'_>, options: &Options) -> Outcome {
    let mut current = options.directory.clone();
    for name in cx.settings.directories.clone() {
        let path = join(&current, &name);
        current = match cx.system().ok().and_then(|system| system.resolve(path)) {
            Some(path) if is_directory(cx, &path) => path,
            found => {
                let why =
                    if found.is_some() { "Not a directory" } else { "No such file or directory" };
                cx.settings.directories.clear();
                return Err(fatal(cx, None, &cat![name, ": ", why]));
            }
        };
    }
    cx.variables.define("CURDIR", Variable::simple(current.clone(), Origin::File));
    (cx.directories.has_moved, cx.directories.current) = (current != options.directory, current);
    // The host must know the directory before the engine asks it for real paths.
    prepare_host(cx, &options.environment);
    Ok(())
}

fn read_makefiles(cx: &mut Context<'_>) -> Outcome {
    let named = cx.settings.makefiles.clone();
    if named.iter().filter(|name| *name == b"-").count() > 1 {
        return Err(fatal(cx, None, b"Makefile from standard input specified twice"));
    }
    cx.settings.evals.clone().iter().try_for_each(|text| read_eval(cx, text))?;
    debug(cx, DebugFlags::BASIC, |_| cat!["Reading makefiles..."]);
    cx.makefiles.is_preloading = true;
    fields(&value_of(cx, b"MAKEFILES")?)
        .try_for_each(|name| read_makefile(cx, name, Role::Preloaded).map(drop))?;
    cx.makefiles.is_preloading = false;
    for name in &named {
        if name == b"-" {
            read_standard_input(cx)?;
        } else if let Some(error) = read_makefile(cx, name, Role::Named)? {
            warn(cx, None, &cat![name, ": ", error_text(&error)]);
        }
    }
    match USUAL_NAMES.into_iter().find(|name| named.is_empty() && exists(cx, name)) {
        Some(name) => {
            if let Some(error) = read_makefile(cx, name, Role::Named)? {
                warn(cx, None, &cat![name, ": ", error_text(&error)]);
            }
        }
        // A rule may yet make one of them.
        None if named.is_empty() => {
            for name in USUAL_NAMES {
                let file = enter(cx, name)?;
                cx.makefiles.all.push(Makefile {
                    file,
                    role: Role::Usual,
                    included_at: None,
                    error: None,
                });
            }
        }
        None => {}
    }
    Ok(())
}

fn read_standard_input(cx: &mut Context<'_>) -> Outcome {
    let text = match cx.process.standard_input.take() {
        Some(text) => text,
        None => read_text(cx.host, None)
            .map_err(|error| fatal(cx, None, format!("standard input: {error}").as_bytes()))?,
    };
    let outcome = read_named_text(cx, (b"-", b"-"), &text, Role::Named);
    cx.process.standard_input = Some(text);
    outcome
}

/// The files that the command line names as goals.
pub fn named_goals(cx: &mut Context<'_>) -> Outcome<Vec<FileId>> {
    let goals = cx.settings.goals.clone();
    let enter_goal = |name: &Bytes| {
        let id = enter(cx, name)?;
        cx.rules[id].flags |= Flags::GOAL | Flags::MENTIONED;
        Ok(id)
    };
    goals.iter().map(enter_goal).collect()
}

pub fn default_goal(cx: &mut Context<'_>) -> Outcome<FileId> {
    let text = value_of(cx, b".DEFAULT_GOAL")?;
    if let Some(id) = cx.rules.find(&text) {
        return Ok(id);
    }
    let problem = match &names(cx, &text)?[..] {
        [name] => return enter(cx, name),
        [] if cx.makefiles.texts.is_empty() => "No targets specified and no makefile found",
        [] => "No targets",
        _ => ".DEFAULT_GOAL contains more than one target",
    };
    Err(fatal(cx, None, problem.as_bytes()))
}

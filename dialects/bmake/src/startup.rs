//! A run up to its build: built-in variables, the command line, the makefiles, and the choice of goals.

use crate::expand::built_in::{dump_graph, publish_shell, publish_suffix_paths};
use crate::expand::export::{STACK_TRACE, export_flags};
use crate::expand::mode::Mode;
use crate::expand::{Expander, FAILED_EXPANSION};
use crate::limits;
use crate::log::DebugFlags;
use crate::object_directory::choose_directories;
use crate::parse::arguments::{parse_arguments, parse_makeflags, system_directory};
use crate::parse::context::ParseContext;
use crate::parse::include::load_makefile;
use crate::parse::read_makefile;
use crate::report::{Halt, Outcome};
use crate::rules::graph::NodeId;
use crate::search::extend_search_path;
use crate::settings::Jobserver;
use crate::variables::Scope;
use alloc::vec::Vec;
use mamake_core::{Severity, Task};
use mamake_dialect::text::{Bytes, Cursor, base_name, fields, has_dollar, is_absolute, is_true};

/// The bmake whose language we have. System makefiles compare it before they use a feature.
const VERSION: &[u8] = b"20251111";

const SYSTEM_PATH: &[u8] = b"/usr/share/mk:/usr/local/share/mk";

const DEFAULT_RULES: &[u8] = include_bytes!("sys.mk");

/// Reads the arguments and the makefiles. Returns the goals.
pub fn read_input(cx: &mut ParseContext<'_>) -> Outcome<Vec<NodeId>> {
    define_built_ins(cx);
    if cx.settings.options.task == Some(Task::Lint) {
        cx.io.log.debug |= DebugFlags::LINT;
    }
    parse_makeflags(cx)?;
    parse_arguments(cx, &cx.settings.options.operands.clone())?;
    choose_directories(&mut cx.expander())?;
    if cx.settings.prints_directory {
        print_directories(&mut cx.expander(), "Entering");
    }
    let value = cx.settings.goals.join(&b' ');
    cx.writer().define(".TARGETS", &value);
    read_system_makefile(cx)?;
    read_main_makefiles(cx)?;
    read_depend_file(cx)?;
    share_jobs(cx);
    let value = cx.expander().value_of(".MAKEFLAGS");
    cx.writer().append(Scope::Global, b"MFLAGS", &value);
    let vpath = cx.expander().expand_variable("VPATH", Scope::Command)?;
    vpath
        .split(|&byte| byte == b':')
        .filter(|it| !it.is_empty())
        .for_each(|it| extend_search_path(&mut cx.io.files(), cx.rules, None, it));
    publish_suffix_paths(&mut cx.expander());
    dump_graph(&mut cx.expander(), DebugFlags::GRAPH_BEFORE);
    if !cx.settings.queries.is_empty() || cx.settings.options.task == Some(Task::Lint) {
        answer_queries(&mut cx.expander())?;
        return Err(if cx.io.log.parse_errors > 0 { FAILED_EXPANSION } else { Halt::Exit(0) });
    }
    export_flags(&mut cx.expander())?;
    choose_goals(cx)
}

fn define_built_ins(cx: &mut ParseContext<'_>) {
    let identity = cx.io.system().map(|system| system.identity()).unwrap_or_default();
    let inherited =
        |name: &str| cx.variables.environment.get(name.as_bytes()).map(|value| value.to_vec());
    let level = inherited("MAKELEVEL").and_then(|text| Cursor::new(&text).take_integer(10));
    cx.settings.level = level.and_then(|level| level.try_into().ok()).unwrap_or(0);
    cx.io.log.outer_targets = inherited(STACK_TRACE).and_then(|value| match value.first() {
        Some(b'\t') => Some(value),
        _ => is_true(&value, false).then(Bytes::new),
    });
    let program = base_name(&cx.settings.options.program);
    cx.io.log.name = match cx.settings.level {
        0 => program.into(),
        level => cat![program, "[", level, "]"],
    };
    for (name, value) in [
        ("MACHINE", inherited("MACHINE").unwrap_or_else(|| identity.machine.clone())),
        ("MACHINE_ARCH", inherited("MACHINE_ARCH").unwrap_or_else(|| identity.machine.clone())),
        ("MAKE", cx.settings.options.program.clone()),
        (".MAKE", cx.settings.options.program.clone()),
        ("MAKE_VERSION", VERSION.into()),
        (".MAKE.LEVEL", cat![cx.settings.level]),
        (".MAKE.MAKEFILE_PREFERENCE", cat!["makefile Makefile"]),
        (".MAKE.DEPENDFILE", cat![".depend"]),
        (".MAKEFLAGS", Bytes::new()),
        (".MAKEOVERRIDES", Bytes::new()),
        ("MFLAGS", Bytes::new()),
    ] {
        cx.writer().define(name, &value);
    }
    for (name, value) in [
        (".MAKE.OS", identity.system.clone()),
        (".MAKE.PID", cat![identity.process]),
        (".MAKE.PPID", cat![identity.parent]),
        (".MAKE.UID", cat![identity.user]),
        (".MAKE.GID", cat![identity.group]),
        (".MAKE.JOBS.C", cat!["yes"]),
        (".MAKE.LEVEL.ENV", cat!["MAKELEVEL"]),
        (".newline", cat!["\n"]),
    ] {
        cx.writer().define_protected(name, &value);
    }
    publish_shell(&mut cx.expander());
    cx.settings.process_id = identity.process;
}

fn read_system_makefile(cx: &mut ParseContext<'_>) -> Outcome {
    if cx.rules.search_paths.system.is_empty() {
        let given =
            cx.variables.environment.get(b"MAKESYSPATH").filter(|it| !it.is_empty()).cloned();
        let words = given.as_ref().map_or(SYSTEM_PATH, |it| it).split(|&byte| byte == b':');
        let directories: Vec<Bytes> =
            words.filter_map(|word| system_directory(&mut cx.expander(), word)).collect();
        cx.extend_system_path(directories);
    }
    if cx.settings.has_no_built_in_rules {
        return Ok(());
    }
    let Some(path) = cx.expander().search().find_in_system_path(b"sys.mk") else {
        return read_makefile(cx, b"/(built-in)/sys.mk", DEFAULT_RULES.into(), false);
    };
    match load_makefile(&mut cx.expander(), Some(&path))? {
        Some(text) => read_makefile(cx, &path, text, false),
        None => Err(cx.report().fatal(&cat!["cannot open ", path, "."])),
    }
}

fn read_main_makefiles(cx: &mut ParseContext<'_>) -> Outcome {
    if cx.settings.makefiles.is_empty() {
        let names = cx.expander().expand_variable(".MAKE.MAKEFILE_PREFERENCE", Scope::Command)?;
        for name in fields(&names) {
            if try_makefile(cx, name, true)? {
                break;
            }
        }
        return Ok(());
    }
    // A makefile may name more of them.
    let mut index = 0;
    while let Some(name) = cx.settings.makefiles.get(index).cloned() {
        if !try_makefile(cx, &name, index == 0)? {
            return Err(cx.report().fatal(&cat!["cannot open ", name, "."]));
        }
        index += 1;
        cx.expander().check_limit(limits::INPUTS.check(index))?;
    }
    Ok(())
}

fn read_depend_file(cx: &mut ParseContext<'_>) -> Outcome {
    let name = cx.expander().expand_variable(".MAKE.DEPENDFILE", Scope::Command)?;
    if !name.is_empty() && (!cx.settings.has_no_built_in_rules || cx.settings.queries.is_empty()) {
        cx.io.makefiles.is_in_depend_file = true;
        if !try_makefile(cx, &name, false)? {
            cx.expander().note_missing(&name);
        }
        cx.io.makefiles.is_in_depend_file = false;
    }
    Ok(())
}

/// Returns whether there is such a makefile.
fn try_makefile(cx: &mut ParseContext<'_>, name: &[u8], is_main: bool) -> Outcome<bool> {
    let source_directory = &cx.io.directories.source;
    let beside_sources = (*source_directory != cx.io.directories.object && !is_absolute(name))
        .then(|| cat![source_directory, "/", name]);
    let path = match name.strip_prefix(b".../") {
        _ if name == b"-" => None,
        Some(rest) => cx.expander().search().find_above(rest),
        None if is_absolute(name) => Some(name.into()),
        None => {
            let found = beside_sources
                .filter(|path| cx.io.files().stat(path).is_some())
                .or_else(|| cx.expander().search().find_included(name));
            found.or_else(|| cx.expander().search().find_in_system_path(name))
        }
    };
    let text = if path.is_some() || name == b"-" {
        load_makefile(&mut cx.expander(), path.as_deref())?
    } else {
        None
    };
    let Some(text) = text else { return Ok(false) };
    if !cx.io.makefiles.is_in_depend_file {
        cx.variables.makefile = Some(path.clone().unwrap_or_default().into());
    }
    read_makefile(cx, path.as_deref().unwrap_or(b"(stdin)"), text, is_main).map(|()| true)
}

/// Joins the jobserver of an outer make, or starts one.
fn share_jobs(cx: &mut ParseContext<'_>) {
    let (Some(jobs), false) =
        (cx.settings.jobs, cx.settings.is_compatible || cx.settings.options.task.is_some())
    else {
        return;
    };
    let outer = cx.settings.jobserver.clone();
    let is_foreign = outer.as_ref().is_some_and(|it| it.is_foreign);
    let address = outer.map(|it| it.address);
    match cx.io.system().ok().and_then(|system| system.share_jobs(jobs.get(), address.clone())) {
        Some(address) => {
            let option = cat!["-J ", Jobserver { address, is_foreign }.to_option()];
            cx.writer().append(Scope::Global, b".MAKEFLAGS", &option);
        }
        None if address.is_none() => {}
        // GNU make hides its jobserver from commands that it does not know to be makes.
        None if is_foreign => cx.settings.is_compatible = true,
        None => {
            cx.settings.is_compatible = true;
            let message = cat![
                "Invalid internal option \"-J\" in \"",
                cx.io.directories.source,
                "\"; making one target at a time"
            ];
            cx.report().uncounted(Severity::Warning, &message);
        }
    }
}

fn choose_goals(cx: &mut ParseContext<'_>) -> Outcome<Vec<NodeId>> {
    if !cx.settings.goals.is_empty() {
        return cx.settings.goals.clone().iter().map(|name| cx.editor().node(name)).collect();
    }
    let Some(main) = cx.rules.graph.main else {
        return Err(cx.report().fatal(b"no target to make."));
    };
    let value = cx.rules.graph[main].name.clone();
    cx.writer().append(Scope::Global, b".TARGETS", &value);
    Ok([main].into())
}

/// `-V` and `-v`.
fn answer_queries(expander: &mut Expander<'_>) -> Outcome {
    let settings = expander.settings;
    let expands = settings.expands_queries
        || (!expander.io.log.debug.contains(DebugFlags::RAW_QUERIES)
            && expander.is_true(".MAKE.EXPAND_VARIABLES", false)?);
    for query in settings.queries.clone() {
        let value = match expands {
            _ if has_dollar(&query) => expander.expand(&query, Scope::Global, Mode::Lenient)?,
            true => expander.expand(&cat!["${", query, "}"], Scope::Global, Mode::Lenient)?,
            false => expander.lookup_for_user(Scope::Global, &query).unwrap_or_default().to_vec(),
        };
        expander.report().print(cat![value, "\n"]);
    }
    Ok(())
}

/// For `-w`. `verb` is "Entering" or "Leaving".
pub fn print_directories(expander: &mut Expander<'_>, verb: &str) {
    let mut directories =
        [expander.io.directories.source.clone(), expander.io.directories.object.clone()].to_vec();
    directories.dedup();
    if verb == "Leaving" {
        directories.reverse();
    }
    directories
        .iter()
        .for_each(|it| expander.report().print_named(&cat![verb, " directory `", it, "'"]));
}

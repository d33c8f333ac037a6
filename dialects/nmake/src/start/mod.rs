//! A run from its command line to its exit status.

mod arguments;
mod rules;
mod views;

use crate::atoms::{AtomId, Atoms, Flags, Progress};
use crate::bind::expand_dynamic;
use crate::context::{Context, Reentry};
use crate::make::{scan_parameter_files, wind_down};
use crate::mam;
use crate::read::{include_makefile, query, read_makefile};
use crate::report::{Halt, Outcome, Reporter};
use crate::settings::{Setting, Settings};
use crate::state::{record_idle_run, repeats_idle_run};
use crate::syntax::rules_of;
use crate::system::System;
use crate::text::{number, path, quote};
use crate::variables::{Origin, Variables};
use alloc::vec;
use alloc::vec::Vec;
use arguments::{Request, check_arguments, find_makefiles, read_arguments};
use bstr::ByteSlice;
use mamake_core::host::Status;
use mamake_dialect::text::{Bytes, Name};
use rules::{EMBEDDED, load_rules, source_name};
use views::set_views;

/// Counts nested runs, so that a makefile that calls itself comes to an end.
const LEVEL: &[u8] = b"MAMAKE_NMAKE_LEVEL";
const DEEPEST_LEVEL: i64 = 100;

const DEFAULTS: [(&str, &str); 7] = [
    ("MAKEARGS", "Nmakeargs:nmakeargs:Makeargs:makeargs"),
    ("MAKEFILES", "Nmakefile:nmakefile:Makefile:makefile"),
    ("MAKEPP", "$(MAKERULESPATH:/:/ /G:D:X=cpp:P=X:O=1)"),
    ("MAKERULES", "makerules"),
    (
        "MAKERULESPATH",
        "$(LOCALRULESPATH):$(PATH:/:/ /G:D:B=lib/make:@/ /:/G):$(INSTALLROOT|HOME)/lib/make:/usr/local/lib/make:/usr/lib/make",
    ),
    // Base rules compare the date at its end with that of the language they need.
    ("MAKEVERSION", concat!("mamake ", env!("CARGO_PKG_VERSION"), " for nmake 5.7 2012-06-20")),
    ("OLDMAKE", "make"),
];

pub fn run(cx: &mut Context) -> Status {
    let start = cx.system.now();
    if repeats_idle_run(cx.system, &EMBEDDED) {
        return Status::SUCCESS;
    }
    let outcome = load(cx).and_then(|request| {
        let made = make_goals(cx, &request);
        clean_up(cx, made)
    });
    let outcome = mam::finish(cx, outcome);
    cx.state.save_retained(&cx.variables);
    cx.state.flush(cx.system, &cx.settings);
    let failed = cx.failures.actions;
    if failed > 0 && cx.settings.is_on(Setting::KeepGoing) {
        cx.report().remark(&cat![
            "*** ",
            failed,
            if failed == 1 { " action failed" } else { " actions failed" }
        ]);
    }
    match outcome {
        Ok(()) if failed + cx.failures.unknown_targets > 0 => Status::Exited(1),
        Ok(()) | Err(Halt::Exit(0)) => {
            if cx.system.is_analysis() && !mam::is_written_by_rules(cx) {
                cx.driver.finish_export(&cx.reader.seen);
            }
            if cx.state.may_write(&cx.settings) {
                record_idle_run(cx.system, &EMBEDDED, &cx.variables, start);
            }
            Status::SUCCESS
        }
        Err(Halt::Error(code) | Halt::Exit(code)) => Status::Exited(code),
        Err(Halt::Interrupted(signal)) => Status::Signalled(signal),
    }
}

/// Reads the command line, the base rules and the makefiles.
fn load(cx: &mut Context) -> Outcome<Request> {
    set_defaults(cx.system, &mut cx.settings, &mut cx.variables)?;
    let request = read_arguments(cx)?;
    set_views(cx)?;
    let makefiles = find_makefiles(cx)?;
    let first = makefiles.first().map_or(&b"/dev/null"[..], |(name, _)| name);
    cx.variables.force(b"MAKEFILE", first, Origin::BaseRules);
    // Each makefile of a directory has its own state file.
    let state_path = cat![".mamake/nmake-", path::split(first).1];
    cx.variables.force(b"MAKESTATE", &state_path, Origin::BaseRules);
    cx.state.open(cx.driver, cx.system, &cx.settings, &cx.files.viewpath, state_path)?;
    cx.variables.origin = Origin::BaseRules;
    cx.reader.is_in_base_rules = true;
    load_rules(cx, makefiles.first().and_then(|(_, text)| rules_of(text)))?;
    cx.reader.is_in_base_rules = false;
    let immediate: Vec<_> = cx.atoms.ids().filter(|&id| cx.atoms[id].is_immediate()).collect();
    cx.make(&immediate)?;
    for name in cx.settings.list(Setting::Global) {
        add_to_list(cx, b".GLOBALFILES", &name)?;
        if !include_makefile(cx, &source_name(&name), false)? {
            return Err(cx.report().fail(&cat![name, ": cannot read"]));
        }
    }
    (cx.variables.origin, cx.reader.is_in_makefiles) = (Origin::Makefile, true);
    for (name, text) in &makefiles {
        add_to_list(cx, b".MAKEFILES", name)?;
        read_makefile(cx, name, text)?;
    }
    cx.reader.is_in_makefiles = false;
    check_arguments(cx.system, &cx.settings, &request)?;
    Ok(request)
}

fn add_to_list(cx: &mut Context, list: &[u8], name: &[u8]) -> Outcome<()> {
    let (list, id) = (cx.atom(list)?, cx.atom(name)?);
    cx.atoms.add_prerequisites(&mut cx.budget, list, &[id], false);
    Ok(())
}

fn set_defaults(
    system: &System,
    settings: &mut Settings,
    variables: &mut Variables,
) -> Outcome<()> {
    let options = system.options;
    DEFAULTS.iter().for_each(|(name, value)| variables.set(name.as_bytes(), value.as_bytes()));
    variables.force(b"MAKE", &quote(&options.program), Origin::BaseRules);
    variables.force(b"PWD", &options.directory, Origin::Environment);
    if system.needs_graph() {
        variables.set(b".AR.RETAIN", b"1");
    }
    for name in variables.raw(b"MAKEIMPORT").split_str(":") {
        if let Some(variable) = variables.get(name) {
            variables.force(name, &variable.primary(), Origin::Import);
        }
    }
    let jobs = variables.raw(b"NPROC");
    if number(&jobs) > 0 {
        settings.put(Setting::Jobs, &jobs);
    }
    let level = number(&variables.raw(LEVEL));
    if level >= DEEPEST_LEVEL {
        return Err(Reporter::new(system, settings).fail(&cat![
            "over the limit of ",
            DEEPEST_LEVEL,
            " nested runs"
        ]));
    }
    let mut environment = options.environment.clone();
    environment.retain(|(name, _)| name != LEVEL && name != b"PWD");
    // Actions find the programs that were made here.
    if let Some((_, search)) =
        environment.iter_mut().find(|(name, value)| name == b"PATH" && !value.starts_with(b":"))
    {
        search.insert(0, b':');
    }
    environment.extend([(LEVEL.into(), cat![level + 1]), (cat!["PWD"], options.directory.clone())]);
    system.with_host_unlogged(|host| {
        if let Some(system) = host.system() {
            system.set_directory_and_environment(options.directory.clone(), environment);
        }
    });
    Ok(())
}

/// Makes an atom such as `.INIT`, if it is the target of an assertion.
fn make_if_defined(cx: &mut Context, name: &[u8]) -> Outcome<()> {
    let Some(id) = cx.atoms.find(name).filter(|&id| cx.atoms[id].is(Flags::TARGET)) else {
        return Ok(());
    };
    cx.atoms[id].add(Flags::VIRTUAL | Flags::FORCE);
    cx.make(&[id])?;
    cx.atoms.forget_search_paths();
    Ok(())
}

fn make_goals(cx: &mut Context, request: &Request) -> Outcome<()> {
    // The original nmake keeps the effects of these two in the compiled makefile. Here every run makes
    // them.
    make_if_defined(cx, b".COMPINIT")?;
    make_if_defined(cx, b".COMPDONE")?;
    if cx.settings.is_on(Setting::Compile) {
        return Err(Halt::Exit(0));
    }
    request.targets.iter().try_for_each(|name| add_to_list(cx, b".ARGS", name))?;
    cx.variables.origin = Origin::Action;
    make_if_defined(cx, b".MAKEINIT")?;
    cx.is_initialized = true;
    for script in &request.scripts {
        cx.read_statements(b"command line", script)?;
    }
    for id in cx.atoms.ids() {
        let atom = &cx.atoms[id];
        if atom.is(Flags::DYNAMIC) && atom.is(Flags::TARGET) {
            expand_dynamic(cx, id)?;
        }
    }
    scan_parameter_files(cx)?;
    make_if_defined(cx, b".INIT")?;
    if cx.settings.is_on(Setting::List) {
        dump(&cx.atoms, &cx.variables, &cx.settings, cx.system);
        return Err(Halt::Exit(0));
    }
    let (arguments, main) = (cx.atom(b".ARGS")?, cx.atom(b".MAIN")?);
    if cx.atoms[arguments].prerequisites.is_empty() {
        cx.atoms[arguments].prerequisites = cx.atoms[main].prerequisites.clone();
    }
    if cx.atoms[arguments].prerequisites.is_empty() {
        let makefile = cx.variables.raw(b"MAKEFILE");
        return Err(cx
            .report()
            .fail(&cat![path::base_name(&makefile), ": a main target must be specified"]));
    }
    // A goal may change the list of those that are left.
    while !cx.atoms[arguments].prerequisites.is_empty() {
        let goal = cx.atoms[arguments].prerequisites.remove(0);
        let goals =
            if cx.atoms[goal].is(Flags::DYNAMIC) { expand_dynamic(cx, goal)? } else { vec![goal] };
        match &*cx.atoms[goal].name {
            b"query" | b".QUERY" | b".DEBUG" if !cx.atoms[goal].is(Flags::TARGET) => {
                query(cx, &[])?
            }
            _ => {
                cx.make(&goals)?;
                mam::note_goals(cx, &goals)?;
            }
        }
        cx.spend(1)?;
    }
    cx.wait_for_jobs()
}

/// Ends the running actions, and makes `.DONE` whether or not the goals have failed.
fn clean_up(cx: &mut Context, made: Outcome<()>) -> Outcome<()> {
    cx.budget = Default::default();
    cx.reader.place = None;
    cx.variables.restore(0);
    wind_down(cx)?;
    match made {
        Err(Halt::Exit(_)) => return made,
        Err(Halt::Interrupted(_)) => {
            cx.system.with_host(|host| host.system().map(|system| system.forget_interrupt()));
            make_if_defined(cx, b".INTERRUPT")?;
        }
        Err(Halt::Error(_)) if cx.atoms.function_named(b".ERROR").is_none() => {
            make_if_defined(cx, b".ERROR")?
        }
        _ => {}
    }
    let done =
        [&b".DONE"[..], b".MAKEDONE"].into_iter().try_for_each(|name| make_if_defined(cx, name));
    wind_down(cx)?;
    dump(&cx.atoms, &cx.variables, &cx.settings, cx.system);
    made.and(done)
}

/// What `--list`, `--ruledump` and `--vardump` ask for.
fn dump(atoms: &Atoms, variables: &Variables, settings: &Settings, system: &System) {
    let [wants_rules, wants_variables] =
        [Setting::RuleDump, Setting::VarDump].map(|it| settings.is_on(it));
    let wants_all = settings.is_on(Setting::List) && !wants_rules && !wants_variables;
    let mut text = Bytes::new();
    if wants_variables || wants_all {
        let mut names: Vec<&Name> = variables.names().collect();
        names.sort_unstable();
        text.extend(
            names.into_iter().flat_map(|name| cat![name, " = ", variables.raw(name), b'\n']),
        );
    }
    if wants_rules || wants_all {
        let is_shown =
            |&id: &AtomId| atoms[id].is(Flags::TARGET) || atoms[id].progress != Progress::NotYet;
        text.extend(atoms.ids().filter(is_shown).flat_map(|id| atoms.describe(id)));
    }
    if !text.is_empty() {
        system.write_output(&text);
    }
}

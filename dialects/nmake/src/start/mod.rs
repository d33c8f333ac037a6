//! A run from its command line to its exit status.

mod arguments;
mod compile;
mod environment;
mod makefiles;
mod rules;
mod views;

use crate::atoms::{AtomId, Atoms, Flags, Progress};
use crate::bind::expand_dynamic;
use crate::context::{Context, Reentry};
use crate::make::{make_last_handlers, scan_parameter_files, wait_for_all, wind_down};
use crate::mam;
use crate::read::{include_makefile, query_loop, read_makefile, source_name, write_object};
use crate::report::{Halt, Outcome};
use crate::rules::EMBEDDED;
use crate::settings::{Setting, Settings};
use crate::state::{record_idle_run, repeats_idle_run};
use crate::syntax::rules_of;
use crate::system::System;
use crate::text::{number, path, quote};
use crate::variables::{Origin, Variables};
use alloc::vec;
use alloc::vec::Vec;
use arguments::{Request, check_arguments, read_arguments};
use bstr::ByteSlice;
use compile::make_compile_atoms;
use environment::{check_nesting, set_environment};
use makefiles::{Found, Makefile, find_makefiles};
use mamake_core::host::Status;
use mamake_dialect::text::{Bytes, Name};
use rules::load_rules;
use views::set_views;

const DEFAULTS: [(&str, &str); 8] = [
    ("MAKEARGS", "Nmakeargs:nmakeargs:Makeargs:makeargs"),
    ("MAKEFILES", "Nmakefile:nmakefile:Makefile:makefile"),
    ("MAKELIB", "$(INSTALLROOT|HOME)/lib/make"),
    ("MAKEPP", "$(MAKERULESPATH:/:/ /G:D:X=cpp:P=X:O=1)"),
    ("MAKERULES", "makerules"),
    (
        "MAKERULESPATH",
        "$(LOCALRULESPATH):$(MAKELOCALPATH):$(PATH:/:/ /G:D:B=lib/make:@/ /:/G):$(MAKELIB):$(INSTALLROOT|HOME)/lib/make:/usr/local/lib/make:/usr/lib/make",
    ),
    // Base rules compare the date at its end with that of the language they need.
    ("MAKEVERSION", concat!("mamake ", env!("CARGO_PKG_VERSION"), " for nmake 5.7 2012-06-20")),
    ("OLDMAKE", "make"),
];

pub fn run(cx: &mut Context) -> Status {
    let start = cx.system.now();
    if repeats_idle_run(cx.system, EMBEDDED) {
        return Status::SUCCESS;
    }
    let outcome = load(cx).and_then(|(request, level)| {
        let made = make_goals(cx, &request, &level);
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
                record_idle_run(cx.system, EMBEDDED, &cx.variables, start);
            }
            Status::SUCCESS
        }
        Err(Halt::Error(code) | Halt::Exit(code)) => Status::Exited(code),
        Err(Halt::Interrupted(signal)) => Status::Signalled(signal),
    }
}

/// Reads the command line, the base rules and the makefiles. Also gives the level for [`set_environment`].
fn load(cx: &mut Context) -> Outcome<(Request, Bytes)> {
    set_defaults(cx.system, &mut cx.settings, &mut cx.variables);
    let request = read_arguments(cx)?;
    set_views(cx)?;
    if let Some(name) = cx.settings.list(Setting::File).iter().find(|it| it.ends_with(b".ms")) {
        return list_state(cx, name).and(Err(Halt::Exit(0)));
    }
    let found = find_makefiles(cx)?;
    let first = found.first_name().to_vec();
    let missing = check_found(cx, &found, &request)?;
    let level = check_nesting(cx, &first, &request)?;
    set_environment(cx, &level);
    cx.variables.force(b"MAKEFILE", &first, Origin::BaseRules);
    let state_path = state_path(cx, &first);
    cx.variables.force(b"MAKESTATE", &state_path, Origin::BaseRules);
    cx.state.open(cx.driver, cx.system, &mut cx.settings, &cx.files.viewpath, state_path)?;
    let makefiles = found.into_makefiles(cx)?;

    cx.variables.origin = Origin::BaseRules;
    cx.reader.is_in_base_rules = true;
    load_rules(cx, makefiles.first().and_then(|it| rules_of(&it.text)))?;
    cx.reader.is_in_base_rules = false;
    let immediate: Vec<_> = cx.atoms.ids().filter(|&id| cx.atoms[id].is_immediate()).collect();
    cx.make(&immediate)?;
    for name in cx.settings.list(Setting::Global) {
        add_to_list(cx, b".GLOBALFILES", &name)?;
        let source = source_name(cx, &name)?;
        if !include_makefile(cx, &source, false)? {
            return Err(cx.report().fail(&cat![name, ": cannot read"]));
        }
    }
    (cx.variables.origin, cx.reader.is_in_makefiles) = (Origin::Makefile, true);
    for Makefile { name, text } in &makefiles {
        add_to_list(cx, b".MAKEFILES", name)?;
        read_makefile(cx, name, text)?;
    }
    cx.reader.is_in_makefiles = false;
    check_arguments(cx.system, &cx.settings, &request)?;
    if let Some(message) = missing {
        return Err(cx.report().fail(&message));
    }
    write_object(cx, &first, &bstr::join("\n", makefiles.iter().map(|it| &it.text)))?;
    Ok((request, level))
}

/// Deals with a missing makefile. If the base rules are still needed, for the help or to tell whether an
/// option exists, this gives the error to report after them.
fn check_found(cx: &mut Context, found: &Found, request: &Request) -> Outcome<Option<Bytes>> {
    let Found::Nothing(message) = found else { return Ok(None) };
    // A parent may have asked for a common action, which needs no makefile.
    if cx.settings.is_on(Setting::ErrorId) {
        cx.report().warn(message);
        return Ok(None);
    }
    if request.help.is_none() && cx.settings.first_undefined().is_none() {
        return Err(cx.report().fail(message));
    }
    cx.settings.put(Setting::WriteState, b"");
    Ok(Some(message.clone()))
}

/// Each makefile of a directory has its own state file.
fn state_path(cx: &Context, makefile: &[u8]) -> Bytes {
    let base = path::split(makefile).1;
    match cx.settings.text(Setting::WriteState) {
        b"" | b"-" => cat![".mamake/nmake-", base],
        directory if cx.files.is_directory(directory) => {
            path::in_directory(directory, &cat![base, ".ms"])
        }
        name => name.into(),
    }
}

/// `-f base.ms -l` lists the state of the makefile `base`, or the file that `--writestate` has named so.
fn list_state(cx: &mut Context, name: &[u8]) -> Outcome<()> {
    if !cx.settings.is_on(Setting::List) {
        return Err(cx.report().fail(&cat![name, ": a state file can only be listed, with -l"]));
    }
    let candidates = [state_path(cx, name), name.into()];
    let Some(path) = candidates.into_iter().find(|it| cx.system.stat(it).is_some()) else {
        return Err(cx.report().fail(&cat![name, ": cannot read"]));
    };
    cx.settings.put(Setting::Exec, b"");
    cx.state.open(cx.driver, cx.system, &mut cx.settings, &cx.files.viewpath, path)?;
    cx.system.write_output(&cx.state.describe());
    Ok(())
}

fn add_to_list(cx: &mut Context, list: &[u8], name: &[u8]) -> Outcome<()> {
    let (list, id) = (cx.atom(list)?, cx.atom(name)?);
    cx.atoms.add_prerequisites(&mut cx.budget, list, &[id], false);
    Ok(())
}

fn set_defaults(system: &System, settings: &mut Settings, variables: &mut Variables) {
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

fn make_goals(cx: &mut Context, request: &Request, level: &[u8]) -> Outcome<()> {
    make_compile_atoms(cx)?;
    if cx.settings.is_on(Setting::Compile) {
        return Err(Halt::Exit(0));
    }
    request.targets.iter().try_for_each(|name| add_to_list(cx, b".ARGS", name))?;
    cx.variables.origin = Origin::Action;
    make_if_defined(cx, b".MAKEPROMPT")?;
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
    if cx.settings.is_on(Setting::Cross) {
        // The makefile or the base rules may have set it.
        set_environment(cx, level);
    }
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
                query_loop(cx)?
            }
            _ => {
                cx.make(&goals)?;
                mam::note_goals(cx, &goals)?;
            }
        }
        cx.spend(1)?;
    }
    wait_for_all(cx)
}

/// Ends the running actions, and makes `.DONE` whether or not the goals have failed.
fn clean_up(cx: &mut Context, made: Outcome<()>) -> Outcome<()> {
    cx.budget = Default::default();
    cx.reader.place = None;
    cx.variables.restore(0);
    let had_chance = core::mem::replace(&mut cx.handlers.is_ending, true);
    wind_down(cx)?;
    match made {
        Err(Halt::Exit(_)) => return made,
        Err(halt) => make_last_handlers(cx, halt, had_chance)?,
        Ok(()) => {}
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

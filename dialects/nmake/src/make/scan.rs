//! Implicit prerequisites: the files that a file includes, and the state variables that it names.
//!
//! Files may include each other in cycles, so none waits for what it includes. The target that needs a
//! file waits for all that can be reached from it.

use super::strategy::{ScanRule, ScanStrategy};
use super::{block_on, make_all, start_making};
use crate::atoms::{
    Atom, AtomId, Atoms, Binding, Flags, Progress, include_status, known_time_with_includes,
};
use crate::bind::{bind, set_state_value};
use crate::context::{Context, Reentry};
use crate::frames::FrameId;
use crate::report::Outcome;
use crate::settings::Setting;
use crate::state::{Scan, ScanMatch};
use crate::text::{has_reference, path, trim, unquote, words};
use alloc::rc::Rc;
use alloc::vec;
use alloc::vec::Vec;
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::key;
use mamake_core::host::FileKind;
use mamake_dialect::text::{Bytes, Name};

/// The atoms that a file includes, each with whether it may be missing.
type Found = Vec<(AtomId, bool)>;

#[derive(Default)]
pub struct Scanner {
    /// The parsed strategies, each with a digest of its text.
    strategies: HashMap<AtomId, (Rc<ScanStrategy>, u64)>,
    variables: HashSet<Name>,
    variables_key: u64,
}

fn load_strategy(cx: &mut Context, id: AtomId) -> Outcome<Option<(Rc<ScanStrategy>, u64)>> {
    let Some(action) = cx.atoms[id].action.clone() else { return Ok(None) };
    if !cx.scanner.strategies.contains_key(&id) {
        let text = cx.expand(&action.text())?;
        let strategy = ScanStrategy::new(&text).map_err(|line| {
            cx.report().fail(&cat![cx.atoms[id].name, ": invalid scan line: ", line])
        })?;
        cx.scanner.strategies.insert(id, (Rc::new(strategy), key(&text)));
    }
    // Until `.MAKEINIT` is over, more variables may come.
    if cx.is_initialized && cx.scanner.variables.len() != cx.variables.candidates.len() {
        cx.scanner.variables = cx.variables.candidates.clone();
        cx.scanner.variables_key = cx.scanner.variables.iter().fold(0, |sum, name| sum ^ key(name));
    }
    Ok(cx.scanner.strategies.get(&id).cloned())
}

/// What the strategy finds in a file, from the state file if the file has not changed.
fn scan_matches(
    cx: &mut Context,
    id: AtomId,
    strategy: &ScanStrategy,
    strategy_key: u64,
) -> Outcome<Rc<[ScanMatch]>> {
    let atom = &cx.atoms[id];
    let file = atom.file().and_then(|file| Some((file.path.clone(), file.stat?)));
    let Some((path, stat)) = file.filter(|(_, stat)| stat.kind == FileKind::File) else {
        return Ok(Rc::default());
    };
    let (name, has_definitions) = (atom.name.clone(), atom.is(Flags::PARAMETER));
    let variables = if strategy.finds_variables { cx.scanner.variables_key } else { 0 };
    let parts =
        [strategy_key, variables, stat.modified.0 as u64, stat.size, has_definitions.into()];
    let wanted = key(parts.map(u64::to_le_bytes).as_flattened());
    if let Some(scan) = cx
        .state
        .all_views(&name)
        .filter_map(|it| it.scan.as_ref())
        .find(|scan| scan.key == wanted && !atom.is(Flags::RESCAN))
    {
        return Ok(scan.matches.clone());
    }
    let text = cx.files.read_to_scan(cx.report(), &path)?;
    let mut matches = strategy.scan(&text, &cx.scanner.variables);
    matches.retain(|item| {
        has_definitions
            || item.rule.is_none_or(|rule| strategy.rules[usize::from(rule)].kind != b'D')
    });
    let matches = Rc::<[ScanMatch]>::from(matches);
    cx.state.change(&name).scan = Some(Scan { key: wanted, matches: matches.clone() });
    Ok(matches)
}

/// Scans the files that a frame has made, and starts to make what they include. Other frames may go on
/// meanwhile, so all the files are scanned first.
pub(super) fn follow_includes(cx: &mut Context, targets: &[AtomId], frame: FrameId) -> Outcome<()> {
    let mut all = Vec::new();
    for &id in targets {
        all.extend(scan_file(cx, id, frame)?.map(|found| (id, found)));
    }
    for (id, found) in all {
        let mut latest = Some(cx.atoms[id].time);
        for (included, is_optional) in found {
            let included = start_making(cx, included, is_optional)?;
            block_on(cx, included)?;
            latest = latest
                .zip(known_time_with_includes(&cx.atoms, included))
                .map(|(left, right)| left.max(right));
        }
        cx.atoms[id].time_with_includes = latest.filter(|_| !cx.atoms[id].is(Flags::PARAMETER));
    }
    Ok(())
}

fn scan_file(cx: &mut Context, id: AtomId, frame: FrameId) -> Outcome<Option<Found>> {
    let is_wanted = cx.settings.is_on(Setting::Scan) && cx.atoms[id].file().is_some();
    let Some(language) = cx.atoms[id].strategy.filter(|_| is_wanted) else { return Ok(None) };
    let Some((strategy, strategy_key)) = load_strategy(cx, language)? else { return Ok(None) };
    let matches = scan_matches(cx, id, &strategy, strategy_key)?;
    // For the strategy's own statements, this file is the one target.
    let (target, stem) = (cx.frames[frame].target, cx.frames[frame].stem.take());
    let joint = core::mem::take(&mut cx.frames[frame].joint);
    cx.frames[frame].target = id;
    let found = apply_matches(cx, id, frame, language, &strategy, &matches);
    let data = &mut cx.frames[frame];
    (data.target, data.stem, data.joint) = (target, stem, joint);
    found.map(Some)
}

fn apply_matches(
    cx: &mut Context,
    id: AtomId,
    frame: FrameId,
    language: AtomId,
    strategy: &ScanStrategy,
    matches: &[ScanMatch],
) -> Outcome<Found> {
    let mut found = Found::new();
    strategy
        .rules
        .iter()
        .filter(|rule| rule.kind == b'S')
        .try_for_each(|rule| run_steps(cx, rule, b"").map(drop))?;
    for item in matches {
        let Some(rule) = item.rule.and_then(|rule| strategy.rules.get(usize::from(rule))) else {
            found.push((cx.atom(&cat![b'(', item.text, b')'])?, false));
            continue;
        };
        let is_optional = item.is_conditional
            || rule.has_step(b'U')
            || cx.frames[frame].is_optional
            || cx.atoms[id].is(Flags::DONTCARE);
        found.extend(
            apply_match(cx, id, language, rule, &item.text)?
                .into_iter()
                .map(|it| (it, is_optional)),
        );
    }
    found.reverse();
    (cx.atoms[id].implicit, cx.atoms[id].time_with_includes) =
        (Some(found.iter().map(|&(it, _)| it).collect()), None);
    strategy
        .rules
        .iter()
        .filter(|rule| rule.kind == b'F')
        .try_for_each(|rule| run_steps(cx, rule, b"").map(drop))?;
    Ok(found)
}

/// Carries out a line's `R` and `M` steps, and gives the names that result.
fn run_steps(cx: &mut Context, rule: &ScanRule, name: &[u8]) -> Outcome<Vec<Bytes>> {
    let (frame, mut names) = (cx.frames.current_id, vec![name.to_vec()]);
    // What a file includes is never read as statements.
    let is_plain = !name.iter().any(|byte| b" \t:=".contains(byte)) && !has_reference(name);
    for (letter, text) in rule.steps.iter().filter(|(letter, _)| is_plain && b"RM".contains(letter))
    {
        cx.frames[frame].stem = Some(name.into());
        let text = cx.expand(text)?;
        if *letter == b'M' {
            names = words(&text).map(unquote).collect();
        } else if !trim(&text).starts_with(b":") {
            cx.read_statements(b".SCAN", &text)?;
        }
    }
    names.retain(|name| !name.is_empty() && !has_reference(name));
    Ok(names)
}

/// The atoms that one match stands for.
fn apply_match(
    cx: &mut Context,
    file: AtomId,
    language: AtomId,
    rule: &ScanRule,
    text: &[u8],
) -> Outcome<Vec<AtomId>> {
    if rule.kind == b'D'
        && let Some((name, value)) = text.split_once_str("=")
    {
        let variable = cat![b'(', name, b')'];
        cx.variables.mark_candidate(name);
        set_state_value(cx, &variable, value)?;
        let id = cx.atom(&variable)?;
        cx.atoms[id].add(Flags::PARAMETER);
        return Ok(vec![id]);
    }
    let attributes = rule.steps.iter().filter(|(letter, _)| *letter == b'A');
    let attributes: Vec<AtomId> = attributes.filter_map(|(_, name)| cx.atoms.find(name)).collect();
    if rule.kind == b'T' {
        attributes.iter().for_each(|&attribute| cx.atoms.give(file, attribute));
    }
    let mut found = Vec::new();
    for name in run_steps(cx, rule, text)? {
        let mut id = cx.atom(&name)?;
        if rule.kind == b'I' {
            mark_included(&mut cx.atoms, id, language, &attributes);
            if let Some((_, mark)) = rule.steps.iter().find(|(letter, _)| *letter == b'N') {
                id = prefer_neighbour(cx, file, id, language, cx.atoms.find(mark))?;
            }
        }
        found.push(id);
    }
    Ok(found)
}

fn mark_included(atoms: &mut Atoms, id: AtomId, language: AtomId, attributes: &[AtomId]) {
    let real = atoms.real(id);
    let is_new = !atoms[id].is(Flags::INCLUDED)
        || attributes.iter().any(|&it| !atoms.has_attribute(real, it));
    if !is_new {
        return;
    }
    atoms.associate(id);
    for atom in [id, real] {
        attributes.iter().for_each(|&attribute| atoms.give(atom, attribute));
        atoms[atom].add(Flags::INCLUDED);
    }
    let atom = &mut atoms[real];
    let was_unscanned =
        atom.strategy.is_none() && atom.progress == Progress::Made && atom.file().is_some();
    atom.strategy.get_or_insert(language);
    // The new attributes can change where the file is searched for.
    if matches!(atom.binding, Binding::Nothing)
        && atom.progress != Progress::Making
        && !atom.is(Flags::TRIGGERED | Flags::NO_FILE)
    {
        (atom.binding, atom.progress) = (Binding::Unbound, Progress::NotYet);
    } else if was_unscanned && !atom.is(Flags::TARGET | Flags::TRIGGERED) {
        atom.progress = Progress::NotYet;
    }
}

/// A C compiler searches for `"name"` beside the file that includes it before anywhere else. That
/// directory counts in all views, from the top. A file from another view than its includer's gets the
/// attribute `mark`, since the compiler must be told of its directory.
fn prefer_neighbour(
    cx: &mut Context,
    file: AtomId,
    plain: AtomId,
    language: AtomId,
    mark: Option<AtomId>,
) -> Outcome<AtomId> {
    let (includer, name) = (cx.atoms[file].bound_name().clone(), cx.atoms[plain].name.clone());
    let own = path::directory(&includer);
    let top = cx.files.viewpath.in_top_view(own, cx.atoms[file].file().map_or(0, |it| it.view));
    let beside = path::in_directory(&top, &name);
    if beside == *name {
        return Ok(plain);
    }
    let nearest = cx.files.viewpath.in_views(&top).into_iter().find_map(|directory| {
        let path = path::in_directory(&directory, &name);
        cx.files.stat_if_listed(&path).map(|_| (directory, path))
    });
    let Some((directory, path)) = nearest else { return Ok(plain) };
    let real = bind(cx, plain)?;
    if cx.atoms[real].file().is_some_and(|found| *found.path == *path) {
        return Ok(plain);
    }
    let (neighbour, mark) = (cx.atom(&beside)?, mark.filter(|_| directory != own));
    mark_included(&mut cx.atoms, neighbour, language, mark.as_slice());
    let real = bind(cx, neighbour)?;
    let directories = &mut cx.atoms[real].other_directories;
    if mark.is_some() && !directories.iter().any(|known| **known == *directory) {
        directories.push(directory.into());
    }
    Ok(neighbour)
}

/// Makes and scans the `.PARAMETER` files first, since other scans look for the variables that they
/// define.
pub fn scan_parameter_files(cx: &mut Context) -> Outcome<()> {
    let is_parameter_file = |atom: &Atom| atom.is(Flags::PARAMETER) && !atom.is(Flags::NO_FILE);
    let files: Vec<AtomId> =
        cx.atoms.ids().filter(|&id| is_parameter_file(&cx.atoms[id])).collect();
    make_all(cx, &files)
}

/// Returns an included file to wait for, and whether one has failed. Starts any that has not been
/// started.
pub(super) fn check_included(cx: &mut Context, id: AtomId) -> Outcome<(Option<AtomId>, bool)> {
    loop {
        let status = include_status(&mut cx.atoms, &cx.frames, id);
        match status.pending {
            Some(next) if cx.atoms[next].progress == Progress::NotYet => {
                start_making(cx, next, true)?;
            }
            pending => return Ok((pending, status.has_failed)),
        }
    }
}

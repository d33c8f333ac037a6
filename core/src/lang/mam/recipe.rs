//! The text of actions and shims, from the lines that are read to the script that is run.

use super::expand::{self, Changes, PLACEHOLDER, Scope};
use super::level::Level;
use super::reader::Line;
use super::variables::{Binding, Variables};
use super::viewpath::{ReadPosition, Viewpath};
use super::{Halt, Mention};
use crate::dirty::{SeenPrerequisites, Signature};
use crate::frontend::template::Template;
use crate::frontend::{Context, Output, Script};
use crate::graph::{Flags, RecipeId, StepId};
use crate::limits::{self, Allowance, Limit};
use crate::report::{Fault, Place, Title};
use crate::text::shell::{DOT_FIRST_IN_PATH, NO_GLOBBING, XTRACE};
use crate::text::{path, trim_start};
use alloc::{rc::Rc, vec::Vec};
use core::ops::{Index, IndexMut};

pub(crate) const LEGACY_PREFIXES: &[u8] = b"alias silent=\nignore() { env \"$@\" || :; }\n";

/// Lines of shell code, each with its newline.
#[derive(Clone, Default)]
pub(super) struct Code {
    text: Vec<u8>,
    /// `text` without what differs from run to run, if anything does.
    stable: Option<Vec<u8>>,
    /// The lines that have references, if an export keeps those.
    pub templates: Vec<Template>,
}

impl Code {
    pub fn push_line(&mut self, line: &[u8], stable: Option<&[u8]>) -> Result<(), Limit> {
        limits::ACTION.check(self.text.len() + line.len())?;
        if stable.is_some() || self.stable.is_some() {
            let kept = self.stable.get_or_insert_with(|| self.text.clone());
            kept.extend(stable.unwrap_or(line).iter().chain(b"\n"));
        }
        self.text.extend_from_slice(line);
        self.text.push(b'\n');
        Ok(())
    }

    fn stable(&self) -> &[u8] {
        self.stable.as_ref().unwrap_or(&self.text)
    }
}

/// The common code for the actions that follow.
#[derive(Default)]
pub(super) enum Shim {
    #[default]
    None,
    /// `shim` lines have come, and no `exec` since.
    Growing(Code),
    Ready(Rc<Code>),
}

impl Shim {
    pub fn push_line(&mut self, line: &Line<'_>) -> Result<(), Limit> {
        let mut code = match core::mem::take(self) {
            Self::Growing(code) => code,
            Self::None | Self::Ready(_) => Code::default(),
        };
        code.push_line(line.operand, line.stable_operand)?;
        code.templates.extend(line.template.cloned());
        *self = Self::Growing(code);
        Ok(())
    }

    pub fn make_ready(&mut self) {
        if let Self::Growing(code) = self {
            let is_blank = trim_start(&code.text).is_empty();
            *self = if is_blank { Self::None } else { Self::Ready(core::mem::take(code).into()) };
        }
    }

    pub fn ready(&self) -> Option<Rc<Code>> {
        match self {
            Self::Ready(code) => Some(code.clone()),
            Self::None | Self::Growing(_) => None,
        }
    }
}

/// An expansion that uses `%{?}`, and its scope as it was when its line was read.
pub(super) struct DeferredExpansion {
    pub source: Vec<u8>,
    pub place: Place,
    pub defined: usize,
    pub loops: Vec<Binding>,
    pub mentions: usize,
}

/// A rule's action, and the settings that held at its `done` line.
#[derive(Default)]
pub(super) struct Recipe {
    pub code: Code,
    pub deferred: Vec<DeferredExpansion>,
    /// The rule's mentions, if a deferred expansion needs them.
    pub mentions: Vec<Mention>,
    pub shim: Option<Rc<Code>>,
    pub level: Level,
    pub last_line: u32,
    /// Which sources the viewpath knew when the rule ended.
    position: ReadPosition,
    pub has_xtrace: bool,
    /// Whether later actions may start before this one ends.
    pub overlaps: bool,
    pub uses_changes: bool,
}

impl Recipe {
    pub fn templates(&self) -> Vec<Template> {
        let of_shim = self.shim.iter().flat_map(|shim| &shim.templates);
        of_shim.chain(&self.code.templates).cloned().collect()
    }
}

/// The recipes that are still needed. Their buffers are used again.
#[derive(Default)]
pub(super) struct Recipes {
    slots: Vec<Recipe>,
    free: Vec<RecipeId>,
}

impl Recipes {
    pub fn add(&mut self) -> RecipeId {
        self.free.pop().unwrap_or_else(|| {
            let id = RecipeId::new(self.slots.len());
            self.slots.push(Recipe::default());
            id
        })
    }

    pub fn discard(&mut self, id: RecipeId) {
        const WORTH_KEEPING: usize = 1024;
        let mut text = core::mem::take(&mut self[id]).code.text;
        if text.capacity() <= WORTH_KEEPING {
            text.clear();
            self[id].code.text = text;
        }
        self.free.push(id);
    }
}

impl Index<RecipeId> for Recipes {
    type Output = Recipe;

    fn index(&self, id: RecipeId) -> &Recipe {
        &self.slots[id.index()]
    }
}

impl IndexMut<RecipeId> for Recipes {
    fn index_mut(&mut self, id: RecipeId) -> &mut Recipe {
        &mut self.slots[id.index()]
    }
}

/// All that has been read of the actions. It makes their signatures and scripts.
#[derive(Default)]
pub(super) struct Actions {
    pub recipes: Recipes,
    pub shim: Shim,
    viewpath: Viewpath,
    /// How many rules with an action have reached their `done` line.
    completed: u32,
    /// The text of the last signature, if it is not that of a recipe.
    scratch: Vec<u8>,
}

/// What the deferred expansions of an action need when it starts.
pub(super) struct StartScope<'a> {
    pub variables: &'a Variables,
    pub seen: &'a SeenPrerequisites,
    pub has_probed: bool,
    pub allowance: &'a mut Allowance,
}

impl Actions {
    /// Notes that `step` is no source, so that later actions do not look for it in other views.
    pub fn mark_generated(&mut self, cx: &Context<'_>, step: StepId) {
        self.viewpath.mark_generated(cx, step, self.completed);
    }

    /// Ends a recipe at its rule's `done` line, and returns it for the rule to fill in.
    pub fn complete(&mut self, cx: &Context<'_>, id: RecipeId) -> &mut Recipe {
        let recipe = &mut self.recipes[id];
        recipe.shim = self.shim.ready();
        recipe.position = ReadPosition { steps: cx.graph.len() as u32, actions: self.completed };
        self.completed += 1;
        recipe
    }

    pub fn signature_of(&mut self, id: RecipeId, cx: &mut Context<'_>) -> Signature<'_> {
        let recipe = &self.recipes[id];
        let mut text = recipe.code.stable();
        if recipe.shim.is_some() || recipe.level.is_loose() || !cx.views.directories().is_empty() {
            self.scratch.clear();
            if recipe.level.is_loose() {
                self.scratch.extend_from_slice(b"set +f\n");
            }
            for code in recipe.shim.iter().map(|shim| shim.stable()).chain([text]) {
                self.viewpath.apply(cx, recipe.position, code, &mut self.scratch);
            }
            text = &self.scratch;
        }
        Signature { text: text.into(), uses_changed_prerequisites: recipe.uses_changes }
    }

    pub fn script_of(
        &self,
        step: StepId,
        id: RecipeId,
        start: &mut StartScope<'_>,
        cx: &mut Context<'_>,
    ) -> Result<Script, Fault> {
        let code = self.expand_deferred(step, id, start, cx)?;
        let recipe = &self.recipes[id];
        let mut text = Vec::with_capacity(code.len() + 128);
        if recipe.level.is_legacy() {
            text.extend_from_slice(LEGACY_PREFIXES);
        }
        text.extend_from_slice(DOT_FIRST_IN_PATH);
        if !recipe.level.is_loose() {
            text.extend_from_slice(NO_GLOBBING);
        }
        let keeps_terminal = cx.graph[step].flags.contains(Flags::VIRTUAL);
        let has_xtrace = recipe.has_xtrace && !(cx.options.quiet && keeps_terminal);
        if has_xtrace {
            text.extend_from_slice(XTRACE);
        }
        if let Some(shim) = &recipe.shim {
            self.viewpath.apply(cx, recipe.position, &shim.text, &mut text);
        }
        let body = text.len();
        self.viewpath.apply(cx, recipe.position, &code, &mut text);
        text.pop();
        let runs_in_dry_run = text[body..].starts_with(b"mamake -r ");
        let title = title(start.variables, cx, step, recipe.last_line);
        let overlaps = recipe.overlaps && cx.options.allows_reordering();
        Ok(Script {
            title,
            text,
            key_text: None,
            body,
            runs_in_dry_run,
            has_xtrace,
            output: if overlaps { Output::Captured } else { Output::Terminal },
        })
    }

    fn expand_deferred(
        &self,
        step: StepId,
        id: RecipeId,
        start: &mut StartScope<'_>,
        cx: &mut Context<'_>,
    ) -> Result<Vec<u8>, Fault> {
        let recipe = &self.recipes[id];
        let mut code = Vec::with_capacity(recipe.code.text.len());
        let mut deferred = recipe.deferred.iter();
        for piece in recipe.code.text.split(|&byte| byte == PLACEHOLDER) {
            code.extend_from_slice(piece);
            let Some(expansion) = deferred.next() else { continue };
            let scope = Scope {
                level: recipe.level,
                variables: start.variables,
                defined: expansion.defined,
                loops: &expansion.loops,
                rule: Some(step),
                mentions: &recipe.mentions[..expansion.mentions],
                changes: Changes::Since(start.seen),
                place: expansion.place,
                has_probed: start.has_probed,
            };
            let mut expanded = Vec::new();
            match expand::expand(cx, scope, start.allowance, &expansion.source, &mut expanded) {
                Ok(_) => code.append(&mut expanded),
                Err(Halt::Problem(problem)) => {
                    return Err(Fault { place: expansion.place, problem: *problem });
                }
                Err(Halt::Wait(_)) => unreachable!("an action that may start waits for nothing"),
            }
        }
        Ok(code)
    }
}

fn title(variables: &Variables, cx: &Context<'_>, step: StepId, last_line: u32) -> Title {
    let below = |path, root: &[u8]| path::below(path, variables.value(root)?);
    let (place, name) = (cx.graph[step].place, cx.graph.name(step));
    let file = cx.sources.path(place.context);
    Title::Rule {
        file: below(file, b"PACKAGEROOT").unwrap_or(file).into(),
        lines: (place.line, last_line),
        name: below(name, b"INSTALLROOT")
            .map_or_else(|| name.into(), |inner| path::join(b"%{INSTALLROOT}", inner)),
    }
}

//! Variables: the global ones, those of targets and patterns, and those that functions bind.

pub mod assign;
pub mod environment;
pub mod scope;

use crate::read::makefiles::Place;
use alloc::{rc::Rc, vec::Vec};
use core::cell::Cell;
use hashbrown::HashMap;
use mamake_dialect::text::{Bytes, Name};

/// Where a value came from. An assignment has no effect on a variable from a later variant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Default,
    Environment,
    File,
    EnvironmentOverride,
    CommandLine,
    Override,
    Automatic,
}

impl Origin {
    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Environment => "environment",
            Self::File => "file",
            Self::EnvironmentOverride => "environment override",
            Self::CommandLine => "command line",
            Self::Override => "override",
            Self::Automatic => "automatic",
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Export {
    #[default]
    ByOrigin,
    Yes,
    No,
}

#[derive(Clone)]
pub struct Variable {
    pub value: Bytes,
    pub is_recursive: bool,
    pub origin: Origin,
    pub export: Export,
    pub is_private: bool,
    /// For a target's `+=`: the value goes after the one that the target would otherwise see.
    pub appends: bool,
    pub place: Option<Place>,
    pub is_being_expanded: Cell<bool>,
}

impl Variable {
    pub fn simple(value: Bytes, origin: Origin) -> Self {
        Self {
            value,
            is_recursive: false,
            origin,
            export: Export::ByOrigin,
            is_private: false,
            appends: false,
            place: None,
            is_being_expanded: Cell::new(false),
        }
    }

    pub fn recursive(value: Bytes, origin: Origin) -> Self {
        Self { is_recursive: true, ..Self::simple(value, origin) }
    }
}

/// A name, whether or not any variable has it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct VariableId(u32);

/// The variables of one target, or those that patterns give it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SetId(u32);

/// All that has one name, so that a reference costs one lookup.
struct Slot {
    name: Name,
    global: Option<Rc<Variable>>,
    /// What `global` was before a recipe first changed it.
    before_recipes: Option<Option<Rc<Variable>>>,
    /// The values that `call`, `foreach` and `let` have bound, the innermost last.
    locals: Vec<Rc<Variable>>,
    is_in_some_set: bool,
    may_be_exported: bool,
}

#[derive(Default)]
pub struct Variables {
    ids: HashMap<Name, VariableId>,
    slots: Vec<Slot>,
    sets: Vec<Vec<VariableId>>,
    in_sets: HashMap<(SetId, VariableId), Rc<Variable>>,
    /// The globals that may be exported without [`Self::exports_all`].
    export_candidates: Vec<VariableId>,
    pub exports_all: bool,
    /// Set while a recipe is expanded to be run, so that its assignments depend on what is out of date.
    pub is_in_recipe: bool,
    /// Whether the globals read as they would if no recipe had assigned to them.
    pub hides_recipes: bool,
    /// Roughly the bytes that all names and values take.
    pub size: usize,
}

/// What a name takes beside its bytes.
const NAME_OVERHEAD: usize = 200;

fn size_of(variable: &Option<Rc<Variable>>) -> usize {
    variable.as_ref().map_or(0, |it| it.value.len())
}

impl Variables {
    fn slot(&mut self, VariableId(index): VariableId) -> &mut Slot {
        &mut self.slots[index as usize]
    }

    pub fn find(&self, name: &[u8]) -> Option<VariableId> {
        self.ids.get(name).copied()
    }

    pub fn intern(&mut self, name: &[u8]) -> VariableId {
        self.find(name).unwrap_or_else(|| {
            let (id, name) = (VariableId(self.slots.len() as u32), Name::from(name));
            self.size += name.len() + NAME_OVERHEAD;
            self.ids.insert(name.clone(), id);
            let locals = Vec::new();
            self.slots.push(Slot {
                name,
                global: None,
                before_recipes: None,
                locals,
                is_in_some_set: false,
                may_be_exported: false,
            });
            id
        })
    }

    pub fn name(&self, id: VariableId) -> &Name {
        &self.slots[id.0 as usize].name
    }

    pub fn global(&self, id: VariableId) -> Option<&Rc<Variable>> {
        let slot = &self.slots[id.0 as usize];
        slot.before_recipes.as_ref().filter(|_| self.hides_recipes).unwrap_or(&slot.global).as_ref()
    }

    fn global_mut(&mut self, id: VariableId) -> &mut Option<Rc<Variable>> {
        let slot = &mut self.slots[id.0 as usize];
        if self.is_in_recipe {
            slot.before_recipes.get_or_insert_with(|| slot.global.clone());
        }
        &mut slot.global
    }

    pub fn global_named(&self, name: &[u8]) -> Option<&Rc<Variable>> {
        self.global(self.find(name)?)
    }

    pub fn globals(&self) -> impl Iterator<Item = (VariableId, &Rc<Variable>)> {
        (0..)
            .zip(&self.slots)
            .filter_map(|(id, slot)| Some((VariableId(id), slot.global.as_ref()?)))
    }

    /// Sets a global variable, whatever the origin of its old value.
    pub fn set_global(&mut self, id: VariableId, variable: Variable) {
        let is_candidate = variable.export == Export::Yes
            || !matches!(variable.origin, Origin::File | Origin::Default | Origin::Automatic);
        if is_candidate && !core::mem::replace(&mut self.slot(id).may_be_exported, true) {
            self.export_candidates.push(id);
        }
        self.size += variable.value.len();
        self.size -= size_of(&self.global_mut(id).replace(Rc::new(variable)));
    }

    /// Removes a global variable, and returns it. Its value is copied only if it is being expanded.
    pub fn take_global(&mut self, id: VariableId) -> Option<Variable> {
        let old = self.global_mut(id).take();
        self.size -= size_of(&old);
        let old = Rc::unwrap_or_clone(old?);
        old.is_being_expanded.set(false);
        Some(old)
    }

    /// Sets a variable of make's own, unless its old value has an origin that wins.
    pub fn define(&mut self, name: &str, variable: Variable) {
        let id = self.intern(name.as_bytes());
        match self.global(id) {
            Some(old) if old.origin > variable.origin => {}
            Some(old) => self.set_global(id, Variable { export: old.export, ..variable }),
            None => self.set_global(id, variable),
        }
    }

    pub fn local(&self, id: VariableId) -> Option<&Rc<Variable>> {
        self.slots[id.0 as usize].locals.last()
    }

    pub fn bind(&mut self, id: VariableId, value: Bytes) {
        self.size += value.len();
        self.slot(id).locals.push(Rc::new(Variable::simple(value, Origin::Automatic)));
    }

    /// Changes the value that was last bound.
    pub fn rebind(&mut self, id: VariableId, value: &[u8]) {
        if let Some(local) = self.slots[id.0 as usize].locals.last_mut().map(Rc::make_mut) {
            self.size = self.size + value.len() - local.value.len();
            local.value.clear();
            local.value.extend_from_slice(value);
        }
    }

    pub fn unbind(&mut self, id: VariableId) {
        self.size -= size_of(&self.slot(id).locals.pop());
    }

    pub fn add_set(&mut self) -> SetId {
        self.sets.push(Vec::new());
        SetId(self.sets.len() as u32 - 1)
    }

    pub fn in_set(&self, set: SetId, id: VariableId) -> Option<&Rc<Variable>> {
        self.slots[id.0 as usize].is_in_some_set.then(|| self.in_sets.get(&(set, id)))?
    }

    pub fn members(&self, set: SetId) -> impl Iterator<Item = (VariableId, &Rc<Variable>)> {
        self.sets[set.0 as usize].iter().map(move |&id| (id, &self.in_sets[&(set, id)]))
    }

    pub fn set_in(&mut self, set: SetId, id: VariableId, variable: Variable) {
        self.slot(id).is_in_some_set = true;
        self.size += variable.value.len();
        let old = self.in_sets.insert((set, id), Rc::new(variable));
        self.size -= size_of(&old);
        if old.is_none() {
            self.size += NAME_OVERHEAD;
            self.sets[set.0 as usize].push(id);
        }
    }
}

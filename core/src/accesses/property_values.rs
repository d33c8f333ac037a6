//! The present values of the properties that actions depend on.

use super::{Environment, tracer};
use crate::db::{Property, encode};
use crate::host::Host;
use crate::host::store::Sha;
use crate::host::tracer::MachineProperty;
use hashbrown::HashMap;

/// Asks the host about each property of the machine only once.
#[derive(Default)]
pub(crate) struct PropertyValues {
    machine: HashMap<MachineProperty, Sha>,
}

impl PropertyValues {
    pub(super) fn value_of(
        &mut self,
        host: &mut dyn Host,
        environment: &Environment,
        property: &Property,
    ) -> Sha {
        match property {
            Property::Variable(name) => Sha::of(&encode(&environment.values.get(name))),
            Property::AllVariables => Sha::of(&encode(&environment.values)),
            &Property::Machine(property) => *(self.machine.entry(property))
                .or_insert_with(|| Sha::of(&tracer(host).machine(property))),
        }
    }

    /// The first of `properties` that has another value now.
    pub fn first_changed<'p>(
        &mut self,
        host: &mut dyn Host,
        environment: &Environment,
        properties: &'p [(Property, Sha)],
    ) -> Option<&'p Property> {
        let has_changed = |(it, value): &&(_, Sha)| self.value_of(host, environment, it) != *value;
        properties.iter().find(has_changed).map(|(property, _)| property)
    }
}

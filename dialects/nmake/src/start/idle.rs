//! A run that does nothing is a function of its arguments and of what it looks at. If it leaves a list
//! of those, the next one need only see that they are the same.

use crate::prelude::*;
use mamake_core::frontend::{Condition, Frames, LogFile, has_settled, key};
use mamake_core::host::{Paths, Stat, Time};

const FILE: LogFile<'static> =
    LogFile { path: b".mamake/idle", title: b"mamake idle ", version: 1 };

/// What a run has looked at, as long as it has done nothing else.
#[derive(Default)]
pub struct Looks {
    paths: Paths,
    stats: Vec<Option<Stat>>,
}

impl Looks {
    pub fn note(&mut self, path: &[u8], stat: Option<Stat>) {
        self.paths.push(path);
        self.stats.push(stat);
    }
}

impl Make<'_, '_> {
    /// Of the environment, only the names count, and the values of `variables`.
    fn digest(&self, variables: &[Name], stats: &[Option<Stat>]) -> u64 {
        let (options, mut all) = (self.options, Frames::default());
        all.bytes(env!("CARGO_PKG_VERSION").as_bytes())
            .bytes(&options.directory)
            .bytes(&options.program);
        all.u8(options.force.into())
            .u8(options.is_sandboxed.into())
            .u32(options.operands.len() as u32);
        options.operands.iter().fold(&mut all, |all, operand| all.bytes(operand));
        super::rules::EMBEDDED
            .iter()
            .fold(&mut all, |all, (_, text)| all.u64(key(text.as_bytes())));
        for (name, value) in &options.environment {
            let counts = variables.iter().any(|variable| **variable == **name);
            all.bytes(name).bytes(if counts { value } else { b"" });
        }
        for stat in stats {
            match stat {
                Some(stat) => all
                    .u8(1 + stat.kind as u8)
                    .u64(stat.size)
                    .u64(stat.modified.0 as u64)
                    .u64(stat.changed.0 as u64),
                None => all.u8(0),
            };
        }
        key(&all.take())
    }

    /// Starts to watch this run. Returns whether it would only repeat one that did nothing.
    pub(super) fn repeats_idle_run(&mut self) -> bool {
        if !self.options.keep_state || self.maps_graph() {
            return false;
        }
        self.world.looks = Some(Looks::default());
        let (mut paths, mut variables, mut digest) = (Paths::default(), Vec::new(), 0);
        let host = self.engine.site().host;
        let condition = FILE.read(host, |mut fields| {
            digest = fields.u64()?;
            variables = (0..fields.u32()?)
                .map(|_| fields.bytes().map(Name::from))
                .collect::<Result<_, _>>()?;
            while !fields.is_empty() {
                paths.push(fields.bytes()?);
            }
            Ok(())
        });
        let mut stats = Vec::with_capacity(paths.len());
        host.stat_many(&paths, &mut stats);
        condition == Condition::Whole && digest == self.digest(&variables, &stats)
    }

    /// `start` is from before the run's first look.
    pub(super) fn note_idle_run(&mut self, start: Time) {
        let Some(looks) = self.world.looks.take().filter(|_| self.may_write_state()) else {
            return;
        };
        // A file that has only just changed could change again with the same time.
        if !looks.stats.iter().flatten().all(|stat| has_settled(stat.changed, start)) {
            return;
        }
        let variables = self.variables.read_from_environment();
        let mut frames = Frames::for_file(&FILE);
        frames.u64(self.digest(&variables, &looks.stats)).u32(variables.len() as u32);
        variables
            .iter()
            .map(|name| &**name)
            .chain(looks.paths.iter())
            .fold(&mut frames, |frames, text| frames.bytes(text));
        // Without it, the next run only takes longer.
        _ = self.host().replace(FILE.path, &frames.take());
    }
}

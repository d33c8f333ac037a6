//! Skipping a run that would do nothing.
//!
//! Such a run depends only on its arguments and on the files that it examines. It leaves a list of
//! those, so that the next run need only check that they are the same.

use crate::system::System;
use crate::variables::Variables;
use alloc::vec::Vec;
use mamake_core::Options;
use mamake_core::frontend::{Frames as Encoder, LogFile, LogStatus, key};
use mamake_core::host::{Paths, Stat, Time, has_settled};
use mamake_dialect::text::Name;

const FILE: LogFile<'static> =
    LogFile { path: b".mamake/idle", title: b"mamake idle ", version: 1 };

/// A digest of all that an idle run depends on. Of the environment, the names count, and the values of
/// `variables`.
fn digest(
    options: &Options,
    base_rules: &[(&str, &str)],
    variables: &[Name],
    stats: &[Option<Stat>],
) -> u64 {
    let mut all = Encoder::default();
    all.bytes(env!("CARGO_PKG_VERSION").as_bytes())
        .bytes(&options.directory)
        .bytes(&options.program);
    all.u8(options.force.into()).u8(options.is_sandboxed.into()).u32(options.operands.len() as u32);
    options.operands.iter().fold(&mut all, |all, operand| all.bytes(operand));
    base_rules.iter().fold(&mut all, |all, (_, text)| all.u64(key(text.as_bytes())));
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

/// Starts the log of this run's files. Returns whether the run would only repeat one that did nothing.
pub fn repeats_idle_run(system: &System, base_rules: &[(&str, &str)]) -> bool {
    if !system.options.keep_state || system.needs_graph() {
        return false;
    }
    system.start_stat_log();
    let (mut paths, mut variables, mut recorded) = (Paths::default(), Vec::new(), 0);
    let condition = system.with_host_unlogged(|host| {
        FILE.read(host, |mut fields| {
            recorded = fields.u64()?;
            variables = (0..fields.u32()?)
                .map(|_| fields.bytes().map(Name::from))
                .collect::<Result<_, _>>()?;
            while !fields.is_empty() {
                paths.push(fields.bytes()?);
            }
            Ok(())
        })
    });
    let mut stats = Vec::with_capacity(paths.len());
    system.with_host_unlogged(|host| host.stat_many(&paths, &mut stats));
    condition == LogStatus::Whole
        && recorded == digest(system.options, base_rules, &variables, &stats)
}

/// Leaves the list for the next run, if this one was idle. `start` is from before its first stat.
pub fn record_idle_run(
    system: &System,
    base_rules: &[(&str, &str)],
    variables: &Variables,
    start: Time,
) {
    let Some(log) = system.take_stat_log() else {
        return;
    };
    // A file that has only just changed could change again with the same time.
    if !log.stats.iter().flatten().all(|stat| has_settled(stat.changed, start)) {
        return;
    }
    let variables = variables.read_from_environment();
    let mut encoder = Encoder::for_file(&FILE);
    encoder
        .u64(digest(system.options, base_rules, &variables, &log.stats))
        .u32(variables.len() as u32);
    variables
        .iter()
        .map(|name| &**name)
        .chain(log.paths.iter())
        .fold(&mut encoder, |encoder, text| encoder.bytes(text));
    // If this fails, the next run only takes longer.
    _ = system.with_host(|host| host.replace(FILE.path, &encoder.take()));
}

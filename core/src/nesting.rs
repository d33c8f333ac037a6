//! What a tool needs to follow the makes that actions run.

use crate::Task;
use alloc::{format, string::String, vec::Vec};
use serde::{Deserialize, Serialize};

/// How to run this program as a nested make, and whether this run is one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Nesting {
    /// This program's own file. Without it, no nested make is followed.
    pub executable: Option<Vec<u8>>,
    /// The names of the makes that this program can stand in for.
    pub names: Vec<Vec<u8>>,
    /// In a run that prints its plan for an outer one: how many runs are around it.
    pub depth: Option<u32>,
}

/// An outer run's request for a nested make's plan. It travels as the value of `--nested-plan`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlanRequest {
    /// The outer task, which decides how exact the plan must be.
    pub task: Task,
    /// For [`Nesting::depth`].
    pub depth: u32,
}

impl PlanRequest {
    pub(crate) fn to_option(&self) -> Vec<u8> {
        let bytes = postcard::to_allocvec(self).unwrap_or_default();
        let digits: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        format!("--nested-plan={digits}").into()
    }

    /// `None` unless this program has written `value`.
    pub fn parse(value: &str) -> Option<Self> {
        let byte = |pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
        let bytes: Vec<u8> = value.as_bytes().chunks(2).map(byte).collect::<Option<_>>()?;
        postcard::from_bytes(&bytes).ok()
    }
}

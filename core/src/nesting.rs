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
    /// A hash of the command of each nested make from the outermost down to this run. If there are any, this
    /// run prints its plan for the outer one.
    pub chain: Vec<u64>,
}

/// An outer run's request for a nested make's plan. It travels as the value of `--nested-plan`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlanRequest {
    /// The outer task, which decides how exact the plan must be.
    pub task: Task,
    /// For [`Nesting::chain`].
    pub chain: Vec<u64>,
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

//! `--audit-baseline`: the findings that an earlier `--audit-json` has listed.

use anyhow::{Context, Result};
use mamake_core::frontend::decode_text;
use serde::Deserialize;
use std::collections::HashSet;
use std::path::Path;

#[derive(Deserialize)]
struct Known {
    id: String,
}

/// The ids of the findings in `file`.
pub fn read(file: &Path) -> Result<HashSet<String>> {
    let read = || -> Result<Vec<Known>> {
        Ok(serde_json::from_slice(&decode_text(std::fs::read(file)?)?)?)
    };
    let known = read().with_context(|| {
        format!(
            "{}: not usable as a baseline, which 'mamake --audit --audit-json FILE' makes",
            file.display()
        )
    })?;
    Ok(known.into_iter().map(|it| it.id).collect())
}

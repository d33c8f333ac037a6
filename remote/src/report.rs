//! What a worker writes into its report.

use mamake_core::host::remote_cache::ExecuteResponse;
use serde::{Deserialize, Serialize};

/// `None` if this one action has no result to tell.
pub type Report = Result<Option<ExecuteResponse>, Inability>;

/// Why a worker can run no action at all.
#[derive(Serialize, Deserialize)]
pub enum Inability {
    /// The worker runs as user 0 with no capabilities, whom the kernel lets into no user namespace.
    IsBareRoot,
    /// The rest of a sentence that starts with "a worker", such as "cannot ...".
    Other(String),
}

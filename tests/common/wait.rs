//! Waiting for a condition, so that no test depends on how fast the machine is.

use std::time::{Duration, Instant};

/// Shell code that waits for a file to exist, for about a minute at most.
pub fn until(name: &str) -> String {
    format!("n=0; until [ -e {name} ] || [ $n -gt 3000 ]; do sleep 0.02; n=$((n+1)); done")
}

/// Waits for a condition. The deadline only keeps a broken build from hanging the tests.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "still waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

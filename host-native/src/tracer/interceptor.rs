//! Systems for which there is no tracer.

use mamake_core::host::tracer::AccessTrace;

const OBSTACLE: &str = "the tracer needs Linux on x86-64, AArch64 or RISC-V; build without --cache";

#[derive(Debug)]
pub(super) enum Interceptor {}

impl Interceptor {
    pub fn around<T>(_: Vec<u8>, launch: impl FnOnce() -> T) -> (T, Result<Self, String>) {
        (launch(), Err(OBSTACLE.into()))
    }

    pub fn obstacle() -> Option<String> {
        Some(OBSTACLE.into())
    }

    pub fn written(&self) -> Vec<Vec<u8>> {
        match *self {}
    }

    pub fn is_bound_to_machine(&self) -> bool {
        match *self {}
    }

    pub fn finish(self) -> AccessTrace {
        match self {}
    }
}

//! What the options and the special targets have set.

use crate::rules::attributes::Attributes;
use crate::rules::graph::Node;
use crate::shell::Shell;
use alloc::vec::Vec;
use core::num::NonZeroUsize;
use mamake_core::Options;
use mamake_dialect::text::Bytes;

#[derive(Clone)]
pub struct Jobserver {
    pub address: Bytes,
    /// Whether it is not a BSD make's. Others, such as GNU make, know no token that announces a failure.
    pub is_foreign: bool,
}

/// In the value of `-J`, a foreign pipe has a plus sign, which bmake reads as a part of the number.
impl Jobserver {
    pub fn from_option(value: &[u8]) -> Self {
        let is_foreign = value.starts_with(b"+") || value.starts_with(b"fifo:");
        Self { address: value.strip_prefix(b"+").unwrap_or(value).into(), is_foreign }
    }

    pub fn to_option(&self) -> Bytes {
        let is_marked = self.is_foreign && !self.address.starts_with(b"fifo:");
        cat![if is_marked { "+" } else { "" }, self.address]
    }
}

pub struct Settings {
    /// The options of mamake itself.
    pub options: Options,
    pub shell: Shell,
    pub process_id: u32,
    /// The depth among nested makes.
    pub level: u32,
    pub goals: Vec<Bytes>,
    pub makefiles: Vec<Bytes>,
    /// The arguments of `-V` and `-v`.
    pub queries: Vec<Bytes>,
    pub expands_queries: bool,
    pub jobs: Option<NonZeroUsize>,
    /// The jobserver of an outer make.
    pub jobserver: Option<Jobserver>,
    /// `-T`.
    pub trace_file: Option<Bytes>,
    /// `-B`: each command has its own shell, and targets are made one at a time.
    pub is_compatible: bool,
    /// Whether the targets now being made are in jobs mode. `.BEGIN` and `.END` never are.
    pub is_running_jobs: bool,
    pub is_not_parallel: bool,
    pub shuffles: bool,

    pub has_no_built_in_rules: bool,
    pub has_changed_directory: bool,
    /// `-w`.
    pub prints_directory: bool,

    pub keeps_going: bool,
    pub ignores_errors: bool,
    pub deletes_on_error: bool,
    pub is_all_precious: bool,
    pub is_silent: bool,
    /// `-n` or `-N`.
    pub is_dry_run: bool,
    /// `-N`.
    pub skips_recursive_makes: bool,
    /// `-q`.
    pub is_query: bool,
    /// `-t`.
    pub touches: bool,
}

impl Settings {
    pub fn new(options: Options) -> Self {
        Self {
            options,
            shell: Shell::default(),
            process_id: 0,
            level: 0,
            goals: Vec::new(),
            makefiles: Vec::new(),
            queries: Vec::new(),
            expands_queries: false,
            jobs: None,
            jobserver: None,
            trace_file: None,
            is_compatible: false,
            is_running_jobs: false,
            is_not_parallel: false,
            shuffles: false,
            has_no_built_in_rules: false,
            has_changed_directory: false,
            prints_directory: false,
            keeps_going: false,
            ignores_errors: false,
            deletes_on_error: false,
            is_all_precious: false,
            is_silent: false,
            is_dry_run: false,
            skips_recursive_makes: false,
            is_query: false,
            touches: false,
        }
    }

    pub fn is_in_jobs_mode(&self) -> bool {
        self.jobs.is_some() && !self.is_compatible
    }

    /// Whether a failed job stops the other makes on the jobserver.
    pub fn shares_failures(&self) -> bool {
        self.is_running_jobs && self.jobserver.as_ref().is_none_or(|it| !it.is_foreign)
    }

    pub fn job_limit(&self) -> NonZeroUsize {
        self.jobs
            .filter(|_| !self.is_compatible && !self.is_not_parallel)
            .unwrap_or(NonZeroUsize::MIN)
    }

    /// Whether a target's commands run, and are not only printed.
    pub fn may_run(&self, node: &Node) -> bool {
        !self.is_dry_run || (node.has(Attributes::MAKE) && !self.skips_recursive_makes)
    }

    pub fn is_silent(&self, node: &Node) -> bool {
        self.is_silent || node.has(Attributes::SILENT)
    }

    pub fn ignores_failures(&self, node: &Node) -> bool {
        self.ignores_errors || node.has(Attributes::IGNORE)
    }

    pub fn only_touches(&self, node: &Node) -> bool {
        self.touches && !node.has(Attributes::MAKE)
    }
}

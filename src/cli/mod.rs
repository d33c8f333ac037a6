//! The command line, as clap reads it and as `--help` teaches it.

mod remote;

pub use remote::{RemoteOptions, Secret};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, ArgGroup, Args, Parser, ValueEnum};
use mamake_core::{Dialect, PlanRequest};
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

/// The group of the options that the C mamake has. Nested runs get them in `%{MAMAKEARGS}`.
pub const CLASSIC: &str = "classic";
/// The group of the options that `.mamakerc` may have.
pub const IN_RC: &str = "in_rc";
/// The group of what says where and what to build. `MAMAKEFLAGS` may not have it.
pub const COMMAND_LINE_ONLY: &str = "command_line_only";

const EXAMPLES: &str = "\
Examples:
  mamake                              make every rule of ./Mamfile
  mamake -j auto install              make 'install', on all cores
  mamake CCFLAGS=-g                   override a variable; what uses it is remade
  mamake -n -e                        show what would run, and why
  mamake --cache                      rebuild by what actions really read, and reuse results
  mamake --remote grpcs://HOST        share those results through a server
  mamake --export ninja >build.ninja  the same build, for another tool
  mamake --dialect bmake -j4 install  build a BSD makefile
  mamake -r '*/*' install             build each directory two levels down
  mamake -j4 whence.o                 in any directory of a ksh tree, make that
  mamake --wrap bin/package make -j4  build ksh, in place of its own mamake

A Mamfile:
  setv MAMAKE_STRICT 5
  make hello
      makp hello.c
      exec - cc -o %{@} %{<}
  done

Environment:
  MAMAKEFLAGS  options for every run, above those of .mamakerc in rank
  MAKEFLAGS    the jobserver of a make around this one, whose limit is shared
  SHELL        the shell that runs the actions (default: sh)
  VPATH        OBJECTS:SOURCES, to build outside the source tree
  NO_COLOR     no colour, even on a terminal

Exit status: 0 on success, 2 for a wrong command line, a failed action's own
status, and 1 for any other error.";

/// Builds what a Mamfile describes, running only the actions that are out of date.
#[derive(Debug, Parser)]
#[command(name = "mamake", version, args_override_self = true, max_term_width = 100)]
#[command(after_help = EXAMPLES)]
#[command(groups = [CLASSIC, IN_RC, COMMAND_LINE_ONLY].map(|id| ArgGroup::new(id).multiple(true)))]
pub struct Cli {
    /// Rules to make (default: all), and variables that win over the environment and setv
    #[arg(value_name = "TARGET | NAME=VALUE")]
    #[arg(group = COMMAND_LINE_ONLY)]
    pub operands: Vec<OsString>,

    /// Change to DIR first
    #[arg(short = 'C', long, value_name = "DIR", help_heading = "What to build")]
    #[arg(group = COMMAND_LINE_ONLY)]
    pub directory: Option<PathBuf>,
    /// Read FILE instead of Mamfile; - is standard input
    #[arg(short, long, help_heading = "What to build")]
    #[arg(group = CLASSIC)]
    pub file: Option<PathBuf>,
    /// Build each directory that matches PATTERN, libraries before their users
    #[arg(short, long, value_name = "PATTERN", help_heading = "What to build")]
    #[arg(group = COMMAND_LINE_ONLY)]
    pub recurse: Option<OsString>,
    /// Read the file in this dialect; bmake (BSD), gmake (GNU) and nmake (AT&T) take their own short options instead of these
    #[arg(long, value_name = "NAME", value_parser = dialect_parser(), help_heading = "What to build")]
    #[arg(group = IN_RC)]
    pub dialect: Option<Dialect>,
    /// Set %{-debug-symbols} to 1
    #[arg(short = 'G', long, help_heading = "What to build")]
    #[arg(groups = [CLASSIC, IN_RC])]
    pub debug_symbols: bool,
    /// Set %{-strip-symbols} to 1
    #[arg(short = 'S', long, help_heading = "What to build")]
    #[arg(groups = [CLASSIC, IN_RC])]
    pub strip_symbols: bool,
    /// Run COMMAND so that every mamake beneath it is this one, with the options before --wrap
    #[arg(long, value_name = "COMMAND", num_args = 1.., allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["operands", "file", "recurse"], help_heading = "What to build")]
    #[arg(group = COMMAND_LINE_ONLY)]
    pub wrap: Vec<OsString>,
    /// Take no default options from .mamakerc
    #[arg(long, help_heading = "What to build")]
    pub no_rc: bool,
    /// In a ksh or AST tree: where the user stands, from its top.
    #[arg(long, hide = true)]
    #[arg(group = COMMAND_LINE_ONLY)]
    pub tree_origin: Option<PathBuf>,

    /// Run up to N actions at once, at strict level 5; auto is one for each core
    #[arg(short, long, value_name = "N", value_parser = parse_jobs, help_heading = "How to run")]
    #[arg(groups = [CLASSIC, IN_RC])]
    pub jobs: Option<NonZeroUsize>,
    /// Start no second action while the load average is LOAD or more
    #[arg(short, long, value_name = "LOAD", value_parser = parse_load, help_heading = "How to run")]
    #[arg(group = IN_RC)]
    pub load_average: Option<f64>,
    /// How to share the job limit with makes that actions run [default: pipe]
    #[arg(long, value_name = "STYLE", help_heading = "How to run")]
    #[arg(group = IN_RC)]
    pub jobserver_style: Option<Style>,
    /// Start ready actions in a random order, to find missing dependencies; SEED repeats one
    #[arg(long, value_name = "SEED", require_equals = true, help_heading = "How to run")]
    #[arg(group = IN_RC)]
    pub shuffle: Option<Option<u64>>,
    /// After a failure, go on with what does not depend on it
    #[arg(short, long, help_heading = "How to run")]
    #[arg(groups = [CLASSIC, IN_RC])]
    pub keep_going: bool,
    /// Treat failed actions as successes
    #[arg(short, long, help_heading = "How to run")]
    #[arg(groups = [CLASSIC, IN_RC])]
    pub ignore_errors: bool,
    /// Print actions instead of running them, but descend into other directories
    #[arg(short = 'n', long, help_heading = "How to run")]
    #[arg(groups = [CLASSIC, IN_RC])]
    pub dry_run: bool,
    /// Print actions instead of running them, and do not descend
    #[arg(short = 'N', long, help_heading = "How to run")]
    #[arg(groups = [CLASSIC, IN_RC])]
    pub print_only: bool,

    /// Treat every rule as out of date
    #[arg(short = 'F', long, help_heading = "What is out of date")]
    #[arg(groups = [CLASSIC, IN_RC])]
    pub force: bool,
    /// Run nothing; record the present files as up to date
    #[arg(short = 'A', long, conflicts_with = "no_state", help_heading = "What is out of date")]
    pub accept: bool,
    /// Compare times only; neither read nor write .mamake/
    #[arg(long, help_heading = "What is out of date")]
    #[arg(group = IN_RC)]
    pub no_state: bool,
    /// Keep .mamake/ for a BSD makefile too, and so notice changed commands
    #[arg(long, conflicts_with = "no_state", help_heading = "What is out of date")]
    #[arg(group = IN_RC)]
    pub state: bool,

    /// Show every header and xtrace, even on a terminal, instead of a status line
    #[arg(short, long, help_heading = "What to show")]
    #[arg(group = IN_RC)]
    pub verbose: bool,
    /// Say why each action runs
    #[arg(short, long, help_heading = "What to show")]
    #[arg(groups = [CLASSIC, IN_RC])]
    pub explain: bool,
    /// Let the output of parallel actions mix as it comes
    #[arg(short = 'c', long, help_heading = "What to show")]
    #[arg(groups = [CLASSIC, IN_RC])]
    pub mix_output: bool,
    /// Write a profile to FILE in Chrome's trace format, and print the critical path and how busy the cores were
    #[arg(long, value_name = "FILE", help_heading = "What to show")]
    pub profile: Option<PathBuf>,
    /// Write the running build to FILE as dynamic MAM, which can be run again
    #[arg(long, value_name = "FILE", help_heading = "What to show")]
    pub trace: Option<PathBuf>,
    /// Print debug output: 1 files checked, 2 variables set, 3 files found in views
    #[arg(short = 'D', long, value_name = "LEVEL", value_parser = parse_level, allow_negative_numbers = true, help_heading = "What to show")]
    #[arg(groups = [CLASSIC, IN_RC])]
    pub debug: Option<u8>,

    #[command(flatten)]
    pub tool: ToolOptions,
    #[command(flatten)]
    pub cache: CacheOptions,
    #[command(flatten)]
    pub remote: RemoteOptions,
    #[command(flatten)]
    pub audit: AuditOptions,
    #[command(flatten)]
    pub sandbox: SandboxOptions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Style {
    Pipe,
    Fifo,
    None,
}

fn parse_level(text: &str) -> Result<u8, std::num::ParseIntError> {
    text.parse::<i64>().map(|level| level.unsigned_abs().try_into().unwrap_or(u8::MAX))
}

fn parse_load(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|load| *load >= 0.0).ok_or("expected a load average, such as 3.5")
}

fn dialect_parser() -> impl TypedValueParser<Value = Dialect> {
    PossibleValuesParser::new(mamake_dialects::names().map(|(name, _)| name)).try_map(|given| {
        let found = mamake_dialects::names().find(|(name, _)| *name == given);
        found.map(|(_, dialect)| dialect).ok_or("no such dialect")
    })
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum FormatName {
    Sh,
    Make,
    Ninja,
    Dot,
    Dag,
    Compdb,
    Json,
    Mam,
    Portable,
    Oldmake,
    Nmake,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Instead of building")]
#[command(group = ArgGroup::new("task").conflicts_with_all(["wrap", "auditing", "accept", "trace", "profile"]))]
#[command(group = ArgGroup::new("rewriting").args(["fmt", "upgrade", "audit_fix"]))]
pub struct ToolOptions {
    /// Print the build in another format
    #[arg(long, value_name = "FORMAT", group = "task")]
    pub export: Option<FormatName>,
    /// Write the export to this file instead of standard output
    #[arg(long, value_name = "FILE", requires = "export")]
    pub export_to: Option<PathBuf>,
    /// The same as --export mam
    #[arg(short = 'M', group = "task")]
    pub flat: bool,
    /// Leave headers out of an exported graph
    #[arg(long, requires = "export")]
    pub fold_headers: bool,
    /// Print the targets
    #[arg(long, group = "task")]
    pub list: bool,
    /// Print the chain by which TARGET depends on FILE
    #[arg(long, num_args = 2, value_names = ["TARGET", "FILE"], group = "task", action = ArgAction::Set)]
    pub why: Vec<OsString>,
    /// Print the targets that a change to FILE would remake
    #[arg(long, value_name = "FILE", group = "task")]
    pub affected: Vec<OsString>,
    /// Remove the files that actions have written; with -n, list them
    #[arg(long, group = "task")]
    pub clean: bool,
    /// Report every error and deprecation, running nothing
    #[arg(long, group = "task")]
    pub lint: bool,
    /// Print this run's plan for the tool of an outer run.
    #[arg(long, hide = true, require_equals = true, value_parser = parse_plan_request)]
    #[arg(conflicts_with_all = ["wrap", "auditing", "cache_verify", "trace", "profile"])]
    pub nested_plan: Option<PlanRequest>,
    /// Indent the Mamfile
    #[arg(long, group = "task")]
    pub fmt: bool,
    /// Rewrite the Mamfile for strict level 5, if it provably means the same
    #[arg(long, group = "task")]
    pub upgrade: bool,
    /// With --fmt, --upgrade or --audit-fix: write nothing, and fail if a file would change
    #[arg(long, requires = "rewriting")]
    pub check: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Cache")]
pub struct CacheOptions {
    /// Trace actions, decide by what they read, and reuse their results [default: ~/.cache/mamake]
    #[arg(long, value_name = "DIR", require_equals = true, conflicts_with = "no_state")]
    #[arg(group = IN_RC)]
    pub cache: Option<Option<PathBuf>>,
    /// Keep the cache within SIZE, such as 500M
    #[arg(long, value_name = "SIZE", value_parser = parse_size, default_value = "5G")]
    pub cache_size: u64,
    /// Count the variable NAME, or all that match NAME*, only for actions that name it
    #[arg(long, value_name = "NAME", value_parser = parse_variable_pattern)]
    pub cache_ignore: Vec<String>,
    /// Run the actions that the cache would restore, and fail if a result differs
    #[arg(long, conflicts_with_all = ["no_state", "auditing", "force", "task"])]
    pub cache_verify: bool,
    /// Print the cache's hit rate and size instead of building
    #[arg(long)]
    pub cache_stats: bool,
    /// Empty the cache instead of building
    #[arg(long)]
    pub cache_clear: bool,
}

fn parse_plan_request(text: &str) -> Result<PlanRequest, &'static str> {
    PlanRequest::parse(text).ok_or("only mamake itself gives this option")
}

fn parse_variable_pattern(text: &str) -> Result<String, &'static str> {
    let name = text.strip_suffix('*').unwrap_or(text);
    match !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_') {
        true => Ok(text.into()),
        false => Err("give the name of a variable, or the start of some and then *"),
    }
}

fn parse_size(text: &str) -> Result<u64, &'static str> {
    let (number, unit) =
        text.split_at(text.find(|it: char| it.is_alphabetic()).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|it| *it == unit);
    let number = number.parse::<f64>().ok().filter(|number| *number >= 0.0);
    let size = |(number, power): (f64, usize)| (number * 1024_f64.powi(power as i32)) as u64;
    number.zip(power).map(size).ok_or("expected a size, such as 500M or 5G")
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum AuditKind {
    Dependencies,
    Reproducible,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Audit")]
#[command(group = ArgGroup::new("auditing").args(["audit", "audit_fix", "audit_baseline"]).multiple(true))]
pub struct AuditOptions {
    /// Run and trace every action, and report what rules fail to declare; reproducible runs each twice
    #[arg(long, value_name = "WHAT", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "dependencies", conflicts_with_all = ["accept", "dry_run", "print_only"])]
    #[arg(group = IN_RC)]
    pub audit: Option<AuditKind>,
    /// Also write the findings to FILE, as JSON
    #[arg(long, value_name = "FILE", requires = "auditing")]
    pub audit_json: Option<PathBuf>,
    /// Audit, and add to the Mamfiles what they lack; with --check, print that as a diff
    #[arg(long, group = COMMAND_LINE_ONLY, conflicts_with_all = ["accept", "dry_run", "print_only"])]
    pub audit_fix: bool,
    /// Audit, and fail for any finding that is not in FILE, which --audit-json has written
    #[arg(long, value_name = "FILE", group = COMMAND_LINE_ONLY)]
    #[arg(conflicts_with_all = ["accept", "dry_run", "print_only", "audit_fix"])]
    pub audit_baseline: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum SandboxKind {
    Namespaces,
    Landlock,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Sandbox")]
pub struct SandboxOptions {
    /// Build with only the granted files, no network, and a fixed path and environment
    #[arg(long, value_name = "MODE", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "namespaces")]
    #[arg(group = IN_RC)]
    pub sandbox: Option<SandboxKind>,
    /// Let the sandbox read PATH
    #[arg(long, value_name = "PATH")]
    pub read: Vec<PathBuf>,
    /// Let the sandbox read and write PATH
    #[arg(long, value_name = "PATH")]
    pub write: Vec<PathBuf>,
    /// Pass a variable into the sandbox, or set it there
    #[arg(long, value_name = "NAME[=VALUE]")]
    pub env: Vec<OsString>,
    /// Print the sandbox's paths and environment instead of building
    #[arg(long)]
    pub show_grants: bool,
    /// Marks the first run inside, which starts in the build directory.
    #[arg(long, hide = true)]
    pub sandbox_entered: bool,
}

fn parse_jobs(text: &str) -> Result<NonZeroUsize, &'static str> {
    if text == "auto" {
        return Ok(std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN));
    }
    let count = text.parse().map_err(|_| "expected a number of jobs, or auto")?;
    // As in the C mamake, 0 is serial.
    Ok(NonZeroUsize::new(count).unwrap_or(NonZeroUsize::MIN))
}

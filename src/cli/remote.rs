//! The options about a server.

use clap::Args;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

const MOST_JOBS: usize = 200;

#[derive(Debug, Args)]
#[command(next_help_heading = "Remote")]
pub struct RemoteOptions {
    /// Share the cache through a Remote Execution API server: grpc://HOST:PORT, grpcs://HOST:PORT or unix:PATH
    #[arg(long, value_name = "URL", conflicts_with = "no_state")]
    pub remote: Option<String>,
    /// The instance on that server
    #[arg(long, value_name = "NAME", requires = "remote")]
    pub remote_instance: Option<String>,
    /// Take results from the server, but add none
    #[arg(long, requires = "remote")]
    pub remote_read_only: bool,
    /// Send a bearer token from env:VARIABLE or file:PATH
    #[arg(long, value_name = "SOURCE", value_parser = Quietly(parse_secret), requires = "remote")]
    pub remote_token: Option<Secret>,
    /// Send a header whose value is in env:VARIABLE or file:PATH
    #[arg(long, value_name = "NAME=SOURCE", value_parser = Quietly(parse_header), requires = "remote")]
    pub remote_header: Vec<(String, Secret)>,
    /// Trust the root certificates in FILE instead of the system's
    #[arg(long, value_name = "FILE", requires = "remote")]
    pub remote_ca: Option<PathBuf>,
    /// Show the client certificate in FILE
    #[arg(long, value_name = "FILE", requires_all = ["remote", "remote_key"])]
    pub remote_cert: Option<PathBuf>,
    /// The key of that certificate
    #[arg(long, value_name = "FILE", requires = "remote_cert")]
    pub remote_key: Option<PathBuf>,
    /// Give up on a server that is silent for SECONDS
    #[arg(long, value_name = "SECONDS", value_parser = parse_timeout, default_value = "10")]
    pub remote_timeout: Duration,
    /// Run actions on the server's workers
    #[arg(long, requires = "remote")]
    pub remote_exec: bool,
    /// Run up to N actions on workers at once, besides those of -j
    #[arg(long, value_name = "N", value_parser = parse_jobs, default_value = "16")]
    pub remote_jobs: NonZeroUsize,
    /// Ask for workers with this platform property
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_property, requires = "remote_exec")]
    pub remote_platform: Vec<(String, String)>,
}

/// Where a secret is. It is never on the command line, which other users can see.
#[derive(Clone, Debug)]
pub enum Secret {
    Variable(String),
    File(PathBuf),
}

impl RemoteOptions {
    pub fn secrets(&self) -> impl Iterator<Item = &Secret> {
        self.remote_header.iter().map(|(_, secret)| secret).chain(&self.remote_token)
    }

    pub fn secret_files(&self) -> impl Iterator<Item = &Path> {
        let files = self.secrets().filter_map(|secret| match secret {
            Secret::File(path) => Some(&**path),
            Secret::Variable(_) => None,
        });
        files.chain(self.remote_key.as_deref())
    }
}

/// A parser whose error does not repeat the value, which may be a secret typed by mistake.
#[derive(Clone)]
struct Quietly<T>(fn(&str) -> Result<T, &'static str>);

impl<T: Clone + Send + Sync + 'static> clap::builder::TypedValueParser for Quietly<T> {
    type Value = T;

    fn parse_ref(
        &self,
        _: &clap::Command,
        option: Option<&clap::Arg>,
        value: &std::ffi::OsStr,
    ) -> Result<T, clap::Error> {
        let name = option.and_then(clap::Arg::get_long).unwrap_or_default();
        let kind = clap::error::ErrorKind::InvalidValue;
        self.0(&value.to_string_lossy())
            .map_err(|why| clap::Error::raw(kind, format!("--{name}: {why}\n")))
    }
}

fn parse_secret(text: &str) -> Result<Secret, &'static str> {
    match text.split_once(':').filter(|(_, place)| !place.is_empty()) {
        Some(("env", name)) if !name.contains('=') => Ok(Secret::Variable(name.into())),
        Some(("file", path)) => Ok(Secret::File(path.into())),
        _ => Err("expected env:VARIABLE or file:PATH, and not the value itself"),
    }
}

fn parse_header(text: &str) -> Result<(String, Secret), &'static str> {
    let (name, source) =
        text.split_once('=').ok_or("expected NAME=env:VARIABLE or NAME=file:PATH")?;
    Ok((name.into(), parse_secret(source)?))
}

fn parse_property(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.split_once('=').filter(|(name, _)| !name.is_empty());
    parts.map(|(name, value)| (name.into(), value.into())).ok_or("expected NAME=VALUE")
}

fn parse_timeout(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.1..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds from 0.1 to 86400")
}

/// Each takes descriptors, of which a process usually has 1,024.
fn parse_jobs(text: &str) -> Result<NonZeroUsize, &'static str> {
    let jobs = text.parse().ok().filter(|jobs: &NonZeroUsize| jobs.get() <= MOST_JOBS);
    jobs.ok_or("expected a number from 1 to 200")
}

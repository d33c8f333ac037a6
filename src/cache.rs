//! `--cache`: where the cache is, and `--cache-stats` and `--cache-clear`.

use crate::cli::CacheOptions;
use crate::nested::RunContext;
use anyhow::{Context, Result};
use mamake_confine::mode_in_force;
use mamake_host_native::{Cache, CacheStats};
use std::env;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The subdirectory with the cache of sandboxed builds, which must not plant results for plain builds.
const SANDBOXED: &str = "sandboxed";

/// The directory to use if `--cache` names none.
pub fn default_directory() -> Option<PathBuf> {
    let absolute = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let home = || Some(absolute("HOME")?.join(".cache"));
    Some(absolute("XDG_CACHE_HOME").or_else(home)?.join("mamake"))
}

fn directory(options: &CacheOptions) -> Result<PathBuf> {
    let named = options.cache.clone().flatten();
    named
        .or_else(default_directory)
        .context("there is no HOME to keep a cache in; give --cache=DIR")
}

/// The directory of the cache for a sandbox, if one is asked for.
pub fn directory_for_sandbox(options: &CacheOptions) -> Result<Option<PathBuf>> {
    options.cache.is_some().then(|| Ok(directory(options)?.join(SANDBOXED))).transpose()
}

/// The cache for this build, if it is to have one.
pub fn open(options: &CacheOptions) -> Result<Option<Cache>> {
    options
        .cache
        .is_some()
        .then(|| Ok(Cache::new(&directory(options)?, options.cache_size)))
        .transpose()
}

/// Warns if actions cannot be traced, unless an outer run has warned. Returns whether either has.
pub fn warn_without_tracer(context: &mut RunContext) -> bool {
    let Some(obstacle) = mamake_host_native::tracer_obstacle() else { return false };
    if !std::mem::replace(&mut context.has_warned_of_tracer, true) {
        crate::say(
            "warning",
            &format_args!("actions cannot be traced, so they are not cached: {obstacle}"),
        );
    }
    true
}

/// Carries out `--cache-clear` and `--cache-stats`. Returns whether either was given. If the run
/// `is_for_sandbox`, the counts are those of sandboxed builds alone.
pub fn maintain(options: &CacheOptions, is_for_sandbox: bool) -> Result<bool> {
    if !options.cache_clear && !options.cache_stats {
        return Ok(false);
    }
    let plain = directory(options)?;
    // Inside a sandbox, `--cache` names the part for sandboxed builds already.
    let is_outside = mode_in_force().is_none();
    let sandboxed = Some(plain.join(SANDBOXED)).filter(|_| is_outside);
    let open = |directory: &Path| Cache::new(directory, options.cache_size);
    let both: Vec<_> =
        [&plain].into_iter().chain(sandboxed.iter().filter(|it| it.is_dir())).collect();
    for directory in both.iter().filter(|_| options.cache_clear) {
        let failed = || format!("{}: cannot clear the cache", directory.display());
        open(directory).clear().with_context(failed)?;
    }
    if options.cache_stats {
        let limit = options.cache_size;
        let text = match sandboxed.as_deref().map(|path| (path, open(path).stats())) {
            Some((path, stats)) if is_for_sandbox => describe(path, &[stats], limit),
            Some((_, stats)) if stats != CacheStats::default() => {
                describe(&plain, &[open(&plain).stats(), stats], limit) + &describe_share(stats)
            }
            _ => describe(&plain, &[open(&plain).stats()], limit),
        };
        io::stdout().write_all(text.as_bytes()).context("cannot write to standard output")?;
    }
    Ok(true)
}

/// The totals of `parts`, each of which may grow to `limit`.
fn describe(directory: &Path, parts: &[CacheStats], limit: u64) -> String {
    let total =
        |count: fn(&CacheStats) -> u64| parts.iter().map(count).fold(0, u64::saturating_add);
    let (hits, misses) = (total(|it| it.hits), total(|it| it.misses));
    let uncacheable = total(|it| it.uncacheable);
    let rate = 100.0 * hits as f64 / (hits as f64 + misses as f64 + uncacheable as f64).max(1.0);
    format!(
        "cache        {}\nhits         {hits} ({rate:.1}%)\nmisses       {misses}\n\
         uncacheable  {uncacheable}\nsize         {:.1} MiB of {:.1} MiB\n",
        directory.display(),
        mebibytes(total(|it| it.bytes)),
        mebibytes(limit) * parts.len() as f64,
    )
}

/// The line that says how much of the totals comes from sandboxed builds.
fn describe_share(CacheStats { hits, misses, uncacheable, bytes, .. }: CacheStats) -> String {
    let size = mebibytes(bytes);
    format!(
        "sandboxed    hits {hits}, misses {misses}, uncacheable {uncacheable}, size {size:.1} MiB\n"
    )
}

fn mebibytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 20)
}

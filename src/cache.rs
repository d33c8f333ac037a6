//! `--cache`: where the cache is, and the commands that look after it.

use crate::cli::CacheOptions;
use anyhow::{Context, Result};
use mamake_confine::mode_in_force;
use mamake_host_native::{Cache, CacheStats};
use std::env;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Sandboxed builds get a cache of their own in there, so that none can plant a result for a plain one.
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

/// Carries out `--cache-clear` and `--cache-stats`. Returns whether either was given.
pub fn look_after(options: &CacheOptions) -> Result<bool> {
    if !options.cache_clear && !options.cache_stats {
        return Ok(false);
    }
    let directory = directory(options)?;
    let sandboxed =
        Some(directory.join(SANDBOXED)).filter(|it| it.is_dir() && mode_in_force().is_none());
    for directory in [directory].into_iter().chain(sandboxed) {
        let cache = Cache::new(&directory, options.cache_size);
        if options.cache_clear {
            cache
                .clear()
                .with_context(|| format!("{}: cannot clear the cache", directory.display()))?;
        }
        if options.cache_stats {
            let text = describe(&directory, cache.stats(), options.cache_size);
            io::stdout().write_all(text.as_bytes()).context("cannot write to standard output")?;
        }
    }
    Ok(true)
}

fn describe(directory: &Path, stats: CacheStats, limit: u64) -> String {
    let CacheStats { hits, misses, uncacheable, bytes, .. } = stats;
    let rate = 100.0 * hits as f64 / (hits as f64 + misses as f64 + uncacheable as f64).max(1.0);
    let mebibytes = |bytes: u64| bytes as f64 / f64::from(1 << 20);
    format!(
        "cache        {}\nhits         {hits} ({rate:.1}%)\nmisses       {misses}\n\
         uncacheable  {uncacheable}\nsize         {:.1} MiB of {:.1} MiB\n",
        directory.display(),
        mebibytes(bytes),
        mebibytes(limit),
    )
}

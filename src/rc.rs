//! `.mamakerc`: a project's default options.
//!
//! The file comes with a checkout, so it may only say how to build, and never with what rights or where to.

use crate::arguments::{given, is_in_group, long_form, parse_stored};
use crate::cli::{Cli, IN_RC};
use crate::tree;
use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use clap::{Command, CommandFactory};
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const NAME: &str = ".mamakerc";
const LARGEST: u64 = 64 << 10;

/// An option's id, and its words.
pub struct DefaultOption {
    pub id: String,
    pub words: Vec<OsString>,
}

/// The options of the nearest file in `directory` or above it in the project.
pub fn read(directory: &Path) -> Result<Vec<DefaultOption>> {
    let Some(path) = find(directory) else { return Ok(Vec::new()) };
    let text = read_text(&path).with_context(|| path.display().to_string())?;
    let (mut command, mut options) = (Cli::command(), Vec::new());
    for (index, line) in text.split(|&byte| byte == b'\n').enumerate() {
        let parsed = parse_line(&mut command, line.trim_ascii());
        options.extend(parsed.with_context(|| format!("{}:{}", path.display(), index + 1))?);
    }
    // Two lines may be at odds with each other.
    parse_stored(&mut command, options.iter().flat_map(|option| option.words.clone()))
        .map_err(Error::msg)
        .with_context(|| path.display().to_string())?;
    Ok(options)
}

fn find(directory: &Path) -> Option<PathBuf> {
    let start = directory.canonicalize().ok()?;
    let owner = start.metadata().ok()?.uid();
    for directory in start.ancestors() {
        // A directory such as /tmp or /home is no part of the project.
        let is_foreign = |it: fs::Metadata| it.uid() != owner || it.mode() & 0o002 != 0;
        if directory != start && directory.metadata().is_ok_and(is_foreign) {
            return None;
        }
        let path = directory.join(NAME);
        if path.symlink_metadata().is_ok() {
            return Some(path);
        }
        if [".git", ".hg"].iter().any(|name| directory.join(name).exists())
            || tree::is_top(directory)
        {
            return None;
        }
    }
    None
}

fn read_text(path: &Path) -> Result<Vec<u8>> {
    let file = path.metadata()?;
    ensure!(file.is_file(), "not a regular file");
    ensure!(file.len() <= LARGEST, "larger than {} KiB", LARGEST >> 10);
    let text =
        mamake_core::frontend::decode_text(fs::read(path)?).map_err(|cause| anyhow!(cause))?;
    ensure!(!text.contains(&0), "NUL byte: this is not a text file");
    Ok(text)
}

fn parse_line(command: &mut Command, line: &[u8]) -> Result<Vec<DefaultOption>> {
    let words = shlex::bytes::split(line).context("a quote is left open")?;
    let matches =
        parse_stored(command, words.into_iter().map(OsString::from_vec)).map_err(Error::msg)?;
    let mut options = Vec::new();
    for option in given(command, &matches) {
        let (id, words) = (option.get_id().as_str(), long_form(option, &matches));
        let is_allowed =
            is_in_group(command, option, IN_RC) && (id != "cache" || words == ["--cache"]);
        match option.get_long() {
            _ if is_allowed => options.push(DefaultOption { id: id.into(), words }),
            _ if option.is_positional() => {
                bail!("it takes options only, and no targets or variables")
            }
            name => bail!(
                "{} is not allowed here: this file comes with a checkout, so it cannot name a file, \
                 a directory, a server or a command, grant anything, or do other work than building",
                name.map_or(format!("-{}", option.get_short().unwrap_or('?')), |name| match id {
                    "cache" => "--cache with a directory".into(),
                    _ => format!("--{name}"),
                })
            ),
        }
    }
    Ok(options)
}

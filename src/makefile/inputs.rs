//! The files and directories that a make is told to read, which a sandbox has to grant.

use super::lexer::{Lexer, Token};
use crate::cli::Cli;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

impl Cli {
    /// What the make's own options name, each with its option.
    pub fn make_inputs(&self) -> Vec<(String, PathBuf)> {
        let Some(make) = self.make() else { return Vec::new() };
        let inputs = Lexer::new(&self.operands, &make.syntax).filter_map(|token| match token {
            Token::Short { valued: Some((letter, Some(path))), .. }
                if make.syntax.input_letters.contains(&letter) && path != "-" =>
            {
                let path = if letter == b'f' {
                    self.locate_input(path)
                } else {
                    self.locate_directory(path)
                };
                Some((format!("-{}", char::from(letter)), path?))
            }
            _ => None,
        });
        inputs.collect()
    }

    /// The directories in the value of `MAKESYSPATH`.
    pub fn system_directories(&self, list: &OsStr) -> Vec<PathBuf> {
        std::env::split_paths(list).filter_map(|it| self.locate_directory(it.as_os_str())).collect()
    }

    /// If `.../NAME` leads to a file, it stands for that file's directory.
    fn locate_directory(&self, entry: &OsStr) -> Option<PathBuf> {
        let path = self.locate_input(entry)?;
        let is_file =
            Path::new(entry).starts_with("...") && self.build_directory().join(&path).is_file();
        if is_file { path.parent().map(PathBuf::from) } else { Some(path) }
    }

    fn build_directory(&self) -> &Path {
        self.directory.as_deref().unwrap_or(Path::new("."))
    }

    /// `.../NAME` is the nearest `NAME` in the build directory or above it. The result leads there by `..`.
    fn locate_input(&self, path: &OsStr) -> Option<PathBuf> {
        let Ok(name) = Path::new(path).strip_prefix("...") else { return Some(path.into()) };
        let start = self.build_directory().canonicalize().ok()?;
        let levels = start.ancestors().position(|directory| directory.join(name).exists())?;
        Some(std::iter::repeat_n(Path::new(".."), levels).chain([name]).collect())
    }
}

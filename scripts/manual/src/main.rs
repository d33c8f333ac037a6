//! Writes the man page and the shell completions, from the command's own definition of its options.
//!
//! This is a program of its own so that `mamake` does not carry the generators.

#[allow(dead_code, unused_imports, reason = "only the definitions are of use here")]
#[path = "../../../src/cli/mod.rs"]
mod cli;

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};
use cli::Cli;
use std::path::{Path, PathBuf};
use std::{env, fs};

const COMPLETIONS: [(Shell, &str); 3] = [
    (Shell::Bash, "bash-completion/completions/mamake"),
    (Shell::Fish, "fish/vendor_completions.d/mamake.fish"),
    (Shell::Zsh, "zsh/site-functions/_mamake"),
];

fn main() -> Result<()> {
    let share = PathBuf::from(env::args_os().nth(1).context("usage: mamake-manual PREFIX/share")?);
    write(&share.join("man/man1/mamake.1"), &man_page()?)?;
    for (shell, path) in COMPLETIONS {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Cli::command(), "mamake", &mut script);
        write(&share.join(path), &script)?;
    }
    Ok(())
}

fn man_page() -> Result<Vec<u8>> {
    let command = Cli::command();
    let closing = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let mut page = Vec::new();
    Man::new(command.after_help(None)).render(&mut page)?;

    // clap_mangen would fill the end of `--help` as one paragraph, and so wreck its columns.
    let mut roff = Roff::new();
    for paragraph in closing.split("\n\n") {
        let (heading, text) = paragraph.split_once(':').unwrap_or(("Notes", paragraph));
        roff.control("SH", [heading.to_uppercase().as_str()]).control("nf", []);
        for line in text.trim_start().lines() {
            roff.text([roman(line.strip_prefix("  ").unwrap_or(line))]);
        }
        roff.control("fi", []);
    }
    roff.to_writer(&mut page)?;
    Ok(page)
}

fn write(path: &Path, contents: &[u8]) -> Result<()> {
    let created = path.parent().map_or(Ok(()), fs::create_dir_all);
    created
        .and_then(|()| fs::write(path, contents))
        .with_context(|| format!("cannot write {}", path.display()))
}

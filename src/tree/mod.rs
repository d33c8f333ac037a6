//! A ksh or AST tree, recognised from any directory in it.
//!
//! A build goes through the tree's own `bin/package`, so that it is the very build that the script
//! gives. Three runs have a part in that:
//! 1. The user's run adds `--tree-origin` and the last build's variables to its arguments: [`enter`].
//! 2. That run, or its copy in a sandbox, then wraps the script: [`package_command`].
//! 3. The first run beneath the script builds what the user asked for in place of all: [`take_request`].
//!
//! A tool runs no action and needs no script. It goes straight to the object tree, with `-r`. So does a
//! build in a tree whose script would use nmake in place of the Mamfiles.

mod layout;
mod variables;

pub use layout::{create_feature_directories, create_search_directories, is_top};
pub use variables::remember;

use crate::arguments::{quote, with_value};
use crate::cli::{Cli, FormatName};
use crate::nested::RunContext;
use crate::nested::context::{TreeBuild, Word};
use crate::{environment, request};
use anyhow::{Result, ensure};
use layout::Tree;
use std::env;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use variables::Variables;

const COMPONENTS: &str = "*/*";
/// The target of `src/Mamfile` that does nothing but descend.
const DESCEND: &str = "all";

/// What a command means in a tree.
pub enum Meaning {
    /// What the command would mean anywhere.
    Unchanged,
    /// The same, with these words before its own and after its options.
    With {
        before: Vec<OsString>,
        after: Vec<OsString>,
    },
    NothingToClean,
}

fn is_target(operand: &&OsString) -> bool {
    request::assignment(operand.as_bytes()).is_none()
}

pub fn enter(cli: &Cli, context: &RunContext) -> Result<Meaning> {
    let is_about_other_files = cli.file.is_some() || cli.recurse.is_some() || cli.dialect.is_some();
    let is_no_build = !cli.wrap.is_empty() || cli.cache.cache_stats || cli.cache.cache_clear;
    if is_about_other_files || is_no_build || cli.tree_origin.is_some() || context.tree.is_some() {
        return Ok(Meaning::Unchanged);
    }
    let rewrites = cli.tool.fmt || cli.tool.upgrade;
    let tree = Tree::around(cli.directory.as_deref().unwrap_or(Path::new("")));
    let Some(tree) = tree.filter(|tree| !tree.works_without_help(cli, rewrites)) else {
        return Ok(Meaning::Unchanged);
    };
    if rewrites {
        environment::set("VPATH", None);
        let after = vec![
            with_value("--directory", tree.top.join("src")),
            with_value("--recurse", tree.pattern()),
        ];
        return Ok(Meaning::With { before: Vec::new(), after });
    }
    let is_sandboxed = cli.sandbox.sandbox.is_some();
    let host_type = tree.host_type(cli, is_sandboxed)?;
    let objects = tree.top.join("arch").join(&host_type.name);
    let variables = Variables::of_last_build(&objects, cli);
    let mut after = vec![with_value("--tree-origin", Path::new(".").join(&tree.origin))];
    let is_tool = !request::is_build(cli);
    if !is_tool && tree.has_nmake() {
        tree.create_object_tree(&objects, &host_type, cli, is_sandboxed)?;
    } else if !is_tool {
        if !is_sandboxed {
            variables.tell_script(&objects);
        }
        let mut before = variables.apply(is_sandboxed, true);
        before.extend(host_type.is_foreign.then(|| with_value("HOSTTYPE", &host_type.name)));
        after.push(with_value("--directory", &tree.top));
        return Ok(Meaning::With { before, after });
    }
    let is_built = objects.join("src").is_dir();
    if cli.tool.clean && !is_built {
        return Ok(Meaning::NothingToClean);
    }
    let needs_probe = cli.tool.flat
        || cli.tool.export.is_some_and(|it| !matches!(it, FormatName::Dot | FormatName::Dag));
    ensure!(
        is_built || !(needs_probe || request::task(&cli.tool).is_none()),
        "{}: not built yet, so its commands are not known; run mamake first",
        objects.display()
    );
    tree.set_environment(&objects, &host_type.name, is_built, is_sandboxed)?;
    if request::task(&cli.tool).is_none() {
        // The tree's own mamake is now first in PATH.
        let program = quote(env::current_exe()?.as_os_str().as_bytes());
        environment::set("MAMAKE", Some(OsStr::from_bytes(&program)));
    }
    let start = if is_built { &objects } else { &tree.top };
    after.extend([
        with_value("--directory", start.join("src")),
        with_value("--recurse", COMPONENTS),
    ]);
    let export = cli.tool.export_to.as_ref().map(|file| tree.top.join(&tree.origin).join(file));
    after.extend(export.map(|file| with_value("--export-to", file)));
    Ok(Meaning::With { before: variables.apply(is_sandboxed, !is_tool), after })
}

/// The command that carries out a build that [`enter`] has prepared. It is to run at the top of the tree.
pub fn package_command(cli: &Cli, context: &mut RunContext) -> Option<Vec<OsString>> {
    let origin = cli.tree_origin.as_ref().filter(|_| cli.recurse.is_none())?;
    let (targets, assignments): (Vec<_>, Vec<_>) = cli.operands.iter().partition(is_target);
    let scope = layout::scope(origin);
    let action: Vec<OsString> = match &targets[..] {
        [target] if *target == "test" => {
            // The script passes no variable on to a test, which in older trees builds too.
            for (name, value) in request::assignments(cli) {
                if let Some(name) =
                    str::from_utf8(&name).ok().filter(|it| variables::FLAGS.contains(it))
                {
                    environment::set(name, Some(OsStr::from_bytes(&value)));
                }
            }
            vec!["test".into(), scope.into()]
        }
        _ if scope == Path::new("src") && targets.iter().all(|it| *it == "install") => {
            vec!["make".into()]
        }
        _ => {
            let targets = targets.iter().map(Word::new).collect();
            context.tree = Some(TreeBuild::Requested { origin: Word::new(origin), targets });
            vec!["make".into(), DESCEND.into()]
        }
    };
    // The script refuses other flags than the last, since the C mamake would not notice them.
    environment::set("FORCE_FLAGS", Some("y".as_ref()));
    Some(
        ["bin/package".into()]
            .into_iter()
            .chain(action)
            .chain(assignments.into_iter().cloned())
            .collect(),
    )
}

/// In the first run beneath the script: puts the user's targets in place of the script's.
pub fn take_request(arguments: &mut Vec<OsString>, context: &mut RunContext) {
    let outer = context.tree.as_mut().map(|tree| std::mem::replace(tree, TreeBuild::Running));
    let Some(TreeBuild::Requested { origin: Word(origin), targets }) = outer else { return };
    arguments.retain(|word| word != DESCEND);
    arguments.extend([
        with_value("--recurse", COMPONENTS),
        with_value("--tree-origin", origin),
        "--".into(),
    ]);
    arguments.extend(targets.into_iter().map(|Word(target)| target));
}

/// Whether `directory` is in a ksh or AST tree, where a command has a meaning without a Mamfile.
pub fn is_inside(directory: &Path) -> bool {
    Path::new(".").join(directory).canonicalize().is_ok_and(|it| it.ancestors().any(layout::is_top))
}

/// Whether this is the run at the top of a tree's build, however it was started. If so, `context` tells
/// the nested runs.
pub fn claim_top(directory: &Path, context: &mut RunContext) -> bool {
    let (Some(objects), Some(sources)) = (env::var_os("INSTALLROOT"), env::var_os("PACKAGEROOT"))
    else {
        return false;
    };
    let is_at_top = directory == Path::new(&objects).join("src") && is_top(Path::new(&sources));
    if is_at_top {
        context.tree = Some(TreeBuild::Running);
        // This variable was for the script, and would keep actions from sharing results in the cache.
        environment::set("FORCE_FLAGS", None);
    }
    is_at_top
}

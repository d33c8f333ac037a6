//! The directories of a ksh or AST tree: sources under `src`, and objects under `arch/HOSTTYPE/src`.

use crate::arguments::with_value;
use crate::cli::Cli;
use crate::{environment, request};
use anyhow::{Context, Result, bail, ensure};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Component, Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

pub struct Tree {
    /// Absolute, and spelt as the user's `PWD` spells it, since the script does the same.
    pub top: PathBuf,
    /// Where the user stands, from there.
    pub origin: PathBuf,
}

pub struct HostType {
    pub name: OsString,
    /// Whether the script has to be told, since it would choose another.
    pub is_foreign: bool,
}

pub fn is_top(directory: &Path) -> bool {
    directory.join("bin/package").is_file()
        && directory.join("src/Mamfile").is_file()
        && directory.join("src/cmd/INIT").is_dir()
}

/// The host type and the rest, if `origin` is in an object tree.
fn split_object_path(origin: &Path) -> Option<(&OsStr, &Path)> {
    let mut parts =
        origin.strip_prefix(".").unwrap_or(origin).strip_prefix("arch").ok()?.components();
    Some((parts.next()?.as_os_str(), parts.as_path()))
}

/// `origin` among the sources.
fn source_path(origin: &Path) -> PathBuf {
    let path = split_object_path(origin).map_or(origin, |(_, rest)| rest);
    path.components().filter(|part| *part != Component::CurDir).collect()
}

/// The component that `origin` is in, such as `src/cmd/ksh93`, or else `src/cmd`, or else `src`.
pub fn scope(origin: &Path) -> PathBuf {
    let path = source_path(origin);
    if path.starts_with("src") { path.components().take(3).collect() } else { "src".into() }
}

fn given(cli: &Cli, name: &str) -> Option<OsString> {
    let value = request::assignments(cli).rfind(|(other, _)| other == name.as_bytes());
    value.map(|(_, value)| OsString::from_vec(value))
}

fn variable(cli: &Cli, name: &str) -> Option<OsString> {
    given(cli, name).or_else(|| env::var_os(name)).filter(|value| !value.is_empty())
}

impl Tree {
    /// `directory` is relative to the working directory.
    pub fn around(directory: &Path) -> Option<Self> {
        let real = Path::new(".").join(directory).canonicalize().ok()?;
        let spelt: PathBuf = Path::new(&env::var_os("PWD").unwrap_or_default())
            .join(directory)
            .components()
            .collect();
        let is_usable = spelt.is_absolute()
            && !spelt.components().any(|part| part == Component::ParentDir)
            && spelt.canonicalize().is_ok_and(|it| it == real);
        let above = |start: &Path| {
            let top = start.ancestors().find(|directory| is_top(directory))?;
            Some(Self { top: top.into(), origin: start.strip_prefix(top).ok()?.into() })
        };
        (is_usable && spelt != real).then(|| above(&spelt)).flatten().or_else(|| above(&real))
    }

    /// Whether the command has a Mamfile here that it can use as it would anywhere else.
    pub fn works_without_help(&self, cli: &Cli, rewrites: bool) -> bool {
        let here = self.top.join(&self.origin);
        let has_mamfile = here.join("Mamfile").exists();
        let source = source_path(&self.origin);
        if has_mamfile && (split_object_path(&self.origin).is_some() || !self.is_component(&source))
        {
            return true;
        }
        let Some(vpath) = variable(cli, "VPATH") else {
            return has_mamfile && (rewrites || variable(cli, "INSTALLROOT").is_some());
        };
        // As in the script's own runs, and in an object directory after `bin/package use`.
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        let mut views = env::split_paths(&vpath).filter(|view| !view.as_os_str().is_empty());
        let here = real(&here);
        let inner = views.next().and_then(|top| here.strip_prefix(real(&top)).ok());
        inner.is_some_and(|inner| {
            has_mamfile || views.any(|view| view.join(inner).join("Mamfile").exists())
        })
    }

    /// Whether the tree's build reaches the Mamfile in `source`. AST has components within components.
    fn is_component(&self, source: &Path) -> bool {
        let descends = |parent: &Path| {
            let text = fs::read(self.top.join(parent).join("Mamfile")).unwrap_or_default();
            text.windows(4).any(|window| window == b" -r ")
        };
        source.starts_with("src")
            && (source.components().count() <= 3 || source.parent().is_some_and(descends))
    }

    /// The components at the origin, as a pattern for `-r` in `src`.
    pub fn pattern(&self) -> PathBuf {
        let scope = scope(&self.origin);
        let parts = scope.iter().skip(1).chain([OsStr::new("*"); 2]);
        parts.take(2).collect()
    }

    /// If the build `is_sandboxed`, the script may not run here to tell the machine's own type.
    pub fn host_type(&self, cli: &Cli, is_sandboxed: bool) -> Result<HostType> {
        let arch = self.top.join("arch");
        let in_use =
            env::var_os("INSTALLROOT").map(PathBuf::from).filter(|it| it.parent() == Some(&arch));
        let named = given(cli, "HOSTTYPE")
            .or_else(|| split_object_path(&self.origin).map(|(name, _)| name.into()))
            .or_else(|| in_use?.file_name().map(OsString::from));
        if !is_sandboxed {
            let own = self.ask_host_type(cli)?;
            let is_foreign = named.as_ref().is_some_and(|named| *named != own);
            return Ok(HostType { name: named.unwrap_or(own), is_foreign });
        }
        if let Some(name) = named {
            return Ok(HostType { name, is_foreign: true });
        }
        let built = fs::read_dir(&arch)
            .into_iter()
            .flatten()
            .flatten()
            .filter(|it| it.path().join("src").is_dir());
        match &built.map(|entry| entry.file_name()).collect::<Vec<_>>()[..] {
            [] => Ok(HostType { name: "unbuilt".into(), is_foreign: false }),
            [only] => Ok(HostType { name: only.clone(), is_foreign: false }),
            _ => bail!("{}: there are several builds; name one with HOSTTYPE=NAME", arch.display()),
        }
    }

    /// Whether the script bootstraps nmake, and then builds with that.
    pub fn has_nmake(&self) -> bool {
        self.top.join("src/cmd/nmake").is_dir()
    }

    fn script(&self, arguments: &[&str]) -> Command {
        // The script has no `#!` line, which only a shell is sure to cope with.
        let mut command = Command::new("sh");
        command.args(["-c", "exec bin/package \"$@\"", "sh"]).args(arguments);
        command
            .current_dir(&self.top)
            .env("PWD", &self.top)
            .stdin(Stdio::null())
            .stderr(Stdio::inherit());
        command
    }

    /// Has the script make the directories of `objects`, unless they are there.
    pub fn create_object_tree(
        &self,
        objects: &Path,
        host_type: &HostType,
        cli: &Cli,
        is_sandboxed: bool,
    ) -> Result<()> {
        if objects.join("src").is_dir() {
            return Ok(());
        }
        ensure!(
            !is_sandboxed,
            "there is no object tree yet; 'mamake --sandbox --wrap bin/package view' makes one"
        );
        let mut command = self.script(&["view"]);
        command.args(cli.operands.iter().filter(|it| request::assignment(it.as_bytes()).is_some()));
        command.args(host_type.is_foreign.then(|| with_value("HOSTTYPE", &host_type.name)));
        let has_succeeded = command.status().is_ok_and(|status| status.success());
        ensure!(has_succeeded, "{}: 'bin/package view' could not create it", objects.display());
        Ok(())
    }

    fn ask_host_type(&self, cli: &Cli) -> Result<OsString> {
        let script = self.top.join("bin/package");
        let mut command = self.script(&["host", "type"]);
        // The type depends on the compiler, and on flags such as -m32.
        command
            .envs(["CC", "CCFLAGS"].into_iter().filter_map(|name| Some((name, given(cli, name)?))));
        let output =
            command.output().with_context(|| format!("{}: cannot run it", script.display()))?;
        let name = output.stdout.trim_ascii();
        ensure!(
            output.status.success()
                && !name.is_empty()
                && !name.iter().any(|byte| b"/\n".contains(byte)),
            "{}: 'host type' does not name this machine's type",
            script.display()
        );
        Ok(OsStr::from_bytes(name).into())
    }

    /// Sets what the script would for reading the Mamfiles. An unbuilt tree is read among its sources.
    pub fn set_environment(
        &self,
        objects: &Path,
        host_type: &OsStr,
        is_built: bool,
        is_sandboxed: bool,
    ) -> Result<()> {
        // A sandbox may write to INSTALLROOT, which an earlier build could have turned into a link.
        let real = objects.canonicalize().ok().zip(self.top.canonicalize().ok());
        ensure!(
            !is_sandboxed || real.is_none_or(|(objects, top)| objects.starts_with(top)),
            "{}: it leads out of the tree",
            objects.display()
        );
        let cannot = || format!("{}: a viewpath cannot have a colon in it", self.top.display());
        let views = env::join_paths([objects, &self.top]).with_context(cannot)?;
        let mut search =
            env::join_paths([objects.join("bin"), self.top.join("bin")]).with_context(cannot)?;
        search.extend([":".into(), env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into())]);
        environment::set("INSTALLROOT", Some(objects.as_os_str()));
        environment::set("PACKAGEROOT", Some(self.top.as_os_str()));
        environment::set("HOSTTYPE", Some(host_type));
        environment::set("VPATH", is_built.then_some(&views));
        environment::set("PATH", Some(&search));
        environment::set("LC_ALL", Some("C".as_ref()));
        Ok(())
    }
}

/// iffe runs `test -d FEATURE || mkdir FEATURE || exit`, so of two at once one can fail, and with no
/// message. This creates that directory for each component with feature tests. `objects` is `arch/*/src`.
pub fn create_feature_directories(objects: &Path) {
    let Some(sources) = env::var_os("PACKAGEROOT").map(|top| Path::new(&top).join("src")) else {
        return;
    };
    let entries = |directory: &Path| fs::read_dir(directory).into_iter().flatten().flatten();
    for group in entries(&sources) {
        for component in entries(&group.path()).filter(|it| it.path().join("features").is_dir()) {
            // If this fails, iffe has its own try.
            _ = fs::create_dir_all(
                objects.join(group.file_name()).join(component.file_name()).join("FEATURE"),
            );
        }
    }
}

/// `bin/package` puts directories on the search paths that only a late action creates. A shell that looks
/// at them would have other inputs before that action than after, so the cache wants them there throughout.
pub fn create_search_directories() {
    let Some(root) = env::var_os("INSTALLROOT") else { return };
    for value in ["PATH", "LD_LIBRARY_PATH"].into_iter().filter_map(env::var_os) {
        // A failure costs only hits.
        env::split_paths(&value)
            .filter(|it| it.starts_with(&root))
            .for_each(|it| _ = fs::create_dir_all(it));
    }
}

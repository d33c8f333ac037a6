//! The directories of a build, by their real paths.

use super::tracer;
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::text::path;
use alloc::{vec, vec::Vec};

pub(crate) struct Tree {
    pub directory: Vec<u8>,
    /// The build directory, the top view and `INSTALLROOT`.
    writable: Vec<Vec<u8>>,
    /// The roots of the other views.
    views: Vec<Vec<u8>>,
    package_root: Option<Vec<u8>>,
    /// `INSTALLROOT`, if the build directory is in it and the sources are not, as in a ksh tree.
    object_root: Option<Vec<u8>>,
}

/// Whether `path` is where the system's packages are installed.
pub(crate) fn is_system(path: &[u8]) -> bool {
    const FOLDERS: &str =
        "/usr /opt /bin /sbin /lib /lib32 /lib64 /libx32 /etc /nix/store /gnu/store";
    FOLDERS.split(' ').any(|folder| path::is_within(path, folder.as_bytes()))
}

pub(crate) fn real_path(workspace: &mut Workspace<'_>, name: &[u8]) -> Vec<u8> {
    tracer(workspace.host).real_path(name.into())
}

/// The real path of a step's file, with no regard for a link in its place.
pub(crate) fn target_path(workspace: &mut Workspace<'_>, step: StepId) -> Vec<u8> {
    let name = workspace.graph.name(step).to_vec();
    let (directory, last) = path::split_last(&name);
    path::child(&real_path(workspace, directory), last)
}

/// The length of the innermost of `roots` that holds `path`.
fn depth_in(roots: &[Vec<u8>], path: &[u8]) -> Option<usize> {
    roots
        .iter()
        .filter(|root| *root == path || path::below(path, root).is_some())
        .map(Vec::len)
        .max()
}

impl Tree {
    pub(super) fn new(workspace: &mut Workspace<'_>) -> Self {
        let options = workspace.options;
        let variable = |name: &[u8]| options.variable(name).filter(|value| !value.is_empty());
        let vpath = variable(b"VPATH").unwrap_or_default().split(|&byte| byte == b':');
        let mut views = vpath.filter(|root| !root.is_empty());
        let directory = real_path(workspace, b".");
        let mut writable = vec![directory.clone()];
        let roots = views.next().into_iter().chain(variable(b"INSTALLROOT"));
        writable.extend(roots.map(|root| real_path(workspace, root)));
        let views: Vec<_> = views.map(|root| real_path(workspace, root)).collect();
        let package_root = variable(b"PACKAGEROOT").map(|root| real_path(workspace, root));
        let object_root =
            variable(b"INSTALLROOT").map(|root| real_path(workspace, root)).filter(|root| {
                let are_sources_apart =
                    package_root.as_ref().is_some_and(|it| !path::is_within(it, root));
                are_sources_apart && path::below(&directory, root).is_some() && !views.is_empty()
            });
        Self { directory, writable, views, package_root, object_root }
    }

    /// Whether `path` is where only builds put files.
    pub fn is_among_objects(&self, path: &[u8]) -> bool {
        self.object_root.as_ref().is_some_and(|root| path::is_within(path, root))
            && !self.is_in_source_view(path)
    }

    fn is_in_area(&self, directory: &[u8], area: &str) -> bool {
        let name = self.object_root.as_ref().and_then(|root| path::below(directory, root));
        name.is_some_and(|name| path::is_within(name, area.as_bytes()))
    }

    /// Whether `directory` is where `bin/package` keeps the log of the build that is running.
    pub fn is_log_directory(&self, directory: &[u8]) -> bool {
        self.is_in_area(directory, "lib/package/gen")
    }

    /// Whether `directory` is where other components are built, or where `bin/package` keeps its spare
    /// programs. What is in those changes with every build.
    pub fn is_work_area_of_others(&self, directory: &[u8]) -> bool {
        (self.is_in_area(directory, "src") || self.is_in_area(directory, "bin/ok"))
            && !path::is_within(directory, &self.directory)
    }

    /// Whether `path` belongs to the project, and not to the system.
    pub fn contains(&self, path: &[u8]) -> bool {
        self.roots().any(|root| root == path || path::below(path, root).is_some())
    }

    /// The directories of the project.
    pub fn roots(&self) -> impl Iterator<Item = &Vec<u8>> {
        self.writable.iter().chain(&self.views).chain(&self.package_root)
    }

    pub fn is_in_source_view(&self, path: &[u8]) -> bool {
        depth_in(&self.views, path) > depth_in(&self.writable, path)
    }

    /// Whether the cache may write at `path`, which may come from anywhere.
    pub fn is_writable(&self, path: &[u8]) -> bool {
        let is_plain = |part: &[u8]| !matches!(part, b"" | b"." | b".." | b".mamake");
        depth_in(&self.writable, path).is_some()
            && !self.is_in_source_view(path)
            && !path.contains(&0)
            && path.split(|&byte| byte == b'/').skip(1).all(is_plain)
    }

    /// `path` as a Mamfile in the build directory would have it.
    pub fn short_name<'a>(&self, path: &'a [u8]) -> &'a [u8] {
        path::below(path, &self.directory).unwrap_or(path)
    }
}

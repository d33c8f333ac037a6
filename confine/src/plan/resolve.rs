//! Finds the real place of each path in a policy, and refuses those that must not be granted.

use crate::policy::Request;
use crate::{Access, Error, Policy};
use std::os::unix::fs::FileTypeExt;
use std::path::{Component, Path, PathBuf};
use std::{env, fs, io};

/// The kernel's own bound on the symbolic links in one path.
const MOST_LINKS: usize = 40;

/// A request, resolved.
#[derive(Clone, Debug)]
pub struct Entry {
    pub request: Request,
    /// The path made absolute, with any symbolic links still in it.
    pub spelled: PathBuf,
    /// The path without symbolic links, `.` or `..`.
    pub real: PathBuf,
    pub exists: bool,
    /// The real places of the symbolic links that led to it.
    links: Vec<PathBuf>,
}

impl Entry {
    fn new(request: Request, start: &Path) -> Result<Self, Error> {
        let spelled: PathBuf = start.join(&request.path).components().collect();
        let mut entry =
            Self { request, spelled, real: PathBuf::new(), exists: true, links: Vec::new() };
        if entry.request.path.as_os_str().is_empty() {
            return Err(entry.refusal("the path is empty"));
        }
        entry.follow(&entry.spelled.clone()).map_err(|error| entry.refusal(error))?;
        entry.exists = entry.real.exists();
        if entry.real.parent().is_none() {
            Err(entry.refusal("that is the whole file system; name the directories in it"))
        } else if !entry.exists && !entry.request.is_tree {
            Err(entry.refusal("it does not exist"))
        } else if entry.exists && entry.request.is_tree && !entry.real.is_dir() {
            Err(entry.refusal("it is not a directory"))
        } else {
            Ok(entry)
        }
    }

    /// Like `realpath -m`, but it notes each link on the way.
    fn follow(&mut self, path: &Path) -> io::Result<()> {
        for component in path.components() {
            match component {
                Component::CurDir => {}
                Component::ParentDir => drop(self.real.pop()),
                _ => self.real.push(component),
            }
            match fs::read_link(&self.real) {
                Ok(_) if self.links.len() == MOST_LINKS => {
                    return Err(rustix::io::Errno::LOOP.into());
                }
                Ok(target) => {
                    self.links.push(self.real.clone());
                    self.real.pop();
                    self.follow(&target)?;
                }
                Err(error) => match error.kind() {
                    io::ErrorKind::InvalidInput | io::ErrorKind::NotFound => {}
                    _ => return Err(error),
                },
            }
        }
        Ok(())
    }

    /// The spelled path with each `..` removed lexically.
    pub fn named(&self) -> PathBuf {
        let mut named = PathBuf::new();
        for component in self.spelled.components() {
            match component {
                Component::ParentDir => drop(named.pop()),
                _ => named.push(component),
            }
        }
        named
    }

    /// Whether the entry moves to the fixed path. The others stay where they are.
    pub fn moves(&self) -> bool {
        self.request.is_tree || self.request.path.is_relative()
    }

    pub fn refusal(&self, cause: impl ToString) -> Error {
        let Request { path, reason, .. } = self.request.clone();
        Error::Grant { path, reason, cause: cause.to_string() }
    }
}

/// The entries of a policy, the build directory first.
pub fn resolve(policy: &Policy) -> Result<Vec<Entry>, Error> {
    let (path, reason) = (policy.directory.clone(), "build directory".into());
    let request = Request { path, access: Access::Write, reason, is_tree: true };
    let directory = Entry::new(request, &current_directory()?)?;
    if !directory.exists {
        return Err(directory.refusal("it does not exist"));
    }
    let start = directory.real.clone();
    let mut entries = vec![directory];
    for request in &policy.requests {
        entries.push(Entry::new(request.clone(), &start)?);
    }
    let twins: Vec<_> = entries.iter().filter_map(|entry| relative_twin(entry, &entries)).collect();
    entries.extend(twins);
    for input in policy.inputs.iter().filter_map(|it| Entry::new(it.clone(), &start).ok()) {
        for input in relative_twin(&input, &entries).into_iter().chain([input]) {
            let kind = input.real.metadata().map(|it| it.file_type());
            if kind.is_ok_and(|it| it.is_file() || it.is_dir() || it.is_fifo())
                && !is_covered(&input, &entries)
            {
                entries.push(input);
            }
        }
    }
    entries.iter().try_for_each(|entry| check_links(entry, &entries))?;
    Ok(entries)
}

/// Whether `input` can be reached by its own spelling without a grant.
fn is_covered(input: &Entry, entries: &[Entry]) -> bool {
    let holds = |place: &Path| input.named().starts_with(place) || input.real.starts_with(place);
    let mut usable = entries.iter().filter(|entry| entry.moves() || !input.moves());
    usable.any(|entry| holds(&entry.spelled) || holds(&entry.real))
        || ["/dev", "/proc"].map(Path::new).into_iter().any(holds)
}

/// An absolute path that leaves a tree by `..` is translated along with that tree. So what it names has to appear
/// beside the tree too, as if the path were relative.
fn relative_twin(entry: &Entry, entries: &[Entry]) -> Option<Entry> {
    let start = &entries[0].real;
    let way_through = |tree: &Entry| {
        let rest = [&tree.spelled, &tree.real].map(|it| entry.spelled.strip_prefix(it).ok());
        let rest = rest.into_iter().flatten().next()?;
        (!entry.named().starts_with(tree.named())).then(|| relative(start, &tree.real).join(rest))
    };
    let goes_up = entry.spelled.components().any(|it| it == Component::ParentDir);
    let mut trees = entries.iter().filter(|tree| tree.moves() && goes_up && !entry.moves());
    Entry::new(Request { path: trees.find_map(way_through)?, ..entry.request.clone() }, start).ok()
}

/// The way from one real path to another. It is empty if they are the same.
pub fn relative(from: &Path, to: &Path) -> PathBuf {
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(to.components().skip(shared)).collect()
}

/// The current directory as the user's shell spells it, which is how it turns up in arguments.
fn current_directory() -> Result<PathBuf, Error> {
    let real = env::current_dir()
        .map_err(|error| Error::System(format!("cannot find the current directory: {error}")))?;
    let spelled = env::var_os("PWD").map(PathBuf::from);
    let same =
        |path: &PathBuf| path.is_absolute() && path.canonicalize().is_ok_and(|it| it == real);
    Ok(spelled.filter(same).unwrap_or(real))
}

/// A link among the build's files may come from the sources or from an earlier run's action. To
/// follow it out of its tree would let the build choose its own grants.
fn check_links(entry: &Entry, entries: &[Entry]) -> Result<(), Error> {
    let untrusted = |tree: &&Entry| tree.request.is_tree || tree.request.access == Access::Write;
    for link in &entry.links {
        let mut holders = entries.iter().filter(untrusted).filter(|it| link.starts_with(&it.real));
        if holders.any(|tree| !entry.real.starts_with(&tree.real)) {
            return Err(entry.refusal(format_args!(
                "the symbolic link {} is one of the build's own files and leads out of its tree; \
                 if you mean {}, give that path",
                link.display(),
                entry.real.display()
            )));
        }
    }
    Ok(())
}

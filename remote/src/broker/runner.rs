//! This program, with its loader and libraries, as the input of a remote action. So a worker needs
//! nothing installed, and is always of this version.

use crate::WORKER;
use crate::server::{Body, Folder, Item};
use mamake_host_native::remote::wire::blob_of_file;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const FOLDER: &str = "runner";
const PROGRAM: &str = "mamake";

pub(super) struct Runner {
    files: BTreeMap<String, Item>,
    /// `None` for a static program.
    loader: Option<String>,
}

impl Runner {
    pub fn find() -> Result<Self, String> {
        let (mut files, mut loader) = (BTreeMap::new(), None);
        let mut add = |name: &str, path: &Path| {
            let unreadable = || format!("{} cannot be read, to send it", path.display());
            let path = path.canonicalize().map_err(|_| unreadable())?;
            let blob = blob_of_file(&path).ok_or_else(unreadable)?;
            files.insert(name.into(), Item { blob, body: Body::File(Arc::new(path)) });
            Ok::<_, String>(())
        };
        add(PROGRAM, &std::env::current_exe().unwrap_or_default())?;
        for (path, is_loader) in loaded_libraries() {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            add(&name, &path)?;
            loader = loader.or(is_loader.then(|| name.into()));
        }
        Ok(Self { files, loader })
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.files.values()
    }

    /// An input root that holds only the runner.
    pub fn root(&self) -> Folder {
        let files = self.files.iter().map(|(name, item)| (name.clone(), (item.blob, true)));
        let folder = Folder { files: files.collect(), ..Folder::default() };
        Folder { folders: [(FOLDER.into(), folder)].into(), ..Folder::default() }
    }

    pub fn arguments(&self) -> Vec<String> {
        let path = |name: &str| format!("./{FOLDER}/{name}");
        let loader =
            self.loader.iter().flat_map(|it| [path(it), "--library-path".into(), path("")]);
        loader.chain([path(PROGRAM), WORKER.into()]).collect()
    }
}

/// The shared libraries of this process, each under the name by which it was loaded, and with whether it is the loader.
#[cfg(target_os = "linux")]
fn loaded_libraries() -> Vec<(PathBuf, bool)> {
    use std::ffi::{CStr, OsStr, c_int, c_void};
    use std::os::unix::ffi::OsStrExt;

    unsafe extern "C" fn add(info: *mut libc::dl_phdr_info, _: usize, list: *mut c_void) -> c_int {
        // SAFETY: the C library passes a valid description, whose name is a C string, and our own list.
        let (name, is_loader, list) = unsafe {
            let is_loader = (*info).dlpi_addr as libc::c_ulong == libc::getauxval(libc::AT_BASE);
            (
                CStr::from_ptr((*info).dlpi_name),
                is_loader,
                &mut *list.cast::<Vec<(PathBuf, bool)>>(),
            )
        };
        // The program itself and the kernel's vDSO have no path.
        if name.to_bytes().starts_with(b"/") {
            list.push((OsStr::from_bytes(name.to_bytes()).into(), is_loader));
        }
        0
    }
    let mut list = Vec::<(PathBuf, bool)>::new();
    // SAFETY: `add` takes the pointer for what it is, and keeps nothing beyond the call.
    unsafe { libc::dl_iterate_phdr(Some(add), (&raw mut list).cast()) };
    list
}

#[cfg(not(target_os = "linux"))]
fn loaded_libraries() -> Vec<(PathBuf, bool)> {
    Vec::new()
}

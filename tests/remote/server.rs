//! A `buildbox-casd` that a test starts for itself.

use crate::common::eventually;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

const PROGRAMS: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/target/servers/buildstream/subprojects/buildbox");

pub struct Server {
    process: Child,
    home: TempDir,
}

impl Server {
    pub fn cache() -> Self {
        Self::start(&[])
    }

    pub fn with_workers() -> Self {
        Self::start(&["--jobs=4", &format!("--buildbox-run={PROGRAMS}/buildbox-run")])
    }

    pub fn start(options: &[&str]) -> Self {
        let home = TempDir::new().unwrap();
        let process = Command::new(format!("{PROGRAMS}/buildbox-casd"))
            .args(options)
            .args(["--reserved=1M", &format!("--bind=unix:{}/socket", home.path().display())])
            .arg(home.path().join("store"))
            .env("TMPDIR", home.path())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()
            .expect("scripts/setup --tests installs the server");
        let server = Self { process, home };
        eventually("the server", || UnixStream::connect(server.socket()).is_ok());
        server
    }

    pub fn socket(&self) -> PathBuf {
        self.home.path().join("socket")
    }

    pub fn url(&self) -> String {
        format!("unix:{}", self.socket().display())
    }

    pub fn evict(&self, content: &str) {
        self.evict_digest(&mamake_core::host::store::Sha::of(content.as_bytes()).to_string());
    }

    pub fn evict_digest(&self, name: &str) {
        let objects = self.home.path().join("store/cas/objects");
        std::fs::remove_file(objects.join(&name[..2]).join(&name[2..])).unwrap();
    }

    pub fn kill_workers(&self) {
        let server = self.process.id().to_string();
        assert!(Command::new("pkill").args(["-KILL", "-P", &server]).status().unwrap().success());
    }

    /// Kills the server and the workers that it has started.
    pub fn kill(&mut self) {
        if self.process.try_wait().unwrap().is_none() {
            let group = rustix::process::Pid::from_child(&self.process);
            rustix::process::kill_process_group(group, rustix::process::Signal::KILL).unwrap();
            self.process.wait().unwrap();
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

//! Keeps a copy of a side file that was edited, before its action makes it again.

use super::{Fact, PathId, Watch};
use crate::engine::{Build, StepId};
use crate::host::Host;
use crate::host::store::Sha;
use crate::host::tracer::Node;
use crate::report::{Problem, Severity};
use crate::text::{decode, path};
use alloc::{format, vec::Vec};

const DIRECTORY: &[u8] = b".mamake/edited";
/// A larger file was not edited by hand.
const LARGEST: u64 = 16 << 20;

impl Watch {
    /// Looks at what a rule's action last wrote, before it runs again. Another rule that adds to one of
    /// those files can then tell whether it was there.
    pub fn keep_edits(&mut self, build: &mut Build<'_>, step: StepId) {
        let products = self.ledger.account(build.graph.name(step)).map(|it| it.products.clone());
        let products = products.unwrap_or_default();
        self.sights.prepare(build.host, self.paths_of(&products).into_iter());
        for id in products {
            let (path, fact) = self.ledger.fact(id);
            if let Fact::Content { content, .. } = **fact
                && !self.write_times.contains_key(&path)
                && matches!(self.sights.node(build.host, path), Node::File(it) if it.size <= LARGEST)
                && let Some(edited) =
                    self.sights.content(build.host, path).filter(|&it| it != content)
            {
                self.keep_edit(build, path, edited);
            }
        }
    }

    fn keep_edit(&self, build: &mut Build<'_>, path: PathId, content: Sha) {
        let path = self.sights.path(path);
        let copy = path::join(DIRECTORY, &format!("{content}").as_bytes()[..16]);
        let name = self.short_name(path);
        match copy_file(build.host, path, &copy) {
            Ok(()) => build.tell(Severity::Note, &Problem::EditKept(name.into(), copy.into())),
            Err(error) => {
                let problem = Problem::about(b"cannot keep a copy before it is made again", error);
                build.tell(Severity::Warning, &Problem::about(name, problem));
            }
        }
    }
}

fn copy_file(host: &mut dyn Host, from: &[u8], to: &[u8]) -> Result<(), Problem> {
    let file = host.open(from)?;
    let bytes = decode::read_bytes(host, file, Vec::new())?;
    if host.stat(DIRECTORY).is_none() {
        host.create_directory(DIRECTORY)?;
    }
    Ok(host.replace(to, &bytes)?)
}

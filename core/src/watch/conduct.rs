//! From a trace to what it means: the facts that an action relied on, and what it left behind.

use super::{Fact, PathId, Viewer, Watch, target_path};
use crate::engine::{Build, StepId};
use crate::host::errands::WorkReport;
use crate::host::observer::{Flaw, Node, Product, Sha, Touch, Trace, Use};
use crate::text::path;
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashMap;

/// What an action relied on and what it left, each sorted by path.
#[derive(Default)]
pub(crate) struct Conduct {
    pub facts: Vec<(PathId, Fact)>,
    pub products: Vec<(PathId, Product)>,
    /// Why this is not the whole story.
    pub gap: Option<String>,
}

impl Conduct {
    fn note_gap(&mut self, path: &[u8], what: &str) {
        self.gap.get_or_insert_with(|| format!("{} {what}", path.as_bstr()));
    }
}

/// Where an action ran.
enum Scene<'a> {
    Here,
    /// With the contents of the files there. Nothing that it saw is a look at ours.
    Worker(HashMap<&'a [u8], Sha>),
}

impl Watch {
    pub fn interpret(&mut self, build: &mut Build<'_>, step: StepId, trace: &Trace) -> Conduct {
        self.interpret_at(&Scene::Here, build, step, trace)
    }

    pub fn interpret_report(
        &mut self,
        build: &mut Build<'_>,
        step: StepId,
        report: &WorkReport,
    ) -> Conduct {
        let contents = report.contents.iter().map(|(path, blob)| (&path[..], blob.digest));
        self.interpret_at(&Scene::Worker(contents.collect()), build, step, &report.trace)
    }

    fn content_at(&mut self, scene: &Scene<'_>, build: &mut Build<'_>, id: PathId) -> Option<Sha> {
        match scene {
            Scene::Here => self.sights.content(build.host, id),
            Scene::Worker(contents) => contents.get(self.sights.path(id)).copied(),
        }
    }

    fn interpret_at(
        &mut self,
        scene: &Scene<'_>,
        build: &mut Build<'_>,
        step: StepId,
        trace: &Trace,
    ) -> Conduct {
        let is_here = matches!(scene, Scene::Here);
        let gap = trace.flaw.as_ref().map(|flaw| match flaw {
            Flaw::Untraced(cause) => format!("it could not be traced: {cause}"),
            Flaw::Escaped(deed) => format!("it {deed}"),
        });
        let mut conduct = Conduct { gap, ..Conduct::default() };
        let (state, touches): (Vec<&Touch>, _) =
            trace.touches.iter().partition(|it| crate::state::is_inside(&it.path));
        if state.iter().any(|touch| touch.is_written) {
            conduct.gap.get_or_insert_with(|| "it runs a nested build".into());
        }
        if conduct.gap.is_some() && is_here {
            self.sights.forget_all();
        }
        let ids: Vec<PathId> = touches.iter().map(|touch| self.sights.id(&touch.path)).collect();
        // The first name of each file, so that the others become hard links.
        let (mut first_names, mut own) = (HashMap::new(), Vec::new());
        for (&id, touch) in ids.iter().zip(&touches) {
            // For a path that was only missed, `after` may be from the time of the miss.
            if is_here && (touch.is_written || touch.after != Node::Absent) {
                self.sights.see(id, touch.after.clone());
            }
            match &touch.after {
                _ if touch.is_written => {
                    if is_here {
                        self.ledger.note_written(id);
                    }
                    own.push(id);
                }
                Node::File(file) if touch.usage >= Use::Read => {
                    first_names.insert(file.identity, id);
                }
                _ => {}
            }
        }
        for (&id, touch) in ids.iter().zip(touches) {
            if let Some(fact) = self.fact_of(scene, build, Viewer { step, own: &own }, id, touch) {
                if fact == Fact::Unknown {
                    conduct.note_gap(&touch.path, "changed while it ran");
                }
                conduct.facts.push((id, fact));
            }
            if touch.is_written && (&touch.before, &touch.after) != (&Node::Absent, &Node::Absent) {
                match self.product_of(scene, build, id, &touch.after, &mut first_names) {
                    Some(product) => conduct.products.push((id, product)),
                    None => conduct.note_gap(&touch.path, "is no file that can be stored"),
                }
            }
        }
        conduct
    }

    fn fact_of(
        &mut self,
        scene: &Scene<'_>,
        build: &mut Build<'_>,
        viewer: Viewer<'_>,
        id: PathId,
        touch: &Touch,
    ) -> Option<Fact> {
        let is_disturbed = !touch.is_written && touch.before != touch.after;
        let is_in_tree = self.tree.holds(&touch.path);
        // Those look at their old output only to get it out of the way.
        let is_compiled = touch.is_seen_by_compilers_only
            && touch.is_written
            && touch.usage == Use::Looked
            && matches!(touch.after, Node::File(_))
            && touch.path == target_path(build, viewer.step);
        Some(match &touch.before {
            _ if touch.is_disturbed => Fact::Unknown,
            // A temporary file, whose name is new each time.
            Node::Absent if touch.is_written && touch.after == Node::Absent && !is_in_tree => {
                return None;
            }
            Node::Absent | Node::File(_) if touch.usage == Use::None || is_compiled => {
                Fact::Replaceable
            }
            Node::File(file) if touch.is_written && touch.usage == Use::Looked => {
                Fact::Replaced { is_empty: file.size == 0 }
            }
            Node::File(file) if touch.is_written => touch
                .content
                .map_or(Fact::Unknown, |content| Fact::Content { mode: file.mode, content }),
            _ if is_disturbed => Fact::Unknown,
            Node::Absent => Fact::Absent,
            // In the project a look may be a comparison of times, for which the content stands in.
            Node::File(file) if touch.usage == Use::Looked && !is_in_tree => {
                Fact::File { mode: file.mode, size: file.size }
            }
            Node::File(file) => match self.content_at(scene, build, id) {
                Some(content) if touch.content.is_none_or(|read| read == content) => {
                    Fact::Content { mode: file.mode, content }
                }
                None if self.is_still(build, id, touch) => {
                    Fact::File { mode: file.mode, size: file.size }
                }
                _ => Fact::Unknown,
            },
            Node::Directory { .. } => match touch.names.clone() {
                // The names of what it removes or changes there are facts of their own.
                Some(names) => Fact::Names(self.digest_of_names(build, viewer, id, names)),
                None => Fact::Directory,
            },
            Node::Link(target) => Fact::Link(target.clone()),
            Node::Special => Fact::Special,
        })
    }

    /// Tells a file that may not be read, by the action or by us, from one that has just changed.
    fn is_still(&mut self, build: &mut Build<'_>, id: PathId, touch: &Touch) -> bool {
        self.sights.forget(id);
        *self.sights.node(build.host, id) == touch.after
    }

    fn product_of(
        &mut self,
        scene: &Scene<'_>,
        build: &mut Build<'_>,
        id: PathId,
        node: &Node,
        first_names: &mut HashMap<(u64, u64), PathId>,
    ) -> Option<Product> {
        Some(match node {
            Node::Absent => Product::Removed,
            Node::File(file) => match *first_names.entry(file.identity).or_insert(id) {
                first if first != id => Product::SameFileAs(self.sights.path(first).into()),
                _ => Product::File { mode: file.mode, content: self.content_at(scene, build, id)? },
            },
            &Node::Directory { mode } => Product::Directory { mode },
            Node::Link(target) => Product::Link(target.clone()),
            Node::Special => return None,
        })
    }

    /// `path` as a Mamfile in the build directory would have it.
    pub fn short_name<'a>(&self, path: &'a [u8]) -> &'a [u8] {
        path::below(path, &self.tree.directory).unwrap_or(path)
    }
}

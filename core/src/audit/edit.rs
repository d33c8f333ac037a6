//! Changes to the lines of a Mamfile. Lines count from 0, in the text as it was before any change.

use crate::db::key;
use alloc::{collections::BTreeMap, vec::Vec};
use bstr::ByteSlice;
use core::ops::Range;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Edit {
    /// `line` has its indentation, and no line end.
    Insert { above: usize, line: Vec<u8> },
    /// Moves a block up, gives it a new `indent`, and leaves the line `stub` in its place.
    Move { block: Range<usize>, above: usize, indent: Vec<u8>, stub: Vec<u8> },
}

/// Edits to one file that are made together or not at all.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Fix {
    /// An absolute path.
    pub file: Vec<u8>,
    pub edits: Vec<Edit>,
}

impl Fix {
    /// The same in every run that proposes this fix.
    pub fn id(&self) -> u64 {
        key(&postcard::to_allocvec(self).unwrap_or_default())
    }
}

pub(crate) fn indent_of(line: &[u8]) -> &[u8] {
    &line[..line.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count()]
}

/// `text` with the `edits`. New lines get `line_end`, and the others keep theirs.
pub(crate) fn apply<'e>(
    text: &[u8],
    line_end: &[u8],
    edits: impl Iterator<Item = &'e Edit>,
) -> Vec<u8> {
    let lines: Vec<&[u8]> = text.lines_with_terminator().collect();
    let (mut arrivals, mut departures) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::new());
    for edit in edits {
        let (Edit::Insert { above, .. } | Edit::Move { above, .. }) = edit;
        arrivals.entry(*above).or_default().push(edit);
        if let Edit::Move { block, stub, .. } = edit {
            departures.insert(block.start, (block.end, &stub[..]));
        }
    }
    // A block that moves may refer to a file that is declared at the same place.
    arrivals.values_mut().for_each(|all| all.sort_by_key(|it| matches!(it, Edit::Move { .. })));
    let editor = Editor { lines, line_end, arrivals, departures };
    let mut edited = editor.lines_in(0..editor.lines.len(), false);
    edited.extend(editor.arriving_above(editor.lines.len()));
    let last = edited.len().saturating_sub(1);
    for line in edited[..last].iter_mut().filter(|line| !line.ends_with(b"\n")) {
        line.extend(line_end);
    }
    edited.concat()
}

struct Editor<'a> {
    lines: Vec<&'a [u8]>,
    line_end: &'a [u8],
    arrivals: BTreeMap<usize, Vec<&'a Edit>>,
    /// By the first line of a block that moves: its end, and its stub.
    departures: BTreeMap<usize, (usize, &'a [u8])>,
}

impl Editor<'_> {
    /// A block that `is_moved` takes along the edits inside it.
    fn lines_in(&self, range: Range<usize>, is_moved: bool) -> Vec<Vec<u8>> {
        let (mut edited, mut next) = (Vec::new(), range.start);
        while let Some(line) = self.lines.get(next).filter(|_| next < range.end) {
            if !(is_moved && next == range.start) {
                edited.extend(self.arriving_above(next));
                if let Some(&(end, stub)) = self.departures.get(&next) {
                    edited.push([stub, self.line_end].concat());
                    next = end;
                    continue;
                }
            }
            edited.push(line.to_vec());
            next += 1;
        }
        edited
    }

    fn arriving_above(&self, index: usize) -> Vec<Vec<u8>> {
        let lines = |edit: &&Edit| match edit {
            Edit::Insert { line, .. } => alloc::vec![[line, self.line_end].concat()],
            Edit::Move { block, indent, .. } => {
                let mut lines = self.lines_in(block.clone(), true);
                let old = lines.first().map_or(&[][..], |it| indent_of(it)).to_vec();
                for line in lines
                    .iter_mut()
                    .filter(|it| it.starts_with(&old) && !it.trim_ascii().is_empty())
                {
                    line.splice(..old.len(), indent.iter().copied());
                }
                lines
            }
        };
        self.arrivals.get(&index).into_iter().flatten().flat_map(lines).collect()
    }
}

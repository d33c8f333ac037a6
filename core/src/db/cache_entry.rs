//! One stored run of an action. `docs/cache-format.md` has the format.

use super::{Observation, ObservedRun, PathId, PathTable, Property, encode};
use crate::host::store::{Attribute, ObservedOutput, Sha};
use crate::host::tracer::Printed;
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

pub(crate) struct CacheEntry {
    pub key: Sha,
    pub format: EntryFormat,
    pub observed: ObservedRun,
    pub printed: Printed,
    /// Whether the action's output was meant for a terminal, and has escape sequences.
    pub is_coloured: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum EntryFormat {
    /// Such an entry has no attributes and no properties, whatever its action did.
    First,
    Second {
        /// The patterns of `--cache-ignore`, for which the action's files were searched.
        ignored: Vec<Vec<u8>>,
    },
}

/// A path as the length that it shares with the path before it, and the rest.
type Shortened<'a, T> = (usize, &'a [u8], T);

#[derive(Serialize, Deserialize)]
struct Stored<'a> {
    key: Sha,
    #[serde(borrow)]
    inputs: Vec<Shortened<'a, Observation>>,
    #[serde(borrow)]
    outputs: Vec<Shortened<'a, ObservedOutput>>,
    output: &'a [u8],
    errors: &'a [u8],
    is_coloured: bool,
}

/// What follows [`Stored`] from format 2 on.
#[derive(Default, Serialize, Deserialize)]
struct Addition<'a> {
    #[serde(borrow)]
    attributes: Vec<Shortened<'a, Attribute>>,
    properties: Vec<(Property, Sha)>,
    ignored: Vec<Vec<u8>>,
}

fn shorten<'a, T: Clone>(paths: &'a PathTable, items: &[(PathId, T)]) -> Vec<Shortened<'a, T>> {
    let mut previous: &[u8] = b"";
    let shorten = |(id, item): &(PathId, T)| {
        let path = paths.path(*id);
        let shared = path.iter().zip(previous).take_while(|(ours, theirs)| ours == theirs).count();
        previous = path;
        (shared, &path[shared..], item.clone())
    };
    items.iter().map(shorten).collect()
}

fn lengthen<T>(paths: &mut PathTable, items: Vec<Shortened<'_, T>>) -> Option<Vec<(PathId, T)>> {
    /// Far more than any action has. It keeps a small forged entry from taking all memory.
    const ALL_PATHS: usize = 256 << 20;
    let (mut path, mut total) = (Vec::new(), 0);
    let lengthen = |(shared, rest, item): Shortened<'_, T>| {
        path.truncate(shared);
        path.extend_from_slice(rest);
        total += path.len();
        (total <= ALL_PATHS && path.starts_with(b"/")).then(|| (paths.id(&path), item))
    };
    items.into_iter().map(lengthen).collect()
}

impl CacheEntry {
    pub fn encode(&self, paths: &PathTable) -> Vec<u8> {
        let &Self { key, ref format, ref observed, ref printed, is_coloured } = self;
        let (inputs, outputs) =
            (shorten(paths, &observed.inputs), shorten(paths, &observed.outputs));
        let (output, errors) = (&printed.output, &printed.errors);
        let mut bytes = encode(&Stored { key, inputs, outputs, output, errors, is_coloured });
        if let EntryFormat::Second { ignored } = format {
            let (attributes, properties) =
                (shorten(paths, &observed.attributes), observed.properties.clone());
            bytes.extend(encode(&Addition { attributes, properties, ignored: ignored.clone() }));
        }
        bytes
    }

    /// The regular files among the outputs, each with its content.
    pub fn files(&self) -> impl Iterator<Item = (PathId, Sha)> {
        self.observed.outputs.iter().filter_map(|(path, output)| match output {
            ObservedOutput::File { content, .. } => Some((*path, *content)),
            _ => None,
        })
    }

    /// `None` unless `bytes` are an entry for `key`.
    pub fn decode(key: Sha, paths: &mut PathTable, bytes: &[u8]) -> Option<Self> {
        let (stored, rest) =
            postcard::take_from_bytes::<Stored<'_>>(bytes).ok().filter(|it| it.0.key == key)?;
        let Addition { attributes, properties, ignored } =
            if rest.is_empty() { Addition::default() } else { postcard::from_bytes(rest).ok()? };
        let (inputs, outputs) = (lengthen(paths, stored.inputs)?, lengthen(paths, stored.outputs)?);
        let attributes = lengthen(paths, attributes)?;
        Some(Self {
            key,
            format: if rest.is_empty() {
                EntryFormat::First
            } else {
                EntryFormat::Second { ignored }
            },
            observed: ObservedRun {
                inputs,
                outputs,
                attributes,
                properties,
                no_cache_reason: None,
            },
            printed: Printed { output: stored.output.into(), errors: stored.errors.into() },
            is_coloured: stored.is_coloured,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::Time;
    use crate::host::tracer::MachineProperty;

    /// Written by hand from `docs/cache-format.md`. Every later release must read it.
    #[test]
    fn an_entry_of_format_1_opens_whole_and_is_written_the_same() {
        let digest = [7; 32];
        let sample = [
            &digest[..],
            b"\x0b\0\x02/a\0\x01\x01b\x01\x01\x01c\x02\x01\x01d\x03\x01\x01\x01e\x04\xa4\x03\x09\x01\x01f\x05\xed\x03",
            &digest,
            b"\x01\x01g\x06\x02\x02/h\x07",
            &digest,
            b"\x01\x01i\x08\x02to\x01\x01j\x09\x01\x01k\x0a",
            b"\x05\0\x02/a\0\x01\x01b\x01\xa4\x03",
            &digest,
            b"\x01\x01c\x02\xed\x03\x01\x01d\x03\x02to\x01\x01e\x04\x02/b",
            b"\x03out\x03err\x01",
        ]
        .concat();
        let (mut paths, content) = (PathTable::default(), Sha(digest));
        let entry = CacheEntry::decode(content, &mut paths, &sample).unwrap();
        let CacheEntry { observed, printed, .. } = &entry;
        let inputs = [
            ("/a", Observation::Absent),
            ("/b", Observation::Exists),
            ("/c", Observation::Replaceable),
            ("/d", Observation::Replaced { is_empty: true }),
            ("/e", Observation::File { mode: 0o644, size: 9 }),
            ("/f", Observation::Content { mode: 0o755, content }),
            ("/g", Observation::Directory),
            ("/g/h", Observation::Names(content)),
            ("/i", Observation::Link(b"to".into())),
            ("/j", Observation::Special),
            ("/k", Observation::Unknown),
        ];
        let outputs = [
            ("/a", ObservedOutput::Removed),
            ("/b", ObservedOutput::File { mode: 0o644, content }),
            ("/c", ObservedOutput::Directory { mode: 0o755 }),
            ("/d", ObservedOutput::Link(b"to".into())),
            ("/e", ObservedOutput::SameFileAs(b"/b".into())),
        ];
        assert_eq!(observed.inputs, inputs.map(|(path, it)| (paths.id(path.as_bytes()), it)));
        assert_eq!(observed.outputs, outputs.map(|(path, it)| (paths.id(path.as_bytes()), it)));
        assert_eq!(*printed, Printed { output: b"out".into(), errors: b"err".into() });
        assert_eq!(entry.encode(&paths), sample);
        assert!(CacheEntry::decode(Sha([8; 32]), &mut paths, &sample).is_none());
    }

    /// Written by hand from `docs/cache-format.md`. Every later release must read it.
    #[test]
    fn an_entry_of_format_2_opens_whole_and_is_written_the_same() {
        let digest = [7; 32];
        let sample = [
            &digest[..],
            b"\x06\0\x02/a\x0b\xa4\x03\x01\x01\x01b\x0c\0\x09\x06\x01\x01c\x0d\xa4\x03",
            b"\x01\x01d\x0e\xed\x03\x01\x01e\x0f\xed\x03\x01\x01f\x10\xed\x03",
            &digest,
            &digest,
            b"\0\0\0\0",
            b"\x04\0\x02/a\0\x02\0\x01\x06\x01\x01b\x02\x02/a\x01\x01c\x03",
            b"\x03\0\x01V",
            &digest,
            b"\x01",
            &digest,
            b"\x02\x03",
            &digest,
            b"\x01\x02X*",
        ]
        .concat();
        let (mut paths, key) = (PathTable::default(), Sha(digest));
        let entry = CacheEntry::decode(key, &mut paths, &sample).unwrap();
        let ObservedRun { inputs, attributes, properties, .. } = &entry.observed;
        let expected = [
            Observation::Writable { mode: 0o644, may_be_absent: true },
            Observation::Unreadable { mode: 0, size: 9, modified: 3 },
            Observation::FileMode(0o644),
            Observation::DirectoryMode(0o755),
            Observation::DirectoryOrAbsent(0o755),
        ];
        assert!(inputs.iter().map(|it| &it.1).take(5).eq(&expected));
        assert!(matches!(inputs[5].1, Observation::Listing(_)));
        let expected = [
            ("/a", Attribute::Sparse),
            ("/a", Attribute::Modified(Time(3))),
            ("/b", Attribute::ModifiedAs(b"/a".into())),
            ("/c", Attribute::Emptied),
        ];
        assert_eq!(*attributes, expected.map(|(path, it)| (paths.id(path.as_bytes()), it)));
        let host_name = Property::Machine(MachineProperty::HostName);
        let expected = [Property::Variable(b"V".into()), Property::AllVariables, host_name];
        assert_eq!(*properties, expected.map(|it| (it, key)));
        assert_eq!(entry.format, EntryFormat::Second { ignored: [b"X*".into()].into() });
        assert_eq!(entry.encode(&paths), sample);
    }
}

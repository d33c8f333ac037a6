//! The file that the kernel opens to run a program: the one after `#!`, or an ELF file's loader.

use crate::{as_path, nodes};
use std::fs::File;
use std::os::unix::fs::FileExt;

/// The kernel reads this much of a `#!` line.
const HEAD: usize = 256;

pub(super) fn of(program: &[u8]) -> Option<Vec<u8>> {
    let (file, _) = nodes::open_regular(as_path(program)).ok()?;
    let mut head = [0; HEAD];
    file.read_at(&mut head, 0).ok()?;
    let text = match head {
        [b'#', b'!', ref line @ ..] => {
            line.iter().copied().skip_while(|byte| b" \t".contains(byte)).collect()
        }
        // 64 bits and little-endian. Any other program is for another architecture.
        [0x7f, b'E', b'L', b'F', 2, 1, ..] => loader(&file, &head)?,
        _ => return None,
    };
    text.split(|byte| b" \t\n\0".contains(byte))
        .next()
        .filter(|path| !path.is_empty())
        .map(Vec::from)
}

fn loader(file: &File, head: &[u8]) -> Option<Vec<u8>> {
    const ENTRY: usize = size_of::<libc::Elf64_Phdr>();
    let field = |bytes: &[u8], offset: usize, width: usize| {
        bytes[offset..offset + width]
            .iter()
            .rev()
            .fold(0, |number, &byte| number << 8 | u64::from(byte))
    };
    let read = |offset, length: u64| {
        let mut bytes = vec![0; length.min(1 << 16) as usize];
        file.read_exact_at(&mut bytes, offset).ok().map(|()| bytes)
    };
    // e_phoff and e_phnum, then p_type, p_offset and p_filesz.
    let table = read(field(head, 32, 8), field(head, 56, 2) * ENTRY as u64)?;
    let entry =
        table.chunks_exact(ENTRY).find(|entry| field(entry, 0, 4) == libc::PT_INTERP.into())?;
    read(field(entry, 8, 8), field(entry, 32, 8))
}

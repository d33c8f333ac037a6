//! What the standard library would supply: an allocator and a panic handler.

use crate::wit::listener;
use alloc::alloc::{Layout, alloc, handle_alloc_error, realloc};
use core::fmt::{self, Write};
use core::{panic::PanicInfo, ptr};

#[global_allocator]
static ALLOCATOR: dlmalloc::GlobalDlmalloc = dlmalloc::GlobalDlmalloc;

/// The start of a text, kept without allocating: the panic may be about a lack of memory.
struct Excerpt {
    bytes: [u8; 512],
    length: usize,
}

impl Write for Excerpt {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let room = &mut self.bytes[self.length..];
        let fitting = text.floor_char_boundary(room.len());
        room[..fitting].copy_from_slice(&text.as_bytes()[..fitting]);
        self.length += fitting;
        if fitting == text.len() { Ok(()) } else { Err(fmt::Error) }
    }
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    let mut excerpt = Excerpt { bytes: [0; _], length: 0 };
    // An error only means that the message was cut short.
    let _ = write!(excerpt, "{info}");
    listener::panic(str::from_utf8(&excerpt.bytes[..excerpt.length]).unwrap_or_default());
    core::arch::wasm32::unreachable()
}

/// How the host allocates the lists that it hands to the guest.
///
/// # Safety
///
/// As the canonical ABI lays down: `align` is a power of two, and unless `old_size` is 0, `old` came
/// from this function with that size and alignment and `new_size` is not 0.
#[unsafe(no_mangle)]
unsafe extern "C" fn cabi_realloc(
    old: *mut u8,
    old_size: usize,
    align: usize,
    new_size: usize,
) -> *mut u8 {
    if new_size == 0 {
        return ptr::without_provenance_mut(align);
    }
    let layout = |size| Layout::from_size_align(size, align).expect("the list fits in memory");
    let new_layout = layout(new_size);
    // SAFETY: the new size is valid and not 0, and the caller vouches for `old` and its layout.
    let new = unsafe {
        if old_size == 0 { alloc(new_layout) } else { realloc(old, layout(old_size), new_size) }
    };
    if new.is_null() {
        handle_alloc_error(new_layout);
    }
    new
}

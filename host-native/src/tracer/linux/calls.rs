//! The system calls that matter to a trace, and what each means. The filter is made from this table.

use super::record::Operation;
use libc::c_long;

// These are newer than the libc crate's lists, and the same on every architecture.
const FCHMODAT2: c_long = 452;
const SETXATTRAT: c_long = 463;
const GETXATTRAT: c_long = 464;
const LISTXATTRAT: c_long = 465;
const REMOVEXATTRAT: c_long = 466;
const OPEN_TREE_ATTR: c_long = 467;
const FILE_GETATTR: c_long = 468;
const FILE_SETATTR: c_long = 469;
/// The last call of Linux 6.18. Actions are told that any later one does not exist.
pub(super) const LAST_KNOWN: c_long = FILE_SETATTR;
#[cfg(not(target_arch = "riscv64"))]
const RENAMEAT: c_long = if cfg!(target_arch = "x86_64") { 264 } else { 38 };

/// A path as a call gives it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Operand {
    /// The descriptor that it is relative to, or `AT_FDCWD`.
    pub directory: i32,
    /// The address of the path. With none, or an empty path, the descriptor itself is meant.
    pub address: u64,
    /// Whether a link in its last component is followed.
    pub follows: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Call {
    On(Operand, Operation),
    /// An `open`, with its flags and its mode.
    Open(Operand, i32, u32),
    /// Sets the times of a file to given values.
    SetTimes(Operand),
    /// An `open` whose flags are in a structure at this address.
    OpenHow(Operand, u64),
    /// Sets the owner or the extended attributes of a file.
    SetOwnership(Operand),
    Rename(Operand, Operand, u32),
    Link(Operand, Operand),
    ChangeDirectory(Operand),
    /// `connect` or `bind`, with its address and the length of that.
    Socket(u64, u64),
    /// Takes data from this descriptor, or copies it to one whose reads the filter lets pass.
    UseDescriptor(i32),
    Uname,
    /// Sets the action for `SIGCHLD` to the one at this address.
    HandleChildren(u64),
    /// Does something that no trace can follow, which the text names.
    Escape(&'static str),
    Harmless,
}

/// Most reads are from the descriptors between 0 and this one, so those pass unseen.
pub(super) const FIRST_TRACED_DESCRIPTOR: u32 = 5;

/// The calls that take data from a descriptor, and the argument that has it.
pub(super) const READS: [(c_long, u32); 11] = [
    (libc::SYS_read, 0),
    (libc::SYS_readv, 0),
    (libc::SYS_pread64, 0),
    (libc::SYS_preadv, 0),
    (libc::SYS_preadv2, 0),
    (libc::SYS_recvfrom, 0),
    (libc::SYS_recvmsg, 0),
    (libc::SYS_splice, 0),
    (libc::SYS_tee, 0),
    (libc::SYS_copy_file_range, 0),
    (libc::SYS_sendfile, 1),
];

/// Whether a call matters only while the build has a standard input.
pub(super) fn is_about_input(number: c_long) -> bool {
    #[cfg(target_arch = "x86_64")]
    if number == libc::SYS_dup2 {
        return true;
    }
    [libc::SYS_dup, libc::SYS_dup3, libc::SYS_fcntl, libc::SYS_mmap].contains(&number)
        || READS.iter().any(|call| call.0 == number)
}

/// A copy of descriptor `from` to `to`. Those of the two outputs are no inputs.
fn duplicate(from: u64, to: u64) -> Call {
    match (from as i32, to as u32) {
        (1 | 2, _) | (_, 0 | FIRST_TRACED_DESCRIPTOR..) => Call::Harmless,
        (from, _) => Call::UseDescriptor(from),
    }
}

/// With no `times`, such a call sets the present.
fn set_times(operand: Operand, times: u64) -> Call {
    if times == 0 { Call::On(operand, Operation::Update) } else { Call::SetTimes(operand) }
}

/// The calls that pass unseen if the preload library has marked them.
pub(super) const MAY_BE_LOGGED: [c_long; 4] =
    [libc::SYS_openat, libc::SYS_newfstatat, libc::SYS_readlinkat, libc::SYS_faccessat];

pub(super) fn is_access(number: c_long) -> bool {
    #[cfg(target_arch = "x86_64")]
    if number == libc::SYS_access {
        return true;
    }
    number == libc::SYS_faccessat
}

/// `None` for a call that never matters.
pub(super) fn decode(number: c_long, arguments: [u64; 6]) -> Option<Call> {
    use Operation::{Create, List, Remove, Run, Stat, Update};
    let [a, b, c, d, e, _] = arguments;
    let at = |directory: u64, address, follows| Operand {
        directory: directory as i32,
        address,
        follows,
    };
    let here = |address, follows| at(libc::AT_FDCWD as u64, address, follows);
    let follows = |flags: u64| flags as i32 & libc::AT_SYMLINK_NOFOLLOW == 0;
    Some(match number {
        libc::SYS_openat => Call::Open(at(a, b, true), c as i32, d as u32),
        libc::SYS_openat2 => Call::OpenHow(at(a, b, true), c),
        libc::SYS_newfstatat | libc::SYS_faccessat2 => Call::On(at(a, b, follows(d)), Stat),
        libc::SYS_statx | GETXATTRAT | LISTXATTRAT => Call::On(at(a, b, follows(c)), Stat),
        libc::SYS_faccessat | libc::SYS_name_to_handle_at | FILE_GETATTR => {
            Call::On(at(a, b, true), Stat)
        }
        libc::SYS_readlinkat => Call::On(at(a, b, false), Stat),
        libc::SYS_statfs | libc::SYS_getxattr | libc::SYS_listxattr => {
            Call::On(here(a, true), Stat)
        }
        libc::SYS_lgetxattr | libc::SYS_llistxattr => Call::On(here(a, false), Stat),
        libc::SYS_getdents64 => Call::On(at(a, 0, true), List),
        libc::SYS_execve => Call::On(here(a, true), Run),
        libc::SYS_execveat => Call::On(at(a, b, follows(e)), Run),
        libc::SYS_chdir => Call::ChangeDirectory(here(a, true)),
        libc::SYS_fchdir => Call::ChangeDirectory(at(a, 0, true)),

        libc::SYS_mkdirat | libc::SYS_mknodat => Call::On(at(a, b, false), Create),
        libc::SYS_symlinkat => Call::On(at(b, c, false), Create),
        libc::SYS_unlinkat => Call::On(at(a, b, false), Remove),
        libc::SYS_linkat => {
            Call::Link(at(a, b, e as i32 & libc::AT_SYMLINK_FOLLOW != 0), at(c, d, false))
        }
        libc::SYS_renameat2 => Call::Rename(at(a, b, false), at(c, d, false), e as u32),
        #[cfg(not(target_arch = "riscv64"))]
        RENAMEAT => Call::Rename(at(a, b, false), at(c, d, false), 0),
        libc::SYS_truncate | libc::SYS_removexattr => Call::On(here(a, true), Update),
        libc::SYS_lremovexattr => Call::On(here(a, false), Update),
        libc::SYS_setxattr => Call::SetOwnership(here(a, true)),
        libc::SYS_lsetxattr => Call::SetOwnership(here(a, false)),
        SETXATTRAT => Call::SetOwnership(at(a, b, follows(c))),
        libc::SYS_fchownat => Call::SetOwnership(at(a, b, follows(e))),
        libc::SYS_fchown | libc::SYS_fsetxattr => Call::SetOwnership(at(a, 0, true)),
        libc::SYS_fchmodat => Call::On(at(a, b, true), Update),
        REMOVEXATTRAT => Call::On(at(a, b, follows(c)), Update),
        libc::SYS_utimensat => set_times(at(a, b, follows(d)), c),
        FCHMODAT2 => Call::On(at(a, b, follows(d)), Update),
        FILE_SETATTR => Call::On(at(a, b, follows(e)), Update),
        libc::SYS_fchmod | libc::SYS_fremovexattr => Call::On(at(a, 0, true), Update),

        libc::SYS_socket if matches!(a as i32, libc::AF_UNIX | libc::AF_NETLINK) => Call::Harmless,
        libc::SYS_socket => Call::Escape("uses the network"),
        libc::SYS_connect | libc::SYS_bind => Call::Socket(b, c),
        libc::SYS_msgget | libc::SYS_mq_open => Call::Escape("uses a message queue"),
        libc::SYS_open_by_handle_at => Call::Escape("opens a file by its handle"),
        libc::SYS_mount
        | libc::SYS_umount2
        | libc::SYS_move_mount
        | libc::SYS_open_tree
        | OPEN_TREE_ATTR
        | libc::SYS_chroot
        | libc::SYS_pivot_root
        | libc::SYS_setns => Call::Escape("changes its view of the file system"),
        libc::SYS_rt_sigaction => Call::HandleChildren(b),
        libc::SYS_mmap if d as i32 & libc::MAP_ANONYMOUS != 0 => Call::Harmless,
        libc::SYS_mmap => Call::UseDescriptor(e as i32),
        libc::SYS_dup => duplicate(a, 1),
        libc::SYS_dup3 => duplicate(a, b),
        libc::SYS_fcntl => duplicate(a, c),
        libc::SYS_uname => Call::Uname,
        _ if let Some(&(_, argument)) = READS.iter().find(|call| call.0 == number) => {
            Call::UseDescriptor(arguments[argument as usize] as i32)
        }
        _ => return decode_old(number, arguments),
    })
}

/// The calls that newer architectures have only in their `at` forms.
#[cfg(target_arch = "x86_64")]
fn decode_old(number: c_long, [a, b, c, ..]: [u64; 6]) -> Option<Call> {
    use Operation::{Create, List, Read, Remove, Stat, Update};
    let here = |address, follows| Operand { directory: libc::AT_FDCWD, address, follows };
    Some(match number {
        libc::SYS_open => Call::Open(here(a, true), b as i32, c as u32),
        libc::SYS_dup2 => duplicate(a, b),
        libc::SYS_creat => {
            Call::Open(here(a, true), libc::O_WRONLY | libc::O_CREAT | libc::O_TRUNC, b as u32)
        }
        libc::SYS_stat | libc::SYS_access => Call::On(here(a, true), Stat),
        libc::SYS_lstat | libc::SYS_readlink => Call::On(here(a, false), Stat),
        libc::SYS_uselib => Call::On(here(a, true), Read),
        libc::SYS_getdents => {
            Call::On(Operand { directory: a as i32, address: 0, follows: true }, List)
        }
        libc::SYS_mkdir | libc::SYS_mknod => Call::On(here(a, false), Create),
        libc::SYS_symlink => Call::On(here(b, false), Create),
        libc::SYS_unlink | libc::SYS_rmdir => Call::On(here(a, false), Remove),
        libc::SYS_link => Call::Link(here(a, false), here(b, false)),
        libc::SYS_rename => Call::Rename(here(a, false), here(b, false), 0),
        libc::SYS_chmod => Call::On(here(a, true), Update),
        libc::SYS_chown => Call::SetOwnership(here(a, true)),
        libc::SYS_utime | libc::SYS_utimes => set_times(here(a, true), b),
        libc::SYS_lchown => Call::SetOwnership(here(a, false)),
        libc::SYS_futimesat => {
            set_times(Operand { directory: a as i32, address: b, follows: true }, c)
        }
        _ => return None,
    })
}

#[cfg(not(target_arch = "x86_64"))]
fn decode_old(_: c_long, _: [u64; 6]) -> Option<Call> {
    None
}

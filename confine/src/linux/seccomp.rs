//! The system call filter: it closes the ways out that are not files, and marks a process as confined.
//!
//! It is assembled here because seccompiler's filters kill a process that uses another ABI, and
//! builds with `-m32` run such programs.

use crate::Mode;
use libc::{BPF_ABS, BPF_ALU, BPF_AND, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W, sock_filter};
use std::io;

/// An `ioctl` request that no driver knows. The filter answers it with an errno that no kernel uses.
const QUESTION: u32 = u32::from_be_bytes(*b"mamk");
const ANSWERS: [(Mode, i32); 2] = [(Mode::Namespaces, 3001), (Mode::Landlock, 3002)];

/// Offsets in `struct seccomp_data`. Those of arguments are of the low halves, which is all that
/// the kernel reads of an `int`.
const NUMBER: u32 = 0;
const ARCHITECTURE: u32 = 4;
const FIRST_ARGUMENT: u32 = 16;
const SECOND_ARGUMENT: u32 = 24;
const THIRD_ARGUMENT: u32 = 32;
const HIGH_HALF: u32 = 4;

/// Set in the numbers of x32 calls, which share x86-64's architecture code.
const X32: u32 = 0x4000_0000;
const IO_URING_SETUP: u32 = 425;

/// The first argument of `setpriority` and of `ioprio_set` for one process, and for a process group.
const PRIO_PROCESS_AND_GROUP: (u32, u32) = (0, 1);
const IOPRIO_PROCESS_AND_GROUP: (u32, u32) = (1, 2);

/// One way of calling the kernel: its `AUDIT_ARCH` code, and its numbers for the calls.
struct Abi {
    architecture: u32,
    ioctl: &'static [u32],
    socket: u32,
    socketpair: u32,
    /// The old entry to all socket calls. Its arguments are in memory, out of a filter's sight.
    socketcall: Option<u32>,
    /// `add_key`, `request_key` and `keyctl`. The caller's keyring is inherited.
    keys: [u32; 3],
    prlimit: u32,
    setpriority: u32,
    ioprio_set: u32,
    /// `sched_setparam`, `sched_setscheduler`, `sched_setaffinity` and `sched_setattr`.
    scheduling: [u32; 4],
}

#[cfg(target_arch = "x86_64")]
const ABIS: &[Abi] = &[
    Abi {
        architecture: 0xc000_003e,
        ioctl: &[16, 514],
        socket: 41,
        socketpair: 53,
        socketcall: None,
        keys: [248, 249, 250],
        prlimit: 302,
        setpriority: 141,
        ioprio_set: 251,
        scheduling: [142, 144, 203, 314],
    },
    Abi {
        architecture: 0x4000_0003,
        ioctl: &[54],
        socket: 359,
        socketpair: 360,
        socketcall: Some(102),
        keys: [286, 287, 288],
        prlimit: 340,
        setpriority: 97,
        ioprio_set: 289,
        scheduling: [154, 156, 241, 351],
    },
];

/// AArch64 and RISC-V share the kernel's generic numbers.
#[cfg(not(target_arch = "x86_64"))]
const ABIS: &[Abi] = &[Abi {
    architecture: if cfg!(target_arch = "aarch64") { 0xc000_00b7 } else { 0xc000_00f3 },
    ioctl: &[29],
    socket: 198,
    socketpair: 199,
    socketcall: None,
    keys: [217, 218, 219],
    prlimit: 261,
    setpriority: 140,
    ioprio_set: 30,
    scheduling: [118, 119, 122, 274],
}];

pub const IS_SUPPORTED: bool = cfg!(all(
    target_endian = "little",
    any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")
));

type Code = Vec<sock_filter>;

pub struct Filter(Code);

impl Filter {
    pub fn new(mode: Mode) -> Self {
        let mut code = load(ARCHITECTURE);
        code.extend(ABIS.iter().flat_map(|abi| when(abi.architecture, &calls(abi, mode))));
        code.extend(step(BPF_RET, libc::SECCOMP_RET_KILL_PROCESS));
        Self(code)
    }

    pub fn install(&self) -> io::Result<()> {
        let program =
            libc::sock_fprog { len: self.0.len() as u16, filter: self.0.as_ptr().cast_mut() };
        // Without the flag, kernels before 5.16 slow a filtered process down with mitigations.
        let (operation, flags) =
            (libc::SECCOMP_SET_MODE_FILTER, libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW);
        // SAFETY: the kernel only copies the instructions, which live through the call.
        let result = unsafe { libc::syscall(libc::SYS_seccomp, operation, flags, &program) };
        if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }
}

pub fn mode_in_force() -> Option<Mode> {
    // SAFETY: -1 is no descriptor, so the call fails before it looks at anything else.
    unsafe { libc::syscall(libc::SYS_ioctl, -1, QUESTION, 0usize) };
    let errno = io::Error::last_os_error().raw_os_error()?;
    ANSWERS.iter().find(|(_, answer)| *answer == errno).map(|(mode, _)| *mode)
}

fn calls(abi: &Abi, mode: Mode) -> Code {
    let mut code = [load(NUMBER), mask(!X32)].concat();
    code.extend(abi.ioctl.iter().flat_map(|&number| when(number, &ioctl(mode))));
    // A network namespace does not cover every family: VSOCK leads to a virtual machine's host.
    // Landlock does not even cover the Unix sockets in the file system.
    let families: &[i32] = match mode {
        Mode::Namespaces => &[libc::AF_UNIX, libc::AF_INET, libc::AF_INET6, libc::AF_NETLINK],
        Mode::Landlock => &[],
    };
    code.extend(when(abi.socket, &[load(FIRST_ARGUMENT), only(families)].concat()));
    if mode == Mode::Landlock {
        // One of a pair of datagram sockets could still send to any address.
        let connected = only(&[libc::SOCK_STREAM, libc::SOCK_SEQPACKET]);
        code.extend(when(abi.socketpair, &[load(SECOND_ARGUMENT), mask(0xf), connected].concat()));
    }
    // io_uring opens sockets without a system call to filter.
    for number in abi.keys.into_iter().chain(abi.socketcall).chain([IO_URING_SETUP]) {
        code.extend(when(number, &fail(libc::ENOSYS)));
    }
    [code, other_processes(abi, mode), allow()].concat()
}

/// The calls that change any process of the same user. Landlock guards only signals, and the calls
/// that need the right to trace, such as `process_vm_writev` and `move_pages`.
fn other_processes(abi: &Abi, mode: Mode) -> Code {
    let refuse = fail(libc::EPERM);
    // A filter cannot tell which ids are inside. 0 stands for the caller.
    let only_caller = |id| [load(id), when(0, &allow()), refuse.clone()].concat();
    let priority = |(process, group)| match mode {
        Mode::Landlock => {
            [load(FIRST_ARGUMENT), when(process, &only_caller(SECOND_ARGUMENT)), refuse.clone()]
        }
        // Nothing outside has an id here, but group 0 is one's own, which a terminal's job shares.
        Mode::Namespaces => {
            let not_own = [load(SECOND_ARGUMENT), when(0, &refuse), allow()].concat();
            [load(FIRST_ARGUMENT), when(group, &not_own), allow()]
        }
    };
    let mut code = when(abi.setpriority, &priority(PRIO_PROCESS_AND_GROUP).concat());
    code.extend(when(abi.ioprio_set, &priority(IOPRIO_PROCESS_AND_GROUP).concat()));
    if mode == Mode::Landlock {
        let only_caller = only_caller(FIRST_ARGUMENT);
        code.extend(abi.scheduling.iter().flat_map(|&number| when(number, &only_caller)));
        // With a null pointer for the new limits, it only reads what /proc shows anyway.
        let reads = [load(THIRD_ARGUMENT + HIGH_HALF), when(0, &allow()), only_caller.clone()];
        let prlimit = [load(THIRD_ARGUMENT), when(0, &reads.concat()), only_caller];
        code.extend(when(abi.prlimit, &prlimit.concat()));
    }
    code
}

fn ioctl(mode: Mode) -> Code {
    let mut code = load(SECOND_ARGUMENT);
    for (_, answer) in ANSWERS.into_iter().filter(|(it, _)| *it == mode) {
        code.extend(when(QUESTION, &fail(answer)));
    }
    // These put text into a terminal's input, for the user's shell to read after the build.
    for request in [libc::TIOCSTI, libc::TIOCLINUX] {
        code.extend(when(request as u32, &fail(libc::EPERM)));
    }
    [code, allow()].concat()
}

/// Allows the call only if the loaded word is one of `values`.
fn only(values: &[i32]) -> Code {
    let allowed = values.iter().flat_map(|&value| when(value as u32, &allow()));
    allowed.chain(fail(libc::EACCES)).collect()
}

/// Runs `body`, which must return, if the loaded word is `value`.
fn when(value: u32, body: &[sock_filter]) -> Code {
    let skip = u8::try_from(body.len()).expect("the filter's blocks are short");
    let test = sock_filter { code: (BPF_JMP | BPF_JEQ) as u16, jt: 0, jf: skip, k: value };
    [&[test], body].concat()
}

fn load(offset: u32) -> Code {
    step(BPF_LD | BPF_W | BPF_ABS, offset)
}

fn mask(bits: u32) -> Code {
    step(BPF_ALU | BPF_AND, bits)
}

fn allow() -> Code {
    step(BPF_RET, libc::SECCOMP_RET_ALLOW)
}

fn fail(errno: i32) -> Code {
    step(BPF_RET, libc::SECCOMP_RET_ERRNO | errno as u32)
}

fn step(code: u32, k: u32) -> Code {
    vec![sock_filter { code: code as u16, jt: 0, jf: 0, k }]
}

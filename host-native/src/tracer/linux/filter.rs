//! The seccomp program that hands the calls of `calls.rs` to a listener, and lets all others pass.

use super::calls::{self, FIRST_TRACED_DESCRIPTOR, LAST_KNOWN, MAY_BE_LOGGED, READS};
use super::preload::protocol::LOGGED;
use libc::{
    BPF_ABS, BPF_JEQ, BPF_JGE, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, c_long, sock_filter,
};

/// `AUDIT_ARCH_*`: the ELF machine, marked as 64 bits wide and little-endian.
const ARCHITECTURE: u32 = 0xc000_0000
    | if cfg!(target_arch = "x86_64") {
        libc::EM_X86_64
    } else if cfg!(target_arch = "aarch64") {
        libc::EM_AARCH64
    } else {
        libc::EM_RISCV
    } as u32;
/// The numbers of the x32 ABI start here.
const X32: u32 = 0x4000_0000;

// Offsets in `seccomp_data`. An argument's lower half comes first.
const NUMBER: u32 = 0;
const ARCH: u32 = 4;
const ARGUMENTS: u32 = 16;

pub(super) fn is_foreign(call: &libc::seccomp_data) -> bool {
    call.arch != ARCHITECTURE || call.nr >= X32 as i32
}

fn load(offset: u32) -> sock_filter {
    sock_filter { code: (BPF_LD | BPF_W | BPF_ABS) as u16, jt: 0, jf: 0, k: offset }
}

/// Skips so many instructions if the test holds, and so many if not.
fn branch(test: u32, value: u32, jt: u8, jf: u8) -> sock_filter {
    sock_filter { code: (BPF_JMP | test | BPF_K) as u16, jt, jf, k: value }
}

fn answer(verdict: u32) -> sock_filter {
    sock_filter { code: (BPF_RET | BPF_K) as u16, jt: 0, jf: 0, k: verdict }
}

/// A program that shows whether a filter can be had at all.
pub(super) fn allow_all() -> [sock_filter; 1] {
    [answer(libc::SECCOMP_RET_ALLOW)]
}

/// The calls that may reach the build's standard input are handed over only if `watches_input`.
pub(super) fn program(watches_input: bool) -> Vec<sock_filter> {
    let (notify, allow) = (answer(libc::SECCOMP_RET_USER_NOTIF), answer(libc::SECCOMP_RET_ALLOW));
    let refuse = answer(libc::SECCOMP_RET_ERRNO | libc::ENOSYS as u32);
    let mut program = vec![load(ARCH), branch(BPF_JEQ, ARCHITECTURE, 1, 0), notify, load(NUMBER)];
    let mut on = |test, number: c_long, then: &[sock_filter]| {
        program.push(branch(test, number as u32, 0, then.len() as u8));
        program.extend(then);
    };
    let if_equal = |argument: u32, value: i32| {
        [load(ARGUMENTS + 8 * argument), branch(BPF_JEQ, value as u32, 0, 1), notify, allow]
    };
    on(BPF_JEQ, libc::SYS_rt_sigaction, &if_equal(0, libc::SIGCHLD));
    if watches_input {
        for (number, argument) in READS {
            let is_traced = branch(BPF_JGE, FIRST_TRACED_DESCRIPTOR, 1, 0);
            let [load, is_zero, ..] = if_equal(argument, 0);
            on(BPF_JEQ, number, &[load, is_traced, is_zero, notify, allow]);
        }
        on(BPF_JEQ, libc::SYS_mmap, &if_equal(4, 0));
        let [load, is_copy, ..] = if_equal(1, libc::F_DUPFD);
        let is_private_copy = branch(BPF_JEQ, libc::F_DUPFD_CLOEXEC as u32, 1, 0);
        on(BPF_JEQ, libc::SYS_fcntl, &[load, is_private_copy, is_copy, notify, allow]);
    }
    for number in MAY_BE_LOGGED {
        on(BPF_JEQ, number, &[load(ARGUMENTS + 4), branch(BPF_JEQ, LOGGED, 0, 1), allow, notify]);
    }
    // A call that was dealt with above never gets here.
    let is_traced = |&it: &c_long| {
        calls::decode(it, [0; 6]).is_some() && (watches_input || !calls::is_about_input(it))
    };
    for number in (0..=LAST_KNOWN).filter(is_traced) {
        on(BPF_JEQ, number, &[notify]);
    }
    // A ring opens files with no call to see. Programs fall back, as they do on older kernels.
    on(BPF_JEQ, libc::SYS_io_uring_setup, &[refuse]);
    on(BPF_JGE, X32.into(), &[notify]);
    on(BPF_JGE, LAST_KNOWN + 1, &[refuse]);
    program.push(allow);
    program
}

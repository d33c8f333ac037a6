//! From a call that waits to the paths that it names, and what it is about to do with them.

use super::calls::{self, Call, Operand};
use super::listener::{Listener, Reply, read_memory, write_memory};
use super::preload::Preload;
use super::program::Program;
use super::record::Operation;
use super::recorder::Recorder;
use super::{filter, interpreter, obstacle, walk};
use mamake_core::host::tracer::{Node, Programs};
use std::io;

const PAGE: usize = 4096;
/// Most paths are shorter, and copying less is faster.
const FIRST_READ: usize = 256;
const UNREADABLE: &str = "runs a program whose calls cannot be read";

/// The tracer's state for one job.
#[derive(Debug)]
pub(super) struct JobContext {
    pub recorder: Recorder,
    preload: Preload,
    /// The working directory of all the job's processes, until one changes directory.
    directory: Option<Vec<u8>>,
    /// The process that made the last call, unless that call was to run another program.
    process: Option<Process>,
    /// Whether a path has been read from the memory of any of its processes.
    is_readable: bool,
}

#[derive(Debug)]
struct Process {
    pid: u32,
    program: Program,
    /// The mode of the file that it last opened for reading, which is what `cp` gives a new copy.
    source_mode: Option<u32>,
}

impl Process {
    fn new(pid: u32, recorder: &mut Recorder) -> Self {
        let program = Program::of(pid);
        recorder.note_start(&program);
        Self { pid, program, source_mode: None }
    }

    fn file_mode_mask(&self) -> Option<u32> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.pid)).ok()?;
        u32::from_str_radix(status.lines().find_map(|it| it.strip_prefix("Umask:"))?.trim(), 8).ok()
    }
}

impl JobContext {
    pub fn new(directory: Vec<u8>) -> Self {
        Self {
            recorder: Recorder::new(),
            preload: Preload::default(),
            directory: Some(directory),
            process: None,
            is_readable: false,
        }
    }

    /// Notes a call that is waiting for us, and decides on the reply.
    pub fn on_call(&mut self, listener: &Listener, call: &libc::seccomp_notif) -> Reply {
        // What was read before this call must be noted before this call can change it.
        self.preload.catch_up(&mut self.recorder);
        let meaning = match filter::is_foreign(&call.data) {
            true => Call::Escape("runs a program for another architecture"),
            false => calls::decode(call.data.nr.into(), call.data.args).unwrap_or(Call::Harmless),
        };
        if matches!(meaning, Call::ChangeDirectory(_)) {
            self.directory = None;
        }
        let Self { recorder, preload, directory, process: last, is_readable } = self;
        let process = last.take().filter(|it| it.pid == call.pid);
        let process = last.insert(process.unwrap_or_else(|| Process::new(call.pid, recorder)));
        recorder.caller = process.program.kind;
        let mut caller =
            Caller { process, directory: directory.as_deref(), recorder, text: Vec::new() };
        let outcome = match meaning {
            Call::HandleChildren(address) => restart_after_children(listener, call, address),
            meaning => caller.note_call(meaning),
        };
        // A bad address fails the call too, and a dead process makes no call.
        let is_harmless = |error: &io::Error| {
            matches!(error.raw_os_error(), Some(libc::EFAULT | libc::ENAMETOOLONG))
                || !listener.is_waiting(call)
        };
        *is_readable |= !caller.text.is_empty();
        match outcome.err().filter(|error| !is_harmless(error)).map(|error| error.kind()) {
            Some(io::ErrorKind::PermissionDenied) if !*is_readable => {
                caller.recorder.give_up(obstacle::note_denial())
            }
            Some(_) => caller.recorder.escape(UNREADABLE),
            None => {}
        }
        let opens = matches!(meaning, Call::Open(..));
        let is_for_loader = opens || calls::is_access(call.data.nr.into());
        let answer =
            is_for_loader.then(|| preload.answer(call.pid, &caller.text, opens, caller.recorder));
        last.take_if(|_| matches!(meaning, Call::On(_, Operation::Run)));
        answer.flatten().unwrap_or(Reply::Continue)
    }

    pub fn into_recorder(mut self) -> Recorder {
        self.preload.catch_up(&mut self.recorder);
        self.recorder
    }
}

/// A signal ends the wait for us, and a handler without `SA_RESTART` would turn that into an `EINTR`
/// from calls such as `stat`, which never have one. Shells set just such a handler for `SIGCHLD`.
fn restart_after_children(
    listener: &Listener,
    call: &libc::seccomp_notif,
    address: u64,
) -> io::Result<()> {
    // The kernel's `struct sigaction` starts with the handler and the flags.
    let mut words = [[0; 8]; 2];
    read_memory(call.pid, address, words.as_flattened_mut())?;
    let [handler, flags] = words.map(u64::from_ne_bytes);
    let restart = libc::SA_RESTART as u64;
    if handler > libc::SIG_IGN as u64 && flags & restart == 0 && listener.is_waiting(call) {
        write_memory(call.pid, address + 8, &(flags | restart).to_ne_bytes());
    }
    Ok(())
}

struct Caller<'a> {
    process: &'a mut Process,
    directory: Option<&'a [u8]>,
    recorder: &'a mut Recorder,
    /// The path last read from the process's memory.
    text: Vec<u8>,
}

impl Caller<'_> {
    fn note_call(&mut self, call: Call) -> io::Result<()> {
        match call {
            Call::On(operand, Operation::Run) => self.run(operand)?,
            Call::On(operand, operation) => self.on(operand, operation)?,
            Call::ChangeDirectory(operand) => {
                // The process learns no more of the directory than by passing through.
                self.recorder.caller = Programs::NONE;
                self.on(operand, Operation::Stat)?;
            }
            Call::Open(operand, flags, mode) => self.open(operand, flags, mode)?,
            Call::SetOwnership(operand) => {
                self.recorder.sets_ownership = true;
                self.on(operand, Operation::Update)?;
            }
            Call::SetTimes(operand) => {
                self.recorder.sets_times = true;
                self.on(operand, Operation::Update)?;
            }
            Call::OpenHow(operand, address) => {
                let mut how = [[0; 8]; 3];
                read_memory(self.process.pid, address, how.as_flattened_mut())?;
                let [flags, mode, resolve] = how.map(u64::from_ne_bytes);
                if resolve & libc::RESOLVE_IN_ROOT != 0 {
                    self.recorder.escape("changes its view of the file system");
                }
                self.open(operand, flags as i32, mode as u32)?;
            }
            Call::Rename(from, to, flags) => {
                if let (Some(from), Some(to)) =
                    (self.find(from, Operation::Update)?, self.find(to, Operation::RenameTo)?)
                {
                    if flags & libc::RENAME_NOREPLACE != 0 {
                        self.recorder.note(&to, Operation::Stat);
                    }
                    if flags & libc::RENAME_EXCHANGE != 0 {
                        self.recorder.note(&to, Operation::Update);
                        self.recorder.note_move(&to, &from);
                    }
                    self.recorder.note_move(&from, &to);
                }
            }
            // A new link changes the status of its file, as an update would.
            Call::Link(from, to) => {
                self.on(from, Operation::Update).and(self.on(to, Operation::Create))?
            }
            Call::Socket(address, length) => self.socket(address, length)?,
            Call::UseDescriptor(number) => self
                .recorder
                .note_descriptor(format!("/proc/{}/fd/{number}", self.process.pid).as_bytes()),
            Call::Uname => self.recorder.note_machine(self.process.program.use_of_uname()),
            Call::Escape(reason) => self.recorder.escape(reason),
            Call::HandleChildren(_) | Call::Harmless => {}
        }
        Ok(())
    }

    fn on(&mut self, operand: Operand, operation: Operation) -> io::Result<()> {
        if let Some(path) = self.find(operand, operation)? {
            self.recorder.note(&path, operation);
        }
        Ok(())
    }

    fn open(&mut self, operand: Operand, flags: i32, mode: u32) -> io::Result<()> {
        let has = |flag| flags & flag == flag;
        let operation = match flags & libc::O_ACCMODE {
            _ if has(libc::O_PATH) || has(libc::O_DIRECTORY) => Operation::Stat,
            _ if has(libc::O_CREAT | libc::O_EXCL) => Operation::Create,
            _ if has(libc::O_TRUNC) => Operation::Truncate(None),
            libc::O_RDONLY if !has(libc::O_CREAT) => Operation::Read,
            libc::O_WRONLY if has(libc::O_APPEND) => Operation::Append,
            _ => Operation::Update,
        };
        let operand = Operand {
            follows: !has(libc::O_NOFOLLOW) && operation != Operation::Create,
            ..operand
        };
        let Some(path) = self.find(operand, operation)? else { return Ok(()) };
        // Every bash starts by seeing whether there is a terminal, in this way.
        if path == b"/dev/tty" && has(libc::O_RDWR | libc::O_NONBLOCK) {
            return Ok(());
        }
        if matches!(operation, Operation::Truncate(_) | Operation::Append) && !has(libc::O_CREAT) {
            self.recorder.note(&path, Operation::Stat);
        }
        let is_copying =
            self.process.program.is("cp") && self.process.program.kind == Programs::OVERWRITER;
        let operation = match (operation, self.recorder.unwritten(&path)) {
            (Operation::Truncate(_), Some(Node::File(_))) => {
                let mode = if has(libc::O_CREAT) { Some(mode) } else { self.process.source_mode };
                Operation::Truncate(
                    mode.zip(self.process.file_mode_mask()).map(|(mode, mask)| mode & !mask),
                )
            }
            (Operation::Read, node) if is_copying => {
                self.process.source_mode = node
                    .and_then(|it| if let Node::File(file) = it { Some(file.mode) } else { None });
                operation
            }
            _ => operation,
        };
        self.recorder.note(&path, operation);
        Ok(())
    }

    /// The kernel itself opens a program's interpreter, and that one's.
    fn run(&mut self, operand: Operand) -> io::Result<()> {
        const DEEPEST: usize = 6;
        let mut program = self.find(operand, Operation::Run)?;
        for _ in 0..DEEPEST {
            let Some(path) = program.filter(|path| self.recorder.note_program(path)) else { break };
            let Some(next) = interpreter::of(&path) else { break };
            program = self.resolve(libc::AT_FDCWD, next, true, Operation::Run)?;
        }
        Ok(())
    }

    fn socket(&mut self, address: u64, length: u64) -> io::Result<()> {
        let mut name = vec![0; size_of::<libc::sockaddr_un>().min(length as u32 as usize)];
        read_memory(self.process.pid, address, &mut name)?;
        match name
            .split_first_chunk()
            .map(|(family, rest)| (u16::from_ne_bytes(*family).into(), rest))
        {
            Some((libc::AF_UNIX, [] | [0, ..])) => self.recorder.escape("talks to another process"),
            // The C library always tries the sockets of name services, which are rarely there.
            Some((libc::AF_UNIX, path)) => {
                let path = path.split(|&byte| byte == 0).next().unwrap_or_default();
                if let Some(path) =
                    self.resolve(libc::AT_FDCWD, path.into(), true, Operation::Read)?
                {
                    self.recorder.note(&path, Operation::Read);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The real path of an operand, unless the call cannot reach a file that matters.
    fn find(
        &mut self,
        Operand { directory, address, follows }: Operand,
        operation: Operation,
    ) -> io::Result<Option<Vec<u8>>> {
        match if address == 0 { Vec::new() } else { self.text_at(address)? } {
            // The file of a descriptor was seen when it was opened.
            text if text.is_empty() && operation == Operation::Stat => Ok(None),
            text => {
                let follows = follows || text.is_empty();
                self.text.clone_from(&text);
                self.resolve(directory, text, follows, operation)
            }
        }
    }

    fn resolve(
        &mut self,
        directory: i32,
        text: Vec<u8>,
        follows: bool,
        operation: Operation,
    ) -> io::Result<Option<Vec<u8>>> {
        let slash: &[u8] = if text.is_empty() { b"" } else { b"/" };
        let path = match (directory, self.directory) {
            _ if text.starts_with(b"/") => text,
            (libc::AT_FDCWD, Some(known)) => [known, slash, &text].concat(),
            (libc::AT_FDCWD, None) => [b"/proc/self/cwd", slash, &text].concat(),
            _ => [format!("/proc/self/fd/{directory}").as_bytes(), slash, &text].concat(),
        };
        walk::walk(self.recorder, Some(self.process.pid), path, follows, operation)
    }

    fn text_at(&self, address: u64) -> io::Result<Vec<u8>> {
        let mut text = Vec::new();
        while text.len() < libc::PATH_MAX as usize {
            let (start, next) = (text.len(), address.wrapping_add(text.len() as u64));
            // A read that crosses into a page that is not mapped may fail as a whole.
            let left_in_page = PAGE - next as usize % PAGE;
            text.resize(
                start + if start == 0 { left_in_page.min(FIRST_READ) } else { left_in_page },
                0,
            );
            read_memory(self.process.pid, next, &mut text[start..])?;
            if let Some(end) = text[start..].iter().position(|&byte| byte == 0) {
                text.truncate(start + end);
                return Ok(text);
            }
        }
        Err(io::Error::from_raw_os_error(libc::ENAMETOOLONG))
    }
}

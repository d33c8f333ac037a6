//! What a run and the broker say to each other. Both are one program, so this has no versions.
//!
//! A run opens a stream for each request, and reads replies until a final one.

use crate::nodes;
use mamake_core::host::remote_cache::{Blob, ExecuteResponse, Lookup, RunKeys, SharedRun};
use mamake_core::host::store::ActionCounts;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;
use rustix::net::{self, RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags};
use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::io::{self, IoSlice, IoSliceMut, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

/// A broker that has died must not look like a closed standard output.
#[cfg(target_os = "linux")]
const QUIETLY: SendFlags = SendFlags::NOSIGNAL;
#[cfg(not(target_os = "linux"))]
const QUIETLY: SendFlags = SendFlags::empty();

#[derive(Serialize, Deserialize)]
pub enum Request {
    Lookup(Lookup),
    Fetch(Vec<Blob>),
    Share { keys: RunKeys, entry: Blob, contents: Vec<Blob> },
    Execute(Inputs),
    Count(ActionCounts),
}

/// The input root of a remote action, as [`super::job`] lays it out.
#[derive(Serialize, Deserialize)]
pub struct Inputs {
    pub job: Blob,
    pub layers: [Layer; 2],
}

#[derive(Serialize, Deserialize)]
pub struct Layer {
    pub list: Blob,
    pub contents: Vec<Blob>,
}

impl Inputs {
    pub fn blobs(&self) -> impl Iterator<Item = Blob> {
        let layers = self.layers.iter().flat_map(|it| it.contents.iter().chain([&it.list]));
        layers.copied().chain([self.job])
    }
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Warning(String),
    /// The run is to send the bytes of these blobs, one after the other.
    Want(Vec<Blob>),
    /// The blob's bytes follow.
    Content(Blob),
    // The replies below are final.
    Runs(Vec<SharedRun>),
    Ran(ExecuteResponse),
    Done,
    Failed,
    Refused,
}

/// Messages, each with its length before it, and between them the bytes of blobs.
#[derive(Debug)]
pub struct MessageStream(UnixStream);

impl MessageStream {
    pub fn new(stream: UnixStream) -> Self {
        Self(stream)
    }

    pub(super) fn try_clone(&self) -> io::Result<Self> {
        self.0.try_clone().map(Self)
    }

    pub(super) fn shut_down(&self) {
        let _ = self.0.shutdown(std::net::Shutdown::Both);
    }

    pub fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        let bytes = postcard::to_allocvec(message).map_err(io::Error::other)?;
        let length = u32::try_from(bytes.len()).map_err(io::Error::other)?;
        self.write_all(&[&length.to_le_bytes()[..], &bytes].concat())
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        let (mut length, mut bytes) = ([0; 4], Vec::new());
        self.read_exact(&mut length)?;
        self.take(u32::from_le_bytes(length).into()).read_to_end(&mut bytes)?;
        postcard::from_bytes(&bytes).map_err(io::Error::other)
    }

    pub fn send_bytes(&mut self, size: u64, source: &mut dyn Read) -> io::Result<()> {
        let mut source =
            io::BufReader::with_capacity(size.min(128 << 10) as usize, source.take(size));
        let is_whole = io::copy(&mut source, self)? == size;
        is_whole.then_some(()).ok_or(io::ErrorKind::UnexpectedEof.into())
    }

    /// Whether the other side writes or closes its end within `limit`.
    pub fn is_readable(&self, limit: Duration) -> bool {
        let limit = Timespec::try_from(limit).ok();
        poll(&mut [PollFd::new(&self.0, PollFlags::IN)], limit.as_ref()) == Ok(1)
    }
}

impl Read for MessageStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(retry_on_intr(|| rustix::io::read(&self.0, &mut *buffer))?)
    }
}

impl Write for MessageStream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(net::send(&self.0, bytes, QUIETLY)?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Makes a stream, and sends its other end through the broker's socket. That works without a network or a
/// file system, and in either kind of sandbox.
pub(super) fn open_stream(socket: BorrowedFd<'_>) -> io::Result<MessageStream> {
    let (ours, theirs) = UnixStream::pair()?;
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let (mut control, descriptors) = (SendAncillaryBuffer::new(&mut space), [theirs.as_fd()]);
    control.push(SendAncillaryMessage::ScmRights(&descriptors));
    retry_on_intr(|| net::sendmsg(socket, &[IoSlice::new(&[0])], &mut control, QUIETLY))?;
    Ok(MessageStream(ours))
}

/// Waits for the next stream. Fails when no run has the socket any more.
pub fn accept_stream(socket: &UnixStream) -> io::Result<MessageStream> {
    loop {
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let mut control = RecvAncillaryBuffer::new(&mut space);
        let receive = || {
            net::recvmsg(socket, &mut [IoSliceMut::new(&mut [0])], &mut control, RecvFlags::empty())
        };
        if retry_on_intr(receive)?.bytes == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        if let Some(RecvAncillaryMessage::ScmRights(mut descriptors)) = control.drain().next()
            && let Some(descriptor) = descriptors.next()
        {
            return Ok(MessageStream(descriptor.into()));
        }
    }
}

/// Copies the next bytes of `source`, and fails unless they are `blob`.
pub fn copy_blob(blob: Blob, source: &mut dyn Read, copy: &mut dyn Write) -> io::Result<()> {
    let mut source = source.take(blob.size);
    let has_digest = nodes::copy_open(&mut source, blob.size, copy)? == blob.digest;
    (has_digest && source.limit() == 0).then_some(()).ok_or(io::ErrorKind::InvalidData.into())
}

pub fn blob_of_file(path: &Path) -> Option<Blob> {
    nodes::digest(path.as_os_str().as_bytes())
        .map(|(file, digest)| Blob { digest, size: file.size })
}

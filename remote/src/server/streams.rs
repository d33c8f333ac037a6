//! A blob that is too large for a batch, as a stream. It is compressed if the server offers that.

use super::blobs::{OVERHEAD, ZSTD_LEVEL, damaged};
use super::connection::Connection;
use super::{Failure, Item, LARGEST_ANSWER, Outcome, PIECE, Server};
use bazel_remote_apis::google::bytestream::byte_stream_client::ByteStreamClient;
use bazel_remote_apis::google::bytestream::{ReadRequest, WriteRequest};
use mamake_core::host::remote_cache::Blob;
use mamake_host_native::remote::wire::copy_blob;
use std::fs::File;
use std::io::{self, Seek, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use tokio::time::{Instant, timeout, timeout_at};
use zstd::stream::write::{Decoder, Encoder};

/// A download that gains this many bytes before it breaks has its retries renewed. With less, a server
/// could hold up the build for ever.
const PROGRESS: u64 = 64 << 10;

/// How far an upload has got.
#[derive(Default)]
struct Progress {
    /// Bytes of the blob.
    read: AtomicU64,
    /// The same bytes as they travel, which is also the protocol's offset.
    sent: AtomicU64,
}

/// Compresses the next part of a blob, and returns all that is due to be sent for it.
fn compress(encoder: &mut Encoder<'_, Vec<u8>>, part: &[u8], is_last: bool) -> io::Result<Vec<u8>> {
    encoder.write_all(part)?;
    if is_last { encoder.do_finish() } else { encoder.flush() }?;
    Ok(std::mem::take(encoder.get_mut()))
}

/// The requests that upload `item`, each with `piece` bytes of it. If its file cannot be read, they end
/// unfinished and the server keeps nothing.
fn requests(
    item: Item,
    name: String,
    piece: u64,
    is_compressed: bool,
    progress: Arc<Progress>,
) -> io::Result<impl Iterator<Item = WriteRequest> + Send> {
    let mut encoder = is_compressed.then(|| Encoder::new(Vec::new(), ZSTD_LEVEL)).transpose()?;
    let size = item.blob.size;
    Ok((0..size).step_by(piece as usize).map_while(move |offset| {
        progress.read.store(offset, Relaxed);
        let (mut data, finish_write) = (item.read(offset, piece).ok()?, size - offset <= piece);
        if let Some(encoder) = &mut encoder {
            data = compress(encoder, &data, finish_write).ok()?;
        }
        let write_offset = progress.sent.fetch_add(data.len() as u64, Relaxed) as i64;
        Some(WriteRequest { resource_name: name.clone(), write_offset, finish_write, data })
    }))
}

/// The file that a download fills. It takes no more than the blob's size, however well that compresses.
struct Destination<'a> {
    file: &'a File,
    length: &'a AtomicU64,
    size: u64,
}

impl Write for Destination<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.length.fetch_add(bytes.len() as u64, Relaxed) + bytes.len() as u64 > self.size {
            return Err(io::ErrorKind::InvalidData.into());
        }
        self.file.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Server {
    fn streams(&self) -> ByteStreamClient<Connection> {
        ByteStreamClient::new(self.connection.clone()).max_decoding_message_size(LARGEST_ANSWER)
    }

    /// The protocol wants no digest function in this name for SHA-256.
    fn resource(&self, prefix: &str, is_compressed: bool, Blob { digest, size }: Blob) -> String {
        let instance = &self.settings.instance;
        let slash = if instance.is_empty() { "" } else { "/" };
        let kind = if is_compressed { "compressed-blobs/zstd" } else { "blobs" };
        format!("{instance}{slash}{prefix}{kind}/{digest}/{size}")
    }

    pub(super) async fn upload_stream(&self, item: &Item) -> Outcome<()> {
        let (limits, size) = (self.limits().await?, item.blob.size);
        let prefix = format!("uploads/{}/", uuid::Uuid::new_v4());
        let name = self.resource(&prefix, limits.compresses_streams, item.blob);
        let piece = limits.batch.saturating_sub(name.len() as u64 + OVERHEAD).max(OVERHEAD);

        let progress = Arc::new(Progress::default());
        let pieces =
            requests(item.clone(), name, piece, limits.compresses_streams, progress.clone())?;
        let mut client = self.streams();
        let mut call = std::pin::pin!(client.write(tokio_stream::iter(pieces)));
        let pieces_read = || progress.read.load(Relaxed) / PIECE;
        let committed = loop {
            let before = pieces_read();
            match timeout(self.settings.timeout, &mut call).await {
                Ok(answer) => break answer?.into_inner().committed_size,
                Err(_) if pieces_read() == before => return Err(Failure::Timeout),
                Err(_) => {}
            }
        };
        let sent = progress.sent.load(Relaxed);
        self.sent.fetch_add(sent, Relaxed);
        // The protocol says -1 for a compressed blob that somebody else has uploaded meanwhile.
        let is_whole = committed == size as i64
            || (limits.compresses_streams && [sent as i64, -1].contains(&committed));
        is_whole
            .then_some(())
            .ok_or_else(|| Failure::Unsupported("it kept only a part of an upload".into()))
    }

    /// Returns a temporary file with the verified blob. A broken stream goes on from where it broke.
    pub(super) async fn download_stream(&self, blob: Blob) -> Outcome<File> {
        let (mut file, length, mut retries) =
            (tempfile::tempfile()?, AtomicU64::new(0), self.retries());
        loop {
            let before = length.load(Relaxed);
            let rest = Destination { file: &file, length: &length, size: blob.size };
            let Err(failure) = self.download_rest(blob, rest).await else { break };
            if length.load(Relaxed) - before >= PROGRESS {
                retries.renew();
            }
            retries.wait(failure).await?;
        }
        file.rewind()?;
        copy_blob(blob, &mut file, &mut io::sink()).map_err(|_| damaged())?;
        file.rewind()?;
        Ok(file)
    }

    async fn download_rest(&self, blob: Blob, destination: Destination<'_>) -> Outcome<()> {
        let (is_compressed, length) = (self.limits().await?.compresses_streams, destination.length);
        if length.load(Relaxed) == blob.size {
            return Ok(());
        }
        let request = ReadRequest {
            resource_name: self.resource("", is_compressed, blob),
            // Even for a compressed stream, this counts the blob's own bytes.
            read_offset: length.load(Relaxed) as i64,
            read_limit: 0,
        };
        let mut writer: Box<dyn Write + Send> = match is_compressed {
            true => Box::new(Decoder::new(destination)?),
            false => Box::new(destination),
        };
        let mut stream = self.in_time(self.streams().read(request)).await?.into_inner();
        let mut deadline = Instant::now() + self.settings.timeout;
        while let Some(piece) =
            timeout_at(deadline, stream.message()).await.or(Err(Failure::Timeout))??
        {
            self.received.fetch_add(piece.data.len() as u64, Relaxed);
            let before = length.load(Relaxed);
            writer.write_all(&piece.data).and_then(|()| writer.flush()).map_err(|error| {
                if error.raw_os_error().is_some() { Failure::Local } else { damaged() }
            })?;
            if length.load(Relaxed) / PIECE > before / PIECE {
                deadline = Instant::now() + self.settings.timeout;
            } else if Instant::now() > deadline {
                return Err(Failure::Timeout);
            }
        }
        Ok(())
    }
}

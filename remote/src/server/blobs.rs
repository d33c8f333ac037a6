//! The content store: small blobs travel in batches, and large ones in streams.

use super::connection::Connection;
use super::{Item, LARGEST_ANSWER, Outcome, PAUSES, PIECE, Server, Trouble};
use super::{api, blob_of, check, digest_of, retry};
use api::content_addressable_storage_client::ContentAddressableStorageClient;
use bazel_remote_apis::google::bytestream::byte_stream_client::ByteStreamClient;
use bazel_remote_apis::google::bytestream::{ReadRequest, WriteRequest};
use mamake_core::host::errands::Blob;
use mamake_host_native::remote::wire::copy_blob;
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tonic::Code;

/// More than a blob's digest and status add to a message.
const OVERHEAD: u64 = 128;

/// Groups what fits into batches of `limit` bytes, and returns apart what does not.
fn into_batches<T>(
    items: impl IntoIterator<Item = T>,
    size: impl Fn(&T) -> u64,
    limit: u64,
) -> (Vec<Vec<T>>, Vec<T>) {
    let (mut batches, mut large, mut room) = (Vec::<Vec<T>>::new(), Vec::new(), 0);
    for item in items {
        let size = size(&item).saturating_add(OVERHEAD);
        match batches.last_mut() {
            _ if size > limit => large.push(item),
            Some(batch) if size <= room => {
                batch.push(item);
                room -= size;
            }
            _ => {
                batches.push(vec![item]);
                room = limit - size;
            }
        }
    }
    (batches, large)
}

fn damaged() -> Trouble {
    Trouble::Incident("it sent a blob that does not match its digest".into())
}

fn if_evicted(trouble: Trouble) -> Trouble {
    match trouble.has_code(Code::NotFound) {
        true => Trouble::Incident("it no longer has a blob that it named".into()),
        false => trouble,
    }
}

impl Server {
    fn store(&self) -> ContentAddressableStorageClient<Connection> {
        ContentAddressableStorageClient::new(self.connection.clone())
            .max_decoding_message_size(LARGEST_ANSWER)
    }

    fn streams(&self) -> ByteStreamClient<Connection> {
        ByteStreamClient::new(self.connection.clone()).max_decoding_message_size(LARGEST_ANSWER)
    }

    fn resource(&self, kind: &str, Blob { digest, size }: Blob) -> String {
        let instance = &self.settings.instance;
        format!("{instance}{}{kind}/{digest}/{size}", if instance.is_empty() { "" } else { "/" })
    }

    /// Those of `blobs` that the server lacks. It always has the empty one.
    pub async fn find_missing(&self, blobs: HashSet<Blob>) -> Outcome<HashSet<Blob>> {
        let asked: Vec<Blob> = blobs.iter().copied().filter(|blob| blob.size > 0).collect();
        let mut missing = HashSet::new();
        for part in asked.chunks((self.limits().await?.batch / OVERHEAD).max(1) as usize) {
            let ask = || async {
                let request = api::FindMissingBlobsRequest {
                    instance_name: self.instance(),
                    blob_digests: part.iter().copied().map(digest_of).collect(),
                    ..Default::default()
                };
                self.in_time(self.store().find_missing_blobs(request)).await
            };
            for digest in retry(ask).await?.into_inner().missing_blob_digests {
                missing.extend(blobs.get(&blob_of(Some(&digest))?));
            }
        }
        Ok(missing)
    }

    pub async fn upload(&self, items: Vec<Item>) -> Outcome<()> {
        let (batches, large) = into_batches(items, |it| it.blob.size, self.limits().await?.batch);
        for batch in &batches {
            retry(|| self.upload_batch(batch)).await?;
            self.sent.fetch_add(batch.iter().map(|item| item.blob.size).sum(), Relaxed);
        }
        for item in &large {
            retry(|| self.upload_stream(item)).await?;
            self.sent.fetch_add(item.blob.size, Relaxed);
        }
        Ok(())
    }

    async fn upload_batch(&self, batch: &[Item]) -> Outcome<()> {
        let request = |item: &Item| {
            let (digest, data) = (Some(digest_of(item.blob)), item.read(0, PIECE)?);
            Ok(api::batch_update_blobs_request::Request { digest, data, compressor: 0 })
        };
        let request = api::BatchUpdateBlobsRequest {
            instance_name: self.instance(),
            requests: batch.iter().map(request).collect::<io::Result<_>>()?,
            ..Default::default()
        };
        let answer = self.in_time(self.store().batch_update_blobs(request)).await?;
        answer.into_inner().responses.into_iter().try_for_each(|it| check(it.status))
    }

    async fn upload_stream(&self, item: &Item) -> Outcome<()> {
        let (size, progress) = (item.blob.size, Arc::new(AtomicU64::new(0)));
        let name = self.resource(&format!("uploads/{}/blobs", uuid::Uuid::new_v4()), item.blob);
        let piece =
            self.limits().await?.batch.saturating_sub(name.len() as u64 + OVERHEAD).max(OVERHEAD);
        let (item, offered) = (item.clone(), progress.clone());
        // If the file cannot be read, the stream ends unfinished and the server keeps nothing.
        let pieces = (0..size).step_by(piece as usize).map_while(move |offset| {
            offered.store(offset / PIECE, Relaxed);
            Some(WriteRequest {
                resource_name: name.clone(),
                write_offset: offset as i64,
                finish_write: size - offset <= piece,
                data: item.read(offset, piece).ok()?,
            })
        });
        let mut client = self.streams();
        let mut call = std::pin::pin!(client.write(tokio_stream::iter(pieces)));
        let answer = loop {
            let before = progress.load(Relaxed);
            match timeout(self.settings.timeout, &mut call).await {
                Ok(answer) => break answer?.into_inner(),
                Err(_) if progress.load(Relaxed) == before => return Err(Trouble::Silence),
                Err(_) => {}
            }
        };
        let cut = || Trouble::Unfit("it kept only a part of an upload".into());
        (answer.committed_size == size as i64).then_some(()).ok_or_else(cut)
    }

    /// Gives each of `blobs` to `take` once it is verified, in any order.
    pub async fn download(
        &self,
        blobs: HashSet<Blob>,
        mut take: impl FnMut(Blob, &mut dyn Read) -> io::Result<()>,
    ) -> Outcome<()> {
        let (batches, large) = into_batches(blobs, |blob| blob.size, self.limits().await?.batch);
        for batch in &batches {
            let contents = retry(|| self.download_batch(batch)).await.map_err(if_evicted)?;
            contents.into_iter().try_for_each(|(blob, data)| take(blob, &mut &data[..]))?;
        }
        for blob in large {
            let (mut file, mut pauses) = (tempfile::tempfile()?, PAUSES.into_iter());
            // A broken stream goes on from where it broke.
            while let Err(trouble) = self.download_rest(blob, &mut file).await {
                let pause = pauses.next().filter(|_| trouble.is_passing());
                sleep(pause.ok_or_else(|| if_evicted(trouble))?).await;
            }
            file.rewind()?;
            copy_blob(blob, &mut file, &mut io::sink()).map_err(|_| damaged())?;
            file.rewind()?;
            take(blob, &mut file)?;
        }
        Ok(())
    }

    async fn download_batch(&self, batch: &[Blob]) -> Outcome<Vec<(Blob, Vec<u8>)>> {
        let request = api::BatchReadBlobsRequest {
            instance_name: self.instance(),
            digests: batch.iter().copied().map(digest_of).collect(),
            ..Default::default()
        };
        let answer = self.in_time(self.store().batch_read_blobs(request)).await?.into_inner();
        let (mut wanted, mut contents) = (batch.iter().collect::<HashSet<_>>(), Vec::new());
        for response in answer.responses {
            check(response.status)?;
            self.received.fetch_add(response.data.len() as u64, Relaxed);
            let blob = wanted.take(&Blob::of(&response.data)).ok_or_else(damaged)?;
            contents.push((*blob, response.data));
        }
        wanted.is_empty().then_some(contents).ok_or_else(damaged)
    }

    async fn download_rest(&self, blob: Blob, file: &mut File) -> Outcome<()> {
        let mut length = file.stream_position()?;
        if length == blob.size {
            return Ok(());
        }
        let (resource_name, read_offset) = (self.resource("blobs", blob), length as i64);
        let request = ReadRequest { resource_name, read_offset, read_limit: 0 };
        let mut stream = self.in_time(self.streams().read(request)).await?.into_inner();
        let mut deadline = Instant::now() + self.settings.timeout;
        while let Some(piece) =
            timeout_at(deadline, stream.message()).await.or(Err(Trouble::Silence))??
        {
            let size = piece.data.len() as u64;
            self.received.fetch_add(size, Relaxed);
            if length + size > blob.size {
                return Err(damaged());
            } else if (length + size) / PIECE > length / PIECE {
                deadline = Instant::now() + self.settings.timeout;
            } else if Instant::now() > deadline {
                return Err(Trouble::Silence);
            }
            file.write_all(&piece.data)?;
            length += size;
        }
        Ok(())
    }

    /// Blobs that have to be in memory, and so must be small.
    pub(super) async fn read_all(&self, blobs: HashSet<Blob>) -> Outcome<Vec<(Blob, Vec<u8>)>> {
        if blobs.iter().any(|blob| blob.size > LARGEST_ANSWER as u64) {
            return Err(Trouble::Incident("it has a record of over 64 MiB".into()));
        }
        let mut contents = Vec::new();
        let keep = |blob, source: &mut dyn Read| {
            let mut bytes = Vec::new();
            source.read_to_end(&mut bytes)?;
            contents.push((blob, bytes));
            Ok(())
        };
        self.download(blobs, keep).await?;
        Ok(contents)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_batch_passes_the_limit() {
        let (batches, large) = into_batches([300, 873, 400, 1, 872, u64::MAX], |it| *it, 1000);
        assert_eq!(batches, [vec![300, 400], vec![1], vec![872]]);
        assert_eq!(large, [873, u64::MAX]);
    }
}

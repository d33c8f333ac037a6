//! The content store: small blobs travel in batches, and large ones in streams.

use super::connection::Connection;
use super::{Failure, Item, LARGEST_ANSWER, Outcome, PIECE, SHA256, Server, ZSTD};
use super::{api, blob_of, check, digest_of};
use api::content_addressable_storage_client::ContentAddressableStorageClient;
use mamake_core::host::remote_cache::Blob;
use std::collections::HashSet;
use std::io::{self, Read};
use std::sync::atomic::Ordering::Relaxed;
use tonic::Code;

/// More than a blob's digest and status, or zstd's framing of one piece, add to a message.
pub(super) const OVERHEAD: u64 = 128;
pub(super) const ZSTD_LEVEL: i32 = 3;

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

pub(super) fn damaged() -> Failure {
    Failure::Incident("it sent a blob that does not match its digest".into())
}

/// Turns the server's "not found" into `None`.
pub(super) fn if_found<T>(outcome: Outcome<T>) -> Outcome<Option<T>> {
    match outcome {
        Err(failure) if failure.has_code(Code::NotFound) => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// The bytes of a blob from a batch. No such blob is larger than a piece.
fn decompress(data: Vec<u8>, compressor: i32) -> Outcome<Vec<u8>> {
    if compressor != ZSTD {
        return Ok(data);
    }
    let mut bytes = Vec::new();
    zstd::Decoder::with_buffer(&data[..])?
        .take(PIECE)
        .read_to_end(&mut bytes)
        .map_err(|_| damaged())?;
    Ok(bytes)
}

impl Server {
    fn store(&self) -> ContentAddressableStorageClient<Connection> {
        ContentAddressableStorageClient::new(self.connection.clone())
            .max_decoding_message_size(LARGEST_ANSWER)
    }

    /// Those of `blobs` that the server lacks. A server always has the empty blob.
    pub async fn find_missing(&self, blobs: HashSet<Blob>) -> Outcome<HashSet<Blob>> {
        let asked: Vec<Blob> = blobs.iter().copied().filter(|blob| blob.size > 0).collect();
        let mut missing = HashSet::new();
        for part in asked.chunks((self.limits().await?.batch / OVERHEAD).max(1) as usize) {
            let ask = || async {
                let request = api::FindMissingBlobsRequest {
                    instance_name: self.instance(),
                    blob_digests: part.iter().copied().map(digest_of).collect(),
                    digest_function: SHA256,
                };
                self.in_time(self.store().find_missing_blobs(request)).await
            };
            for digest in self.retry(ask).await?.into_inner().missing_blob_digests {
                missing.extend(blobs.get(&blob_of(Some(&digest))?));
            }
        }
        Ok(missing)
    }

    pub async fn upload(&self, items: Vec<Item>) -> Outcome<()> {
        let (batches, large) = into_batches(items, |it| it.blob.size, self.limits().await?.batch);
        for batch in &batches {
            self.retry(|| self.upload_batch(batch)).await?;
        }
        for item in &large {
            self.retry(|| self.upload_stream(item)).await?;
        }
        Ok(())
    }

    async fn upload_batch(&self, batch: &[Item]) -> Outcome<()> {
        let compresses = self.limits().await?.compresses_batches;
        let request = |item: &Item| {
            let (digest, data) = (Some(digest_of(item.blob)), item.read(0, PIECE)?);
            let compressed = compresses.then(|| zstd::bulk::compress(&data, ZSTD_LEVEL));
            let smaller = compressed.transpose()?.filter(|it| it.len() < data.len());
            let (data, compressor) = smaller.map_or((data, 0), |it| (it, ZSTD));
            Ok(api::batch_update_blobs_request::Request { digest, data, compressor })
        };
        let requests = batch.iter().map(request).collect::<io::Result<Vec<_>>>()?;
        let size = requests.iter().map(|it| it.data.len() as u64).sum();
        let request = api::BatchUpdateBlobsRequest {
            instance_name: self.instance(),
            requests,
            digest_function: SHA256,
        };
        let answer = self.in_time(self.store().batch_update_blobs(request)).await?;
        answer.into_inner().responses.into_iter().try_for_each(|it| check(it.status))?;
        self.sent.fetch_add(size, Relaxed);
        Ok(())
    }

    /// Gives each of `blobs` to `take` once it is verified, in any order. If some are evicted, it fails
    /// after it has given the rest.
    pub async fn download(
        &self,
        blobs: HashSet<Blob>,
        mut take: impl FnMut(Blob, &mut dyn Read) -> io::Result<()>,
    ) -> Outcome<()> {
        let mut lacking = blobs.len();
        let (batches, large) = into_batches(blobs, |blob| blob.size, self.limits().await?.batch);
        for batch in &batches {
            let contents = if_found(self.retry(|| self.download_batch(batch)).await)?;
            for (blob, data) in contents.unwrap_or_default() {
                take(blob, &mut &data[..])?;
                lacking -= 1;
            }
        }
        for blob in large {
            if let Some(mut file) = if_found(self.download_stream(blob).await)? {
                take(blob, &mut file)?;
                lacking -= 1;
            }
        }
        (lacking == 0).then_some(()).ok_or(Failure::Evicted)
    }

    /// Those of `batch` that the server has.
    async fn download_batch(&self, batch: &[Blob]) -> Outcome<Vec<(Blob, Vec<u8>)>> {
        let limits = self.limits().await?;
        let knows_zstd = limits.compresses_batches || limits.compresses_streams;
        let request = api::BatchReadBlobsRequest {
            instance_name: self.instance(),
            digests: batch.iter().copied().map(digest_of).collect(),
            acceptable_compressors: knows_zstd.then_some(ZSTD).into_iter().collect(),
            digest_function: SHA256,
        };
        let answer = self.in_time(self.store().batch_read_blobs(request)).await?.into_inner();
        let (mut wanted, mut contents) = (batch.iter().collect::<HashSet<_>>(), Vec::new());
        for response in answer.responses {
            if if_found(check(response.status))?.is_some() {
                self.received.fetch_add(response.data.len() as u64, Relaxed);
                let data = decompress(response.data, response.compressor)?;
                contents.push((*wanted.take(&Blob::of(&data)).ok_or_else(damaged)?, data));
            }
        }
        Ok(contents)
    }

    /// Adds to `contents` blobs that have to be in memory, and so must be small.
    pub(super) async fn read_into(
        &self,
        blobs: HashSet<Blob>,
        contents: &mut Vec<(Blob, Vec<u8>)>,
    ) -> Outcome<()> {
        if blobs.iter().any(|blob| blob.size > LARGEST_ANSWER as u64) {
            return Err(Failure::Incident("it has a record of over 64 MiB".into()));
        }
        let keep = |blob, source: &mut dyn Read| {
            let mut bytes = Vec::new();
            source.read_to_end(&mut bytes)?;
            contents.push((blob, bytes));
            Ok(())
        };
        self.download(blobs, keep).await
    }

    pub(super) async fn read_blob(&self, blob: Blob) -> Outcome<Vec<u8>> {
        let mut contents = Vec::new();
        self.read_into([blob].into(), &mut contents).await?;
        contents.pop().map(|(_, bytes)| bytes).ok_or(Failure::Evicted)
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

//! Version 2 of the Remote Execution API: the connection, and what all calls have in common.

mod blobs;
mod body;
mod connection;
mod execution;
mod results;
mod retry;
mod runs;
mod streams;

pub use body::{Body, Item};
pub use connection::root_cause;
pub use execution::Folder;

use crate::Settings;
use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use connection::Connection;
use mamake_core::host::remote_cache::Blob;
use mamake_core::host::store::Sha;
use prost::Message;
use std::io;
use std::sync::atomic::AtomicU64;
use tokio::sync::OnceCell;
use tonic::{Code, Status};

/// The most that one message carries, and that must move within the timeout.
const PIECE: u64 = 1 << 20;
const LARGEST_ANSWER: usize = 64 << 20;
const SHA256: i32 = api::digest_function::Value::Sha256 as i32;
const ZSTD: i32 = api::compressor::Value::Zstd as i32;

pub enum Failure {
    /// The server refused or failed a call.
    Call(Status),
    /// The server did not answer in time.
    Timeout,
    /// The server cannot do this at all.
    Unsupported(String),
    /// One entry, blob or operation is lost or wrong. Others may be fine.
    Incident(String),
    /// The server no longer has a blob that it named. Others may be there.
    Evicted,
    /// The fault is on this side, as when a run has closed its stream.
    Local,
}

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        Self::Call(status)
    }
}

impl From<io::Error> for Failure {
    fn from(_: io::Error) -> Self {
        Self::Local
    }
}

impl Failure {
    fn has_code(&self, code: Code) -> bool {
        matches!(self, Self::Call(status) if status.code() == code)
    }
}

pub type Outcome<T> = Result<T, Failure>;

/// What the server says that it can do.
pub struct Limits {
    /// A server that limits batches does so for the size of a message, so this holds for every kind.
    batch: u64,
    pub largest_blob: u64,
    /// Whether the server offers zstd for streams, and for batches of uploads.
    compresses_streams: bool,
    compresses_batches: bool,
    pub takes_results: bool,
    pub has_workers: bool,
}

pub struct Server {
    pub settings: Settings,
    connection: Connection,
    limits: OnceCell<Limits>,
    /// Bytes of blobs, as they travel.
    pub sent: AtomicU64,
    pub received: AtomicU64,
}

impl Server {
    /// Checks the settings. The connection is made at the first call.
    pub fn new(settings: Settings) -> Result<Self, String> {
        let (limits, sent, received) = Default::default();
        Ok(Self { connection: connection::open(&settings)?, settings, limits, sent, received })
    }

    pub async fn limits(&self) -> Outcome<&Limits> {
        self.limits.get_or_try_init(|| self.ask_limits()).await
    }

    pub async fn is_answering(&self) -> bool {
        self.ask_limits().await.is_ok()
    }

    async fn ask_limits(&self) -> Outcome<Limits> {
        let ask = || async {
            let request = api::GetCapabilitiesRequest { instance_name: self.instance() };
            let mut client =
                api::capabilities_client::CapabilitiesClient::new(self.connection.clone());
            self.in_time(client.get_capabilities(request)).await
        };
        let capabilities = self.retry(ask).await?.into_inner();
        let major = |version: Option<_>| {
            version.map(|it: bazel_remote_apis::build::bazel::semver::SemVer| it.major)
        };
        if major(capabilities.deprecated_api_version.or(capabilities.low_api_version)) > Some(2) {
            return Err(Failure::Unsupported(
                "it no longer speaks version 2 of the protocol".into(),
            ));
        }
        let cache = capabilities.cache_capabilities.unwrap_or_default();
        let functions = &cache.digest_functions;
        if !functions.is_empty() && !functions.contains(&SHA256) {
            return Err(Failure::Unsupported("it has no store that uses SHA-256".into()));
        }
        let limit = |bytes: i64| u64::try_from(bytes).ok().filter(|&it| it > 0).unwrap_or(u64::MAX);
        Ok(Limits {
            batch: limit(cache.max_batch_total_size_bytes).min(PIECE),
            largest_blob: limit(cache.max_cas_blob_size_bytes),
            compresses_streams: cache.supported_compressors.contains(&ZSTD),
            compresses_batches: cache.supported_batch_update_compressors.contains(&ZSTD),
            takes_results: cache
                .action_cache_update_capabilities
                .is_none_or(|it| it.update_enabled),
            has_workers: capabilities.execution_capabilities.is_some_and(|it| it.exec_enabled),
        })
    }

    fn instance(&self) -> String {
        self.settings.instance.clone()
    }

    async fn in_time<T>(&self, call: impl Future<Output = Result<T, Status>>) -> Outcome<T> {
        Ok(tokio::time::timeout(self.settings.timeout, call).await.or(Err(Failure::Timeout))??)
    }
}

fn digest_of(blob: Blob) -> api::Digest {
    api::Digest { hash: blob.digest.to_string(), size_bytes: blob.size as i64 }
}

fn blob_of(digest: Option<&api::Digest>) -> Outcome<Blob> {
    let parse = |it: &api::Digest| {
        Some(Blob { digest: Sha::parse(&it.hash)?, size: it.size_bytes.try_into().ok()? })
    };
    digest.and_then(parse).ok_or_else(|| Failure::Incident("it sent a malformed digest".into()))
}

/// The status of one part of an answer.
fn check(status: Option<bazel_remote_apis::google::rpc::Status>) -> Outcome<()> {
    let failure = status.filter(|status| status.code != 0);
    // The details may say when to try again.
    failure.map_or(Ok(()), |it| {
        Err(Status::with_details(it.code.into(), &it.message, it.encode_to_vec().into()).into())
    })
}

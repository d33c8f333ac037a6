//! Which failed calls are tried again, and after how long.

use super::{Failure, Outcome, Server};
use bazel_remote_apis::google::{protobuf, rpc};
use prost::Message;
use std::error::Error;
use std::time::Duration;
use tonic::{Code, Status};

const PAUSES: [Duration; 3] =
    [Duration::from_millis(50), Duration::from_millis(200), Duration::from_millis(800)];

/// `google.rpc.RetryInfo`, which the protocol's crate lacks.
#[derive(Message)]
struct RetryInfo {
    #[prost(message, optional, tag = "1")]
    retry_delay: Option<protobuf::Duration>,
}

/// How long the server asks us to wait, if it says so.
fn requested_delay(status: &Status) -> Option<Duration> {
    let details = rpc::Status::decode(status.details()).ok()?.details;
    let info = details.iter().find(|it| it.type_url.ends_with("/google.rpc.RetryInfo"))?;
    let delay = RetryInfo::decode(&*info.value).ok()?.retry_delay?;
    let nanoseconds = Duration::from_nanos(delay.nanos.try_into().ok()?);
    Some(Duration::from_secs(delay.seconds.try_into().ok()?).saturating_add(nanoseconds))
}

/// tonic reports a broken connection under several codes, each with the transport's error as its source.
fn is_transient(status: &Status) -> bool {
    use Code::{Aborted, DeadlineExceeded, Internal, ResourceExhausted, Unavailable};
    matches!(status.code(), Unavailable | ResourceExhausted | DeadlineExceeded | Aborted | Internal)
        || status.source().is_some()
}

/// The tries that one call or stream has used.
pub(super) struct Retries {
    used: usize,
    longest_pause: Duration,
}

impl Retries {
    /// Gives all tries back to a stream that has made progress.
    pub fn renew(&mut self) {
        self.used = 0;
    }

    /// Waits until the next try is due, or returns `failure` if there is to be none.
    pub async fn wait(&mut self, failure: Failure) -> Outcome<()> {
        let delay = match &failure {
            Failure::Call(status) if is_transient(status) => requested_delay(status),
            _ => return Err(failure),
        };
        let delay = delay.unwrap_or_default();
        let pause = PAUSES.get(self.used).filter(|_| delay <= self.longest_pause).ok_or(failure)?;
        self.used += 1;
        tokio::time::sleep(delay.max(*pause)).await;
        Ok(())
    }
}

impl Server {
    pub(super) fn retries(&self) -> Retries {
        Retries { used: 0, longest_pause: self.settings.timeout }
    }

    pub(super) async fn retry<T, F: Future<Output = Outcome<T>>>(
        &self,
        mut call: impl FnMut() -> F,
    ) -> Outcome<T> {
        let mut retries = self.retries();
        loop {
            match call().await {
                Ok(answer) => return Ok(answer),
                Err(failure) => retries.wait(failure).await?,
            }
        }
    }
}

//! Running a command on the server's workers, and following it to its end.

use super::connection::Connection;
use super::{Failure, Item, LARGEST_ANSWER, Outcome, SHA256, Server};
use super::{api, blob_of, check, digest_of};
use api::execution_client::ExecutionClient;
use api::execution_stage::Value as Stage;
use bazel_remote_apis::google::longrunning::operations_client::OperationsClient;
use bazel_remote_apis::google::longrunning::{CancelOperationRequest, Operation, operation};
use mamake_core::host::remote_cache::Blob;
use mamake_host_native::remote::job::{CONTENTS, REPORT};
use prost::Message;
use std::collections::BTreeMap;
use std::pin::pin;
use std::time::{Duration, Instant};
use tokio::time::timeout;
use tonic::{Code, Streaming};

/// In timeouts: how long an action may wait for a worker, and how long it may take in all.
const LONGEST_IN_QUEUE: u32 = 3;
const LONGEST_IN_ALL: u32 = 60;
/// The timeout for cancelling or asking about an operation, which may hold up the broker's end.
const SIDE_CALL_TIMEOUT: Duration = Duration::from_secs(1);

/// A directory of the input root.
#[derive(Default)]
pub struct Folder {
    /// Each file with whether it is executable.
    pub files: BTreeMap<String, (Blob, bool)>,
    pub folders: BTreeMap<String, Folder>,
}

impl Folder {
    /// Adds this folder's description to `items`, after those of the folders in it.
    fn describe(&self, items: &mut Vec<Item>) -> Option<api::Digest> {
        let file = |(name, &(blob, is_executable)): (&String, _)| api::FileNode {
            name: name.clone(),
            digest: Some(digest_of(blob)),
            is_executable,
            node_properties: None,
        };
        let folder = |(name, it): (&String, &Self)| api::DirectoryNode {
            name: name.clone(),
            digest: it.describe(items),
        };
        let (files, directories) =
            (self.files.iter().map(file).collect(), self.folders.iter().map(folder).collect());
        items.push(Item::of(&api::Directory { files, directories, ..Default::default() }));
        items.last().map(|item| digest_of(item.blob))
    }
}

/// What is known of an operation under way.
struct Progress {
    /// Empty until the server has given one.
    name: String,
    is_queued: bool,
    started: Instant,
    /// How often the server has said that it is still under way.
    updates: u64,
}

impl Progress {
    /// Returns the response, if this is the end.
    fn update(&mut self, operation: Operation) -> Outcome<Option<api::ExecuteResponse>> {
        let metadata =
            operation.metadata.map(|it| api::ExecuteOperationMetadata::decode(&*it.value));
        let stage = metadata.and_then(Result::ok).map(|metadata| metadata.stage());
        (self.name, self.is_queued) = (operation.name, stage == Some(Stage::Queued));
        let malformed = || Failure::Incident("it sent a malformed result".into());
        if !operation.done {
            self.updates += 1;
            return Ok(None);
        }
        self.name.clear();
        match operation.result {
            Some(operation::Result::Response(response)) => {
                api::ExecuteResponse::decode(&*response.value).map(Some).map_err(|_| malformed())
            }
            Some(operation::Result::Error(status)) => check(Some(status)).and(Err(malformed())),
            None => Err(malformed()),
        }
    }
}

impl Server {
    fn execution(&self) -> ExecutionClient<Connection> {
        ExecutionClient::new(self.connection.clone()).max_decoding_message_size(LARGEST_ANSWER)
    }

    /// The action that runs `arguments` in `root`, and all the messages that describe it.
    // Servers before version 2.2 read the deprecated fields.
    #[allow(deprecated)]
    pub fn describe_action(
        arguments: Vec<String>,
        root: &Folder,
        mut platform: Vec<(String, String)>,
    ) -> (Blob, Vec<Item>) {
        platform.sort();
        let property = |(name, value)| api::platform::Property { name, value };
        let platform =
            Some(api::Platform { properties: platform.into_iter().map(property).collect() });
        let command = Item::of(&api::Command {
            arguments,
            output_files: vec![REPORT.into()],
            output_directories: vec![CONTENTS.into()],
            output_paths: vec![CONTENTS.into(), REPORT.into()],
            platform: platform.clone(),
            ..Default::default()
        });
        let mut items = Vec::new();
        // The server cannot tell whether a run is good, so it must not keep it.
        let action = Item::of(&api::Action {
            command_digest: Some(digest_of(command.blob)),
            input_root_digest: root.describe(&mut items),
            do_not_cache: true,
            platform,
            ..Default::default()
        });
        let blob = action.blob;
        items.extend([command, action]);
        (blob, items)
    }

    /// Runs an action, and returns its report. It is cancelled if `is_unwanted` ends first.
    pub async fn execute(&self, action: Blob, is_unwanted: impl Future) -> Outcome<Vec<u8>> {
        let mut progress =
            Progress { name: String::new(), is_queued: false, started: Instant::now(), updates: 0 };
        let response = tokio::select! {
            response = self.follow(action, &mut progress) => response,
            _ = is_unwanted => Err(Failure::Local),
        };
        if !progress.name.is_empty() {
            let mut client = OperationsClient::new(self.connection.clone());
            let request = CancelOperationRequest { name: progress.name };
            let _ = timeout(SIDE_CALL_TIMEOUT, client.cancel_operation(request)).await;
        }
        let response = response?;
        check(response.status)?;
        let result = response.result.unwrap_or_default();
        let Some(report) = result.output_files.iter().find(|file| file.path == REPORT) else {
            let errors = blob_of(result.stderr_digest.as_ref()).ok().filter(|it| it.size < 4096);
            let errors = match errors {
                Some(blob) => self.read_blob(blob).await?,
                None => result.stderr_raw,
            };
            let (code, errors) = (result.exit_code, String::from_utf8_lossy(&errors));
            return Err(Failure::Incident(format!("a worker ended with status {code}: {errors}")));
        };
        self.read_blob(blob_of(report.digest.as_ref())?).await
    }

    /// Follows an operation across broken streams, and starts it again if the server has lost it.
    async fn follow(&self, action: Blob, progress: &mut Progress) -> Outcome<api::ExecuteResponse> {
        let mut retries = self.retries();
        loop {
            let (is_resumed, updates) = (!progress.name.is_empty(), progress.updates);
            let mut failure = match self.listen(action, progress).await {
                Ok(response) => return Ok(response),
                Err(failure) => failure,
            };
            let is_lost = !progress.name.is_empty()
                && (failure.has_code(Code::NotFound) || failure.has_code(Code::Unimplemented));
            if is_lost {
                progress.name.clear();
                failure = tonic::Status::unavailable("it has lost an operation").into();
            } else if is_resumed && progress.updates > updates {
                // The first message about a new operation is no progress: it may be lost each time.
                retries.renew();
            }
            retries.wait(failure).await?;
        }
    }

    async fn listen(&self, action: Blob, progress: &mut Progress) -> Outcome<api::ExecuteResponse> {
        let name = progress.name.clone();
        let mut opening = pin!(self.open_stream(action, name));
        let mut stream = None;
        loop {
            // Some servers send nothing at all, not even headers, before the action has ended.
            let next = async {
                let stream = match &mut stream {
                    Some(stream) => stream,
                    none => none.insert((&mut opening).await?),
                };
                stream
                    .message()
                    .await?
                    .ok_or_else(|| tonic::Status::unavailable("a stream ended early"))
            };
            let operation = match timeout(self.settings.timeout, next).await {
                Ok(operation) => Some(operation?),
                Err(_) => self.inquire(&progress.name).await?,
            };
            if let Some(Some(response)) = operation.map(|it| progress.update(it)).transpose()? {
                return Ok(response);
            }
            let has_spent =
                |timeouts| progress.started.elapsed() > self.settings.timeout * timeouts;
            if progress.is_queued && has_spent(LONGEST_IN_QUEUE) {
                return Err(Failure::Unsupported("no worker takes the actions".into()));
            } else if has_spent(LONGEST_IN_ALL) {
                return Err(Failure::Incident("an action takes too long there".into()));
            }
        }
    }

    async fn open_stream(
        &self,
        action: Blob,
        name: String,
    ) -> Result<Streaming<Operation>, tonic::Status> {
        let start = api::ExecuteRequest {
            instance_name: self.instance(),
            skip_cache_lookup: true,
            action_digest: Some(digest_of(action)),
            digest_function: SHA256,
            ..Default::default()
        };
        let answer = match name.is_empty() {
            true => self.execution().execute(start).await,
            false => self.execution().wait_execution(api::WaitExecutionRequest { name }).await,
        };
        Ok(answer?.into_inner())
    }

    /// Tells a long action from a stalled stream or server, by asking on a second stream.
    async fn inquire(&self, name: &str) -> Outcome<Option<Operation>> {
        self.ask_limits().await?;
        if name.is_empty() {
            return Ok(None);
        }
        let ask = async {
            let request = api::WaitExecutionRequest { name: name.into() };
            self.execution().wait_execution(request).await?.into_inner().message().await
        };
        Ok(timeout(SIDE_CALL_TIMEOUT, ask).await.ok().and_then(Result::ok).flatten())
    }
}

//! Lets a test read and rewrite the messages of a gRPC call, to imitate other servers.

use prost::Message;
use prost::bytes::{Buf, BufMut};
use std::sync::Arc;
use tokio::runtime::Handle;
use tonic::body::Body;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};
use tonic::codegen::http::{self, uri::PathAndQuery};
use tonic::codegen::tokio_stream::{self, StreamExt};
use tonic::transport::Channel;
use tonic::{Request, Response, Status, Streaming};

/// The messages of an answer, of which the last may be an error.
pub type Answer = Vec<Result<Vec<u8>, Status>>;
pub type Handler = Arc<dyn Fn(&Call) -> Answer + Send + Sync>;

pub struct Call {
    path: PathAndQuery,
    requests: Vec<Vec<u8>>,
    server: Channel,
}

impl Call {
    pub fn method(&self) -> &str {
        self.path.path().rsplit('/').next().unwrap()
    }

    pub fn requests<M: Message + Default>(&self) -> Vec<M> {
        self.requests.iter().map(|bytes| M::decode(&bytes[..]).unwrap()).collect()
    }

    pub fn request<M: Message + Default>(&self) -> M {
        self.requests().remove(0)
    }

    /// The real server's answer.
    pub fn pass(&self) -> Answer {
        self.send(self.requests.clone())
    }

    /// The real server's answer to other requests.
    pub fn pass_as<M: Message + Default>(
        &self,
        requests: &[impl Message],
    ) -> Result<Vec<M>, Status> {
        let answer = self.send(requests.iter().map(Message::encode_to_vec).collect());
        answer.into_iter().map(|bytes| Ok(M::decode(&bytes?[..]).unwrap())).collect()
    }

    fn send(&self, requests: Vec<Vec<u8>>) -> Answer {
        Handle::current().block_on(async {
            let mut client = tonic::client::Grpc::new(self.server.clone());
            client.ready().await.unwrap();
            let requests = Request::new(tokio_stream::iter(requests));
            match client.streaming(requests, self.path.clone(), Raw).await {
                Ok(answer) => answer.into_inner().collect().await,
                Err(status) => vec![Err(status)],
            }
        })
    }
}

pub fn answer(messages: impl IntoIterator<Item = impl Message>) -> Answer {
    messages.into_iter().map(|message| Ok(message.encode_to_vec())).collect()
}

pub async fn relay(
    request: http::Request<Body>,
    server: Channel,
    handler: Handler,
) -> http::Response<Body> {
    let path = request.uri().path_and_query().unwrap().clone();
    let service = tower::service_fn(move |request: Request<Streaming<Vec<u8>>>| {
        let (path, server, handler) = (path.clone(), server.clone(), handler.clone());
        async move {
            let requests = request.into_inner().collect::<Result<_, _>>().await?;
            let handle = move || handler(&Call { path, requests, server });
            let answer = tokio::task::spawn_blocking(handle).await;
            let answer = answer.map_err(|panic| Status::invalid_argument(panic.to_string()))?;
            Ok(Response::new(tokio_stream::iter(answer)))
        }
    });
    tonic::server::Grpc::new(Raw).streaming(service, request).await
}

/// The codec that leaves messages as bytes.
struct Raw;

impl Codec for Raw {
    type Encode = Vec<u8>;
    type Decode = Vec<u8>;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for Raw {
    type Item = Vec<u8>;
    type Error = Status;

    fn encode(&mut self, message: Vec<u8>, buffer: &mut EncodeBuf<'_>) -> Result<(), Status> {
        buffer.put_slice(&message);
        Ok(())
    }
}

impl Decoder for Raw {
    type Item = Vec<u8>;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<Vec<u8>>, Status> {
        Ok(Some(buffer.copy_to_bytes(buffer.remaining()).into()))
    }
}

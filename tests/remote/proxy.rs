//! Proxies between mamake and a real server: one for gRPC calls, and one for raw bytes.

use crate::relay::{Answer, Call, Handler, relay};
use crate::server::Server;
use std::convert::Infallible;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;
use tokio::runtime::Runtime;
use tonic::Status;
use tonic::body::Body;
use tonic::codegen::http::{HeaderMap, Request};
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Endpoint, ServerTlsConfig};
use tower::ServiceExt;

pub enum Handling {
    Pass,
    Delay(Duration),
    Refuse(Status),
    Relay(Handler),
}

pub const STALL: Handling = Handling::Delay(Duration::from_secs(3600));

pub struct Proxy {
    pub url: String,
    calls: Arc<Mutex<Vec<String>>>,
    _runtime: Runtime,
}

impl Proxy {
    /// `choose` gets the name of each call's method, and its headers.
    pub fn new(
        server: &Server,
        tls: Option<ServerTlsConfig>,
        choose: impl Fn(&str, &HeaderMap) -> Handling + Send + Sync + 'static,
    ) -> Self {
        let (runtime, calls) = (Runtime::new().unwrap(), Arc::<Mutex<Vec<String>>>::default());
        let _context = runtime.enter();
        let incoming =
            TcpIncoming::bind("127.0.0.1:0".parse().unwrap()).unwrap().with_nodelay(Some(true));
        let scheme = if tls.is_some() { "grpcs" } else { "grpc" };
        let url = format!("{scheme}://{}", incoming.local_addr().unwrap());
        let channel = Endpoint::from_shared(server.url()).unwrap().connect_lazy();
        let (choose, log) = (Arc::new(choose), calls.clone());
        let service = tower::service_fn(move |request: Request<Body>| {
            let method = request.uri().path().rsplit('/').next().unwrap().to_owned();
            let (handling, channel) = (choose(&method, request.headers()), channel.clone());
            log.lock().unwrap().push(method);
            async move {
                match handling {
                    Handling::Pass => {}
                    Handling::Delay(delay) => tokio::time::sleep(delay).await,
                    Handling::Refuse(status) => return Ok::<_, Infallible>(status.into_http()),
                    Handling::Relay(handler) => return Ok(relay(request, channel, handler).await),
                }
                let answer = channel.oneshot(request).await;
                Ok(answer.unwrap_or_else(|_| Status::unavailable("no server").into_http()))
            }
        });
        let mut builder = tonic::transport::Server::builder();
        if let Some(tls) = tls {
            builder = builder.tls_config(tls).unwrap();
        }
        runtime.spawn(builder.serve_with_incoming(service, incoming));
        Self { url, calls, _runtime: runtime }
    }

    pub fn counting(server: &Server) -> Self {
        Self::new(server, None, |_, _| Handling::Pass)
    }

    /// `handler` answers every call.
    pub fn relaying(
        server: &Server,
        handler: impl Fn(&Call) -> Answer + Send + Sync + 'static,
    ) -> Self {
        let handler: Handler = Arc::new(handler);
        Self::new(server, None, move |_, _| Handling::Relay(handler.clone()))
    }

    pub fn count(&self, method: &str) -> usize {
        self.calls.lock().unwrap().iter().filter(|it| *it == method).count()
    }
}

/// Returns a URL. `tamper` gets all that the server sends, and cuts the connection by returning false.
pub fn tampering(
    server: &Server,
    tamper: impl FnMut(&mut [u8]) -> bool + Send + 'static,
) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (url, socket) = (format!("grpc://{}", listener.local_addr().unwrap()), server.socket());
    let tamper = Arc::new(Mutex::new(tamper));
    thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let (mut server, tamper) = (UnixStream::connect(&socket).unwrap(), tamper.clone());
            client.set_nodelay(true).unwrap();
            let (mut from, mut to) = (client.try_clone().unwrap(), server.try_clone().unwrap());
            thread::spawn(move || std::io::copy(&mut from, &mut to));
            thread::spawn(move || {
                let mut buffer = [0; 64 << 10];
                while let Ok(count @ 1..) = server.read(&mut buffer)
                    && tamper.lock().unwrap()(&mut buffer[..count])
                    && client.write_all(&buffer[..count]).is_ok()
                {}
                let _ = (client.shutdown(Shutdown::Both), server.shutdown(Shutdown::Both));
            });
        }
    });
    url
}

//! From the settings to a channel whose every request carries the headers.

use super::api;
use crate::Settings;
use prost::Message;
use tonic::metadata::{AsciiMetadataKey, AsciiMetadataValue, BinaryMetadataValue, MetadataMap};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity};
use tonic::{Request, Status};

pub(super) type Connection = InterceptedService<Channel, Headers>;

#[derive(Clone)]
pub(super) struct Headers(MetadataMap);

impl Interceptor for Headers {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        request.metadata_mut().as_mut().extend(self.0.clone().into_headers());
        Ok(request)
    }
}

pub(super) fn open(settings: &Settings) -> Result<Connection, String> {
    Ok(InterceptedService::new(endpoint(settings)?.connect_lazy(), headers(settings)?))
}

fn endpoint(settings: &Settings) -> Result<Endpoint, String> {
    const FORMS: &str = "expected grpc://HOST:PORT, grpcs://HOST:PORT or unix:PATH";
    let (address, is_secure) = match settings.url.split_once(':').ok_or(FORMS)? {
        ("unix", path) if !path.is_empty() => (settings.url.clone(), false),
        (scheme @ ("grpc" | "grpcs"), rest) => {
            let host = rest.strip_prefix("//").ok_or(FORMS)?.trim_end_matches('/');
            if host.contains('@') {
                return Err("a password in the URL would show in logs; use --remote-header".into());
            } else if host.is_empty() || host.contains(['/', '?', '#']) {
                return Err(format!("{FORMS}; an instance goes in --remote-instance"));
            }
            (format!("{}://{host}", scheme.replace("grpc", "http")), scheme == "grpcs")
        }
        _ => return Err(FORMS.into()),
    };
    let endpoint = Endpoint::from_shared(address).or(Err(FORMS))?;
    let uri = endpoint.uri();
    if uri.port().is_none() && uri.authority().map(|it| it.as_str()) != uri.host() {
        return Err("the port is no number up to 65535".into());
    }
    if !is_secure {
        let has_certificates = settings.root.is_some() || settings.identity.is_some();
        return (!has_certificates).then_some(endpoint).ok_or("certificates need grpcs://".into());
    }
    let mut tls = match &settings.root {
        Some(root) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(root)),
        None => ClientTlsConfig::new().with_native_roots(),
    };
    if let Some((certificate, key)) = &settings.identity {
        tls = tls.identity(Identity::from_pem(certificate, key));
    }
    endpoint.tls_config(tls).map_err(|error| format!("cannot set up TLS: {}", root_cause(&error)))
}

fn headers(settings: &Settings) -> Result<Headers, String> {
    let mut map = MetadataMap::new();
    for header in &settings.headers {
        let name: AsciiMetadataKey =
            header.name.parse().map_err(|_| format!("'{}' is no header's name", header.name))?;
        let value = Some(&header.value).filter(|it| it.is_ascii()).and_then(|it| it.parse().ok());
        let mut value: AsciiMetadataValue =
            value.ok_or_else(|| format!("the value for '{name}' is not one line of ASCII"))?;
        value.set_sensitive(true);
        map.append(name, value);
    }
    let (tool_name, tool_version) = ("mamake".into(), env!("CARGO_PKG_VERSION").into());
    let about = api::RequestMetadata {
        tool_details: Some(api::ToolDetails { tool_name, tool_version }),
        tool_invocation_id: uuid::Uuid::new_v4().to_string(),
        ..Default::default()
    };
    let about = BinaryMetadataValue::from_bytes(&about.encode_to_vec());
    map.insert_bin("build.bazel.remote.execution.v2.requestmetadata-bin", about);
    Ok(Headers(map))
}

/// The outer layers of a transport's error say no more than that there is one.
pub fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    let cause = std::iter::successors(Some(error), |error| error.source()).last();
    cause.unwrap_or(error).to_string()
}

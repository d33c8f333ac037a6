//! `--remote`: starts the broker for a whole build, or joins that of the runs around this one.

use crate::cli::{Cli, RemoteOptions, Secret};
use crate::environment;
use crate::nested::RunContext;
use anyhow::{Context, Result, ensure};
use mamake_core::host::remote_cache::Capabilities;
use mamake_host_native::remote::BrokerSocket;
use mamake_remote::{Header, Session, Settings, Workers};
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::{env, fs};

/// Far more than any token or bundle of certificates.
const LARGEST_FILE: u64 = 4 << 20;

/// Only the run that starts the broker gets the session. Call this while there is only one thread.
pub fn connect(
    cli: &Cli,
    context: &mut RunContext,
) -> Result<(Option<Session>, Option<BrokerSocket>)> {
    if let Some(address) = context.broker {
        return Ok((None, BrokerSocket::inherited(address)));
    }
    let options = &cli.remote;
    let Some(url) = &options.remote else { return Ok((None, None)) };
    let settings = settings(cli, url);
    // From here on no action, nested run or Mamfile sees the secrets, and nor does the broker's environment.
    for secret in options.secrets() {
        if let Secret::Variable(name) = secret {
            environment::set(name, None);
        }
    }
    let (session, socket) = Session::start(&settings?).context("--remote")?;
    let capabilities = if options.remote_exec {
        Capabilities::Workers(options.remote_jobs)
    } else {
        Capabilities::Cache
    };
    let link = BrokerSocket::new(socket.as_fd(), capabilities).context("--remote")?;
    context.broker = Some(link.address());
    Ok((Some(session), Some(link)))
}

/// Waits for the uploads, and says what the build did.
pub fn finish(session: Session) {
    let text = match session.finish() {
        Ok(summary) => {
            let warnings = summary.warnings.iter().map(|it| format!("mamake: warning: {it}\n"));
            warnings.chain([format!("mamake: {summary}\n")]).collect()
        }
        Err(error) => format!("mamake: warning: the uploads are not finished: {error}\n"),
    };
    let _ = io::stderr().write_all(text.as_bytes());
}

fn settings(cli: &Cli, url: &str) -> Result<Settings> {
    let options: &RemoteOptions = &cli.remote;
    let mut headers = Vec::new();
    for (name, secret) in &options.remote_header {
        headers
            .push(Header { name: name.clone(), value: reveal(secret).context("--remote-header")? });
    }
    if let Some(secret) = &options.remote_token {
        let value = format!("Bearer {}", reveal(secret).context("--remote-token")?);
        headers.push(Header { name: "authorization".into(), value });
    }
    let pem = |path: &Option<std::path::PathBuf>| path.as_deref().map(read_pem).transpose();
    Ok(Settings {
        url: url.into(),
        instance: options.remote_instance.clone().unwrap_or_default(),
        root: pem(&options.remote_ca)?,
        identity: pem(&options.remote_cert)?.zip(pem(&options.remote_key)?),
        headers,
        is_read_only: options.remote_read_only,
        timeout: options.remote_timeout,
        workers: (options.remote_exec).then(|| Workers {
            jobs: options.remote_jobs,
            platform: options.remote_platform.clone(),
        }),
        is_sandboxed: cli.sandbox.sandbox.is_some() || mamake_confine::mode_in_force().is_some(),
    })
}

fn reveal(secret: &Secret) -> Result<String> {
    let (place, text) = match secret {
        Secret::File(path) => (path.display().to_string(), read_text(path)?),
        Secret::Variable(name) => {
            let value = env::var_os(name).with_context(|| format!("{name} is not set"))?;
            (name.clone(), value.to_string_lossy().into_owned())
        }
    };
    ensure!(!text.trim().is_empty(), "{place} is empty");
    Ok(text.trim().into())
}

fn read_pem(path: &Path) -> Result<Vec<u8>> {
    let text = read_text(path)?;
    ensure!(text.contains("-----BEGIN "), "{}: it is not in PEM format", path.display());
    Ok(text.into())
}

/// A token or a certificate is ASCII, but an editor may have saved it with a byte order mark or as UTF-16.
fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    fs::File::open(path)
        .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(bytes.len() as u64 <= LARGEST_FILE, "{}: it is larger than 4 MiB", path.display());
    let marks: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"];
    let text = marks.iter().find_map(|mark| bytes.strip_prefix(*mark)).unwrap_or(&bytes);
    Ok(String::from_utf8_lossy(text).replace('\0', ""))
}

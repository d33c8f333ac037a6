//! TLS, tokens, and settings that are wrong.

use crate::common::Project;
use crate::proxy::{Handling, Proxy};
use crate::server::Server;
use crate::setup::{project, rule, rules};
use tonic::Status;
use tonic::transport::{Certificate, Identity, ServerTlsConfig};

const TOKEN: &str = "s3cr3t-t0ken";

fn guarded(server: &Server, header: &'static str, value: String) -> Proxy {
    Proxy::new(server, None, move |_, headers| match headers.get(header) {
        Some(given) if given == &value => Handling::Pass,
        given => Handling::Refuse(Status::unauthenticated(format!("who is {given:?}?"))),
    })
}

#[test]
fn a_token_reaches_the_server_and_nothing_else() {
    let server = Server::with_workers();
    let proxy = guarded(&server, "authorization", format!("Bearer {TOKEN}"));
    let project = project(
        &(rule("a", "{ env; echo '%{KEY-}'; } | tee a") + "make v virtual\nexec - env\ndone"),
    );
    let options = "--cache=cache -C build -e -D3 --trace t --profile p --remote-token env:KEY";
    let run =
        project.shell(&format!("KEY={TOKEN} $M {options} --remote {} --remote-exec", proxy.url));
    run.assert_counts([0, 0, 0, 1]);
    assert!(run.stdout.contains("PATH=") && !(run.stdout + &run.stderr).contains(TOKEN));
    assert_eq!(
        project
            .shell(&format!(
                "grep -r {TOKEN} . {}",
                server.socket().with_file_name("store").display()
            ))
            .code,
        Some(1)
    );
    assert_eq!(proxy.count("UpdateActionResult"), 2);

    project.start_over("a");
    let run = project.shell(&format!("KEY=wr0ng $M {options} --remote {}", proxy.url));
    run.assert_one_warning([0, 0, 0, 1], "Unauthenticated");
    assert!(run.stderr.contains("Bearer ***") && !run.stderr.contains("wr0ng"), "{run:#?}");
}

#[test]
fn the_shared_cache_holds_no_value_of_the_environment() {
    let (server, project) = (Server::cache(), project(&rules(1)));
    let run = project
        .shell(&format!("OTHER={TOKEN} $M --cache=cache -C build --remote {}", server.url()));
    run.assert_counts([0, 0, 0, 1]);
    let search = |text| {
        project
            .shell(&format!(
                "grep -r '{text}' {}",
                server.socket().with_file_name("store").display()
            ))
            .code
    };
    assert_eq!((search("made 0"), search(TOKEN)), (Some(0), Some(1)));
}

#[test]
fn a_file_with_a_header_is_read_however_it_was_saved() {
    let server = Server::cache();
    let proxy = guarded(&server, "x-api-key", TOKEN.into());
    let wide = format!("\u{feff}{TOKEN}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for content in [TOKEN.into(), format!("\u{feff}{TOKEN}\r\n").into_bytes(), wide] {
        let project = project(&rules(1));
        project.write("key", content);
        project
            .build(&proxy.url, &["--remote-header", "X-Api-Key=file:key"])
            .assert_counts([0, 0, 0, 1]);
    }
}

#[test]
#[cfg(feature = "sandbox")]
fn a_sandbox_is_refused_if_it_could_read_a_secret() {
    let project = project(&rules(1));
    project.write("build/key", TOKEN);
    let run = project.build("unix:none", &["--sandbox", "--remote-token", "file:build/key"]);
    run.fails_with(1, "actions could read this secret");
}

#[test]
fn tls_checks_the_server_and_shows_the_client() {
    let (server, project) = (Server::cache(), project(&rules(1)));
    let request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    let signed = "-CA root.pem -CAkey root.key -addext basicConstraints=CA:false -addext subjectAltName=IP:127.0.0.1";
    for (name, more) in [("root", ""), ("stranger", ""), ("server", signed), ("client", signed)] {
        project
            .shell(&format!("{request} -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"))
            .success();
    }
    let tls = ServerTlsConfig::new()
        .identity(Identity::from_pem(project.read("server.pem"), project.read("server.key")))
        .client_ca_root(Certificate::from_pem(project.read("root.pem")));
    let proxy = Proxy::new(&server, Some(tls), |_, _| Handling::Pass);
    let build = |variables: &str, options: &str| {
        project.start_over("f0");
        let client = "--remote-cert client.pem --remote-key client.key";
        project.shell(&format!(
            "{variables} $M --cache=cache -C build --remote {} {client} {options}",
            proxy.url
        ))
    };
    build("", "--remote-ca stranger.pem").assert_one_warning([0, 0, 0, 1], "UnknownIssuer");
    assert_eq!(proxy.count("GetCapabilities"), 0);
    build("", "--remote-ca root.pem").assert_counts([0, 0, 0, 1]);
    project.start_over("f0");
    // The variable is part of the key, so this is no hit.
    build("SSL_CERT_FILE=root.pem", "").assert_counts([0, 0, 0, 1]);
    assert_eq!(proxy.count("UpdateActionResult"), 4);
}

#[test]
fn a_wrong_setting_is_an_error_that_shows_no_secret() {
    let project = Project::new(&rules(1));
    project.write("lines", "s3cr3t\ns3cr3t\n");
    for (options, code, message) in [
        ("--remote http://127.0.0.1:1", 1, "expected grpc://HOST:PORT"),
        ("--remote grpc://", 1, "expected grpc://HOST:PORT"),
        ("--remote grpc://127.0.0.1:99999", 1, "the port"),
        ("--remote grpc://me:s3cr3t@127.0.0.1:1", 1, "a password in the URL"),
        ("--remote unix:s --remote-token s3cr3t", 2, "not the value itself"),
        ("--remote unix:s --remote-header key=s3cr3t", 2, "not the value itself"),
        ("--remote unix:s --remote-token env:NONE", 1, "NONE is not set"),
        ("--remote unix:s --remote-token file:none", 1, "cannot read none"),
        ("--remote unix:s --remote-token file:lines", 1, "not one line of ASCII"),
        ("--remote unix:s --remote-token file:/dev/zero", 1, "larger than 4 MiB"),
        ("--remote grpcs://127.0.0.1:1 --remote-ca lines", 1, "lines: it is not in PEM format"),
        ("--remote-exec", 2, "--remote <URL>"),
    ] {
        let run = project.shell(&format!("$M --cache=cache {options}"));
        assert!(!run.stderr.contains("s3cr3t") && !project.has("f0"), "{run:#?}");
        run.fails_with(code, message);
    }
}

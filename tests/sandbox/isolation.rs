//! The ways out that are not paths, and the refusal to run with less than was asked for.

use crate::common::Project;
use crate::setup::{LANDLOCK, MODES, NAMESPACES};
use std::io::ErrorKind;
use std::net::TcpListener;
use std::os::unix::net::UnixListener;

/// Connects to the local port or the Unix socket that its argument names.
const CLIENT: &str = r#"
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
int main(int count, char **arguments) {
    struct sockaddr_in port = {AF_INET, htons(atoi(arguments[1])), {htonl(INADDR_LOOPBACK)}};
    struct sockaddr_un path = {AF_UNIX};
    strncpy(path.sun_path, arguments[1], sizeof path.sun_path - 1);
    int failed = port.sin_port
        ? connect(socket(AF_INET, SOCK_STREAM, 0), (void *)&port, sizeof port)
        : connect(socket(AF_UNIX, SOCK_STREAM, 0), (void *)&path, sizeof path);
    puts(failed ? "refused" : "reached");
}
"#;

#[test]
fn servers_outside_cannot_be_reached() {
    let project = Project::for_sandbox();
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let _local = UnixListener::bind(project.path("../outside/socket")).unwrap();
    let port = server.local_addr().unwrap().port();
    project.write("client.c", CLIENT);
    project.shell("cc -o client client.c").prints("");
    project.action("Mamfile", &format!("./client {port}; ./client OUTSIDE/socket"));
    for mode in MODES {
        project.run(&[mode]).prints("refused\nrefused\n");
    }
    server.set_nonblocking(true).unwrap();
    assert_eq!(server.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
    project.run(&[]).prints("reached\nreached\n");
}

/// Listens on the local port that its first argument names, while it runs its second as a command.
const SERVER: &str = r#"
#include <arpa/inet.h>
#include <stdlib.h>
int main(int count, char **arguments) {
    struct sockaddr_in port = {AF_INET, htons(atoi(arguments[1])), {htonl(INADDR_LOOPBACK)}};
    int server = socket(AF_INET, SOCK_STREAM, 0);
    return bind(server, (void *)&port, sizeof port) || listen(server, 1) || system(arguments[2]);
}
"#;

#[test]
fn with_namespaces_an_action_reaches_its_own_server_on_a_port_that_is_taken_outside() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = server.local_addr().unwrap().port();
    let project = Project::running(&format!("./server {port} './client {port}' || echo no server"));
    project.write("client.c", CLIENT);
    project.write("server.c", SERVER);
    project.shell("cc -o client client.c && cc -o server server.c").prints("");
    project.run(&[NAMESPACES]).prints("reached\n");
    project.run(&[LANDLOCK]).prints("no server\n");
    server.set_nonblocking(true).unwrap();
    assert_eq!(server.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[test]
fn actions_have_no_capabilities_and_can_gain_none() {
    for mode in MODES {
        let script = "awk '/^(CapPrm|CapEff|NoNewPrivs)/ { print $2 + 0 }' /proc/self/status";
        Project::running(script).run(&[mode]).prints("0\n0\n1\n");
    }
}

#[test]
fn a_read_only_grant_cannot_be_remounted() {
    let project = Project::running(
        "command -v mount unshare >/dev/null || exit\n\
         mount -o remount,bind,rw OUTSIDE || echo no remount\n\
         unshare -U true || echo no namespace\n\
         touch OUTSIDE/new || echo no write",
    );
    project
        .run(&[NAMESPACES, "--read", &project.outside()])
        .prints("no remount\nno namespace\nno write\n");
}

#[test]
fn only_the_standard_descriptors_are_inherited() {
    for mode in MODES {
        let project = Project::running("cat; (cat <&7) || echo closed");
        let script = format!("echo input | $M {mode} 7<../outside/note");
        project.shell(&script).prints("input\nclosed\n");
        project.shell(&format!("$M {mode} <../outside")).fails_saying(&["is a directory"]);
    }
}

#[test]
fn signalling_the_process_group_spares_the_caller() {
    for mode in MODES {
        let project = Project::running("kill -TERM 0");
        project.shell(&format!("$M {mode} || echo spared")).prints("spared\n");
    }
}

#[test]
fn without_user_namespaces_mamake_stops_and_names_the_remedies() {
    let project = Project::running("cat OUTSIDE/note; echo ran");
    // The limit belongs to a user namespace made for this one command.
    let denied = |mode| {
        let inner = format!("echo 0 >/proc/sys/user/max_user_namespaces && $M {mode}");
        project.shell(&format!("unshare -Ur sh -c '{inner}'"))
    };
    denied(NAMESPACES).fails_saying(&["refuses user namespaces", "sysctl user.max_", LANDLOCK]);
    denied(LANDLOCK).prints("ran\n");
}

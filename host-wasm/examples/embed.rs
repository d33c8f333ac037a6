//! Builds the directory named by the first argument. The engine may also read each further one.

use mamake_core::{Event, Options};
use mamake_host_native::NativeProcesses;
use mamake_host_wasm::{Access, Sandbox};
use std::error::Error;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::process::ExitCode;
use std::{env, path};

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let mut paths = env::args_os().skip(1).map(path::absolute);
    let directory = paths.next().ok_or("usage: embed DIRECTORY [READABLE]...")??;

    let mut sandbox = Sandbox::new().grant(&directory, Access::Write).memory_limit(256 << 20);
    for readable in paths {
        sandbox = sandbox.grant(readable?, Access::Read);
    }

    let mut options = Options::new(directory.as_os_str().as_bytes());
    options.environment.extend(env::var_os("PATH").map(|path| (b"PATH".into(), path.into_vec())));

    let mut listener = |event| match event {
        Event::Started(action) => println!("making {}", action.name.escape_ascii()),
        Event::Diagnostic(diagnostic) => eprintln!("{}", diagnostic.message),
        _ => {}
    };
    let status = sandbox.build(&options, &mut NativeProcesses::new(&options), &mut listener)?;
    Ok(ExitCode::from(status.code()))
}

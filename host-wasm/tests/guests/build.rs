//! Puts each core module of `wat/` into `component.wat`, and compiles the result.

#[path = "../../build/precompile.rs"]
mod precompile;

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=component.wat");
    println!("cargo::rerun-if-changed=wat");
    let output = PathBuf::from(env::var_os("OUT_DIR").ok_or("cargo did not set OUT_DIR")?);
    let compiler = precompile::compiler()?;
    let wrapper = fs::read_to_string("component.wat")?;
    for entry in fs::read_dir("wat")? {
        let source = entry?.path();
        let text = wrapper.replace("(; GUEST ;)", &fs::read_to_string(&source)?);
        let code = compiler.precompile_component(&wat::parse_str(text)?);
        let code = code.map_err(|error| format!("{}: {error:#}", source.display()))?;
        fs::write(output.join(source.file_stem().unwrap_or_default()), code)?;
    }
    Ok(())
}

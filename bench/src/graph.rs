//! The graphs to build, written in each make's language.

use anyhow::Result;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

const HEADERS: usize = 200;
const HEADERS_PER_OBJECT: usize = 8;
const OBJECTS_PER_LIBRARY: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Objects in libraries in one program. Each object uses a source and 8 of 200 headers.
    Wide,
    /// Each object uses a source and the object before it.
    Deep,
    /// One program uses all the sources.
    OneRule,
}

/// The graphs' trivial action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// A plain command, which some makes run without a shell.
    Touch,
    /// One that needs a shell.
    Redirect,
}

#[derive(Clone, Copy, Debug)]
pub struct Graph {
    pub shape: Shape,
    pub size: usize,
    pub action: Action,
}

type Out = BufWriter<File>;

fn header(index: usize) -> String {
    format!("inc/h{index}.h")
}

fn library(index: usize) -> String {
    format!("lib/l{index}.a")
}

fn object(index: usize) -> String {
    format!("obj/d{}/o{index}.o", index / OBJECTS_PER_LIBRARY)
}

pub fn source(index: usize) -> String {
    format!("src/d{}/s{index}.c", index / OBJECTS_PER_LIBRARY)
}

fn headers_of(object: usize) -> impl Iterator<Item = String> {
    (0..HEADERS_PER_OBJECT).map(move |nth| header((object * 7 + nth * 23) % HEADERS))
}

/// The wide shape as C: each source includes its headers and `<stdio.h>`, and names a state variable.
pub fn write_nmake_project(root: &Path, size: usize) -> Result<()> {
    let write = |path: &str, text: String| {
        fs::create_dir_all(root.join(path).parent().unwrap_or(root))?;
        fs::write(root.join(path), text)
    };
    for index in 0..HEADERS {
        write(&header(index), format!("extern int h{index};\n"))?;
    }
    for index in 0..size {
        let includes =
            headers_of(index).map(|path| format!("#include \"{}\"\n", &path["inc/".len()..]));
        let includes: String = includes.collect();
        write(&source(index), format!("#include <stdio.h>\n{includes}int s{index} = LEVEL;\n"))?;
    }
    write("main.c", "int main(void) { return 0; }\n".into())?;
    let libraries = 0..size.div_ceil(OBJECTS_PER_LIBRARY);
    let names: String = libraries.clone().map(|index| format!(" -ll{index}")).collect();
    let mut makefile = format!("LEVEL == 1\n.SOURCE.h : inc\nprogram :: main.c{names}\n");
    for index in libraries {
        let members = index * OBJECTS_PER_LIBRARY..size.min((index + 1) * OBJECTS_PER_LIBRARY);
        makefile +=
            &format!("l{index} :LIBRARY: {}\n", members.map(source).collect::<Vec<_>>().join(" "));
    }
    Ok(write("Makefile", makefile)?)
}

impl Graph {
    pub fn sources(self) -> impl Iterator<Item = String> {
        (0..self.size).map(source).chain((0..HEADERS).map(header))
    }

    /// The generated files, each after its prerequisites.
    pub fn targets(self) -> impl Iterator<Item = String> {
        let objects = if self.shape == Shape::OneRule { 0 } else { self.size };
        (0..objects).map(object).chain((0..self.libraries()).map(library)).chain(["program".into()])
    }

    /// Writes the sources and the build files, and makes the directories for the targets.
    pub fn write(self, root: &Path) -> Result<()> {
        for path in self.sources().chain(self.targets()) {
            fs::create_dir_all(root.join(path).parent().unwrap_or(root))?;
        }
        self.sources().try_for_each(|path| fs::write(root.join(path), "int x;\n"))?;
        let create = |name: &str| File::create(root.join(name)).map(BufWriter::new);
        self.write_mamfile(&mut create("Mamfile")?)?;
        if self.shape == Shape::Wide {
            self.write_other_files(&mut create("build.ninja")?, &mut create("Makefile")?)?;
        }
        Ok(())
    }

    fn libraries(self) -> usize {
        if self.shape == Shape::Wide { self.size.div_ceil(OBJECTS_PER_LIBRARY) } else { 0 }
    }

    fn members(self, library: usize) -> std::ops::Range<usize> {
        library * OBJECTS_PER_LIBRARY..self.size.min((library + 1) * OBJECTS_PER_LIBRARY)
    }

    fn command(self, target: &str) -> String {
        match self.action {
            Action::Touch => format!("touch {target}"),
            Action::Redirect => format!("cat inc/h0.h >{target}"),
        }
    }

    fn write_mamfile(self, out: &mut Out) -> Result<()> {
        let end = format!("exec - {}\ndone", self.command("%{@}"));
        writeln!(out, "setv MAMAKE_STRICT 5")?;
        (0..HEADERS).try_for_each(|index| writeln!(out, "makp {}", header(index)))?;
        writeln!(out, "make program")?;
        match self.shape {
            Shape::Wide => {
                for index in 0..self.libraries() {
                    writeln!(out, "\tmake {}", library(index))?;
                    for member in self.members(index) {
                        writeln!(
                            out,
                            "\t\tmake {}\n\t\t\tmakp {}",
                            object(member),
                            source(member)
                        )?;
                        headers_of(member)
                            .try_for_each(|name| writeln!(out, "\t\t\tprev {name}"))?;
                        writeln!(out, "\t\t\t{end}")?;
                    }
                    writeln!(out, "\t\t{end}")?;
                }
            }
            Shape::Deep => {
                (0..self.size)
                    .rev()
                    .try_for_each(|index| writeln!(out, "make {}", object(index)))?;
                (0..self.size)
                    .try_for_each(|index| writeln!(out, "makp {}\n{end}", source(index)))?;
            }
            Shape::OneRule => {
                (0..self.size).try_for_each(|index| writeln!(out, "makp {}", source(index)))?
            }
        }
        writeln!(out, "{end}")?;
        Ok(out.flush()?)
    }

    fn write_other_files(self, ninja: &mut Out, make: &mut Out) -> Result<()> {
        writeln!(ninja, "rule make\n  command = {}", self.command("$out"))?;
        // Only GNU make heeds this.
        writeln!(make, "MAKEFLAGS += -r")?;
        let mut rule = |target: String, prerequisites: Vec<String>| {
            let prerequisites = prerequisites.join(" ");
            writeln!(ninja, "build {target}: make {prerequisites}")?;
            writeln!(make, "{target}: {prerequisites}\n\t{}", self.command("$@"))
        };
        rule("program".into(), (0..self.libraries()).map(library).collect())?;
        for index in 0..self.libraries() {
            rule(library(index), self.members(index).map(object).collect())?;
            for member in self.members(index) {
                rule(
                    object(member),
                    [source(member)].into_iter().chain(headers_of(member)).collect(),
                )?;
            }
        }
        writeln!(ninja, "default program")?;
        Ok(ninja.flush().and(make.flush())?)
    }
}

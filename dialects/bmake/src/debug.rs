//! `-d`: its flags, where its output goes, and the picture of the graph.

use crate::Make;
use crate::graph::{Attributes, NodeId};
use crate::report::{Halt, Outcome};
use crate::text::{Bytes, Piece};
use alloc::vec::Vec;

const FLAGS: &[u8] = b"aCcdefghjLlMmnpstVvx123";

#[derive(Default)]
pub struct Debugging {
    /// A bit for each flag, by its ASCII code. The graph's flags go by their digits.
    flags: u128,
    sink: Sink,
}

#[derive(Default)]
enum Sink {
    #[default]
    Errors,
    Output,
    File(Bytes),
}

impl Debugging {
    pub fn has(&self, flag: u8) -> bool {
        self.flags & 1 << flag != 0
    }

    pub fn is_linting(&self) -> bool {
        self.has(b'L')
    }

    pub fn add(&mut self, flag: u8) {
        self.flags |= 1 << flag;
    }
}

impl Make<'_> {
    pub fn take_debug_flags(&mut self, flags: &[u8]) -> Outcome {
        for (index, &flag) in flags.iter().enumerate() {
            match flag {
                b'0' => self.debug.flags = 0,
                b'A' => FLAGS.iter().for_each(|&flag| self.debug.add(flag)),
                b'F' => return self.open_debug_file(&flags[index + 1..]),
                b'1'..=b'3' if !flags[..index].ends_with(b"g") => {
                    return Err(self.refuse_flag(flag));
                }
                _ if FLAGS.contains(&flag) => self.debug.add(flag),
                _ => return Err(self.refuse_flag(flag)),
            }
        }
        Ok(())
    }

    fn refuse_flag(&mut self, flag: u8) -> Halt {
        self.remark(cat![self.name(), ": illegal argument to d option -- ", flag, "\n"]);
        self.usage()
    }

    fn open_debug_file(&mut self, name: &[u8]) -> Outcome {
        let (appends, name) = name.strip_prefix(b"+").map_or((false, name), |name| (true, name));
        self.debug.sink = match name {
            b"stdout" => Sink::Output,
            b"stderr" => Sink::Errors,
            _ => {
                let name = match name.strip_suffix(b"%d").filter(|start| start.ends_with(b".")) {
                    Some(start) => cat![start, self.settings.identity.process],
                    None => name.into(),
                };
                let path = self.absolute(&name);
                let has_content = self.stat(&path).is_some_and(|stat| stat.size > 0);
                let opened = match has_content && !appends {
                    true => self.host.replace(&path, b""),
                    false => self.host.append(&path, b""),
                };
                if opened.is_err() {
                    self.remark(cat!["Cannot open debug file \"", name, "\"\n"]);
                    return Err(Halt::Exit(2));
                }
                Sink::File(path)
            }
        };
        Ok(())
    }

    /// Writes a line of debugging output, if `flag` is on.
    #[inline]
    pub fn trace(&mut self, flag: u8, line: impl FnOnce(&Self) -> Bytes) {
        if self.debug.has(flag) {
            self.write_debug(cat![line(self), "\n"]);
        }
    }

    pub fn write_debug(&mut self, text: Bytes) {
        match self.debug.sink {
            Sink::Errors => self.remark(text),
            Sink::Output => self.print(text),
            Sink::File(_) => self.copy_to_debug_file(&text),
        }
    }

    pub fn copy_to_debug_file(&mut self, text: &[u8]) {
        if let Sink::File(path) = &self.memory.debug.sink {
            let _ = self.host.append(path, text);
        }
    }

    /// For `-dg1` to `-dg3`: the rules and variables, as a makefile would have them.
    pub fn dump_graph(&mut self, digit: u8) {
        if !self.debug.has(digit) {
            return;
        }
        let mut text = cat!["#*** Input graph:\n"];
        let (targets, sources): (Vec<NodeId>, Vec<NodeId>) = self
            .graph
            .ids()
            .partition(|&id| self.graph[id].is_target() || !self.graph[id].commands.is_empty());
        targets.into_iter().for_each(|id| self.describe_rule(id, &mut text));
        "\n#*** Files that are only sources:\n".add_to(&mut text);
        sources.into_iter().for_each(|id| text.extend(cat!["#\t", self.graph[id].path(), "\n"]));
        for (title, table) in
            [("Global", &self.variables.global), ("Command-line", &self.variables.command)]
        {
            text.extend(cat!["\n#*** ", title, " Variables:\n"]);
            let mut lines: Vec<Bytes> =
                table.iter().map(|(name, it)| cat![name, " = ", it.value, "\n"]).collect();
            lines.sort_unstable();
            text.extend(lines.concat());
        }
        text.extend(cat!["\n#*** Suffixes: ", self.suffixes.names(), "\n"]);
        self.write_debug(text);
    }

    fn describe_rule(&self, id: NodeId, text: &mut Bytes) {
        let node = &self.graph[id];
        text.extend(cat![
            "\n# ",
            self.describe_place(node.place),
            ", ",
            node.state.describe(),
            "\n"
        ]);
        text.extend(cat![node.name, node.operator.map_or(":", |operator| operator.spelling())]);
        let attributes = Attributes::NAMES.iter().filter(|(_, it)| node.has(*it));
        attributes.for_each(|(name, _)| text.extend(cat![" ", name]));
        for &source in &node.sources {
            let name = if source == NodeId::WAIT { b".WAIT" } else { &self.graph[source].name[..] };
            text.extend(cat![" ", name]);
        }
        text.push(b'\n');
        node.commands.iter().for_each(|command| text.extend(cat!["\t", command, "\n"]));
    }
}

//! The properties of this machine that the result of an action may depend on.

use mamake_core::host::tracer::MachineProperty;
use std::fs::File;
use std::io::{BufRead, BufReader};

/// The fields of `/proc/cpuinfo` that differ between processors of one kind, or from moment to moment.
const INCIDENTAL: [&str; 14] = [
    "processor",
    "hart",
    "cpu mhz",
    "bogomips",
    "microcode",
    "physical id",
    "siblings",
    "core id",
    "cpu cores",
    "apicid",
    "initial apicid",
    "bugs",
    "power management",
    "tlb size",
];

/// The lines of a file up to the first empty one.
fn first_paragraph(path: &str) -> impl Iterator<Item = String> {
    let lines = File::open(path).into_iter().flat_map(|file| BufReader::new(file).lines());
    lines.map_while(Result::ok).take_while(|line| !line.is_empty())
}

pub(crate) fn describe(property: MachineProperty) -> Vec<u8> {
    let system = rustix::system::uname();
    match property {
        MachineProperty::Processor => {
            let counts = |line: &String| {
                !INCIDENTAL
                    .contains(&&*line.split(':').next().unwrap_or_default().trim().to_lowercase())
            };
            let fields =
                first_paragraph("/proc/cpuinfo").filter(counts).collect::<Vec<_>>().join("\n");
            // With nothing known of the processor, no other machine can be trusted to have the same.
            if fields.is_empty() { describe(MachineProperty::HostName) } else { fields.into() }
        }
        MachineProperty::Capacity => {
            let usable = std::thread::available_parallelism().map_or(0, usize::from);
            let online =
                first_paragraph("/sys/devices/system/cpu/online").next().unwrap_or_default();
            let memory = first_paragraph("/proc/meminfo").next().unwrap_or_default();
            format!("{usable} {online} {memory}").into()
        }
        MachineProperty::Kernel => {
            [system.release().to_bytes(), system.version().to_bytes()].join(&b' ')
        }
        MachineProperty::HostName => system.nodename().to_bytes().into(),
    }
}

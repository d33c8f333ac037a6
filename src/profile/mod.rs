//! `--profile`: when each action ran, over nested runs too.
//!
//! Each nested run appends its record to the file as one line. The outermost run reads those, and
//! replaces them with the profile of all runs, in Chrome's trace format.

mod report;

use crate::nested::RunContext;
use crate::nested::context::{OuterProfile, Word};
use anyhow::{Context, Result};
use mamake_core::{ActionId, Event, Title};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

/// Times are microseconds since the epoch.
#[derive(Serialize, Deserialize)]
struct Span {
    name: String,
    place: String,
    start: u64,
    end: u64,
    /// The span whose end let this one start.
    after: Option<usize>,
    is_captured: bool,
}

#[derive(Serialize, Deserialize)]
struct Run {
    depth: u32,
    start: u64,
    end: u64,
    spans: Vec<Span>,
}

pub struct Profile {
    path: PathBuf,
    run: Run,
    indices: HashMap<ActionId, usize>,
}

fn now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_micros() as u64)
}

impl Profile {
    /// Starts recording for `path`, which is absolute.
    pub fn begin(path: &Path, context: &mut RunContext) -> Result<Self> {
        let outer = context.profile.as_ref().filter(|outer| outer.path.0 == path);
        let depth = outer.map_or(0, |outer| outer.depth.saturating_add(1));
        if depth == 0 {
            File::create(path)
                .with_context(|| format!("{}: cannot write the profile", path.display()))?;
        }
        context.profile = Some(OuterProfile { path: Word::new(path), depth });
        let run = Run { depth, start: now(), end: 0, spans: Vec::new() };
        Ok(Self { path: path.into(), run, indices: HashMap::new() })
    }

    pub fn on_event(&mut self, event: &Event) {
        match event {
            Event::Started(action) => {
                let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
                let (name, place) = match &action.title {
                    Title::Rule { file, lines, name } => {
                        (text(name), format!("{}:{}", text(file), lines.0))
                    }
                    Title::Target { file, line, .. } => {
                        (text(&action.name), format!("{}:{line}", text(file)))
                    }
                    _ => (text(&action.name), String::new()),
                };
                let after = action.after.and_then(|earlier| self.indices.get(&earlier).copied());
                self.indices.insert(action.id, self.run.spans.len());
                let (start, is_captured) = (now(), action.captured);
                self.run.spans.push(Span { name, place, start, end: start, after, is_captured });
            }
            Event::Ended { action, .. } | Event::Stopped(action, _) => {
                if let Some(&index) = self.indices.get(action) {
                    self.run.spans[index].end = now().max(self.run.spans[index].start);
                }
            }
            _ => {}
        }
    }

    /// Writes the file. The outermost run also prints a summary, which takes `jobs` cores to be available.
    pub fn finish(mut self, jobs: usize) -> Result<()> {
        self.run.end = now();
        let path = self.path.clone();
        self.write(jobs).with_context(|| format!("{}: cannot write the profile", path.display()))
    }

    fn write(self, jobs: usize) -> Result<()> {
        if self.run.depth > 0 {
            let line = serde_json::to_string(&self.run)? + "\n";
            return Ok(File::options()
                .append(true)
                .open(&self.path)?
                .write_all(line.as_bytes())?);
        }
        let lines =
            if self.path.is_file() { fs::read_to_string(&self.path)? } else { String::new() };
        // The line of a run that was killed may be cut short.
        let nested = lines.lines().filter_map(|line| serde_json::from_str(line).ok());
        let timeline = report::Timeline::new([self.run].into_iter().chain(nested).collect());
        fs::write(&self.path, serde_json::to_string(&timeline.chrome_json())? + "\n")?;
        let _ = io::stderr().write_all(timeline.summary(jobs).as_bytes());
        Ok(())
    }
}

//! From the records of all runs to the profile, the critical path, and how busy the cores were.

use super::{Run, Span};
use serde_json::{Value, json};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet};
use std::fmt::Write;

/// The summary lists only so many of the longest actions on the path. The profile marks them all.
const MOST_LISTED: usize = 15;

/// A run and a span in it.
type SpanId = (usize, usize);

pub(super) struct Timeline {
    /// The outermost comes first.
    runs: Vec<Run>,
    /// For each action that only waited for a nested run: that run.
    nested: HashMap<SpanId, usize>,
}

fn seconds(microseconds: u64) -> f64 {
    microseconds as f64 / 1e6
}

impl Timeline {
    pub fn new(runs: Vec<Run>) -> Self {
        let mut timeline = Self { runs, nested: HashMap::new() };
        let mut nested = HashMap::new();
        for (index, run) in timeline.runs.iter().enumerate().skip(1) {
            // Of the actions that span a run, the one that started the run is the shortest.
            let surrounds = |&id: &SpanId| {
                let span = timeline.span(id);
                timeline.runs[id.0].depth.saturating_add(1) == run.depth
                    && span.start <= run.start
                    && run.end <= span.end
            };
            let fit = |&id: &SpanId| (timeline.span(id).is_captured, timeline.duration(id));
            if let Some(parent) = timeline.ids().filter(surrounds).min_by_key(fit) {
                nested.insert(parent, index);
            }
        }
        timeline.nested = nested;
        timeline
    }

    fn span(&self, (run, span): SpanId) -> &Span {
        &self.runs[run].spans[span]
    }

    fn duration(&self, id: SpanId) -> u64 {
        self.span(id).end.saturating_sub(self.span(id).start)
    }

    fn ids(&self) -> impl Iterator<Item = SpanId> {
        self.runs
            .iter()
            .enumerate()
            .flat_map(|(index, run)| (0..run.spans.len()).map(move |span| (index, span)))
    }

    /// The actions that did work of their own.
    fn workers(&self) -> impl Iterator<Item = SpanId> {
        self.ids().filter(|id| !self.nested.contains_key(id))
    }

    /// The last action to end, the one that it waited for, and so on, in the order of time.
    fn critical_path(&self) -> Vec<SpanId> {
        let last = |run: usize| {
            let spans = self.runs[run].spans.iter().enumerate();
            spans.max_by_key(|(_, span)| span.end).map(|(span, _)| (run, span))
        };
        let (mut path, mut waiting) = (Vec::new(), Vec::from_iter(last(0)));
        while let Some(id) = waiting.pop() {
            waiting.extend(
                self.span(id)
                    .after
                    .filter(|&earlier| earlier < id.1)
                    .map(|earlier| (id.0, earlier)),
            );
            match self.nested.get(&id) {
                Some(&run) => waiting.extend(last(run)),
                None => path.push(id),
            }
        }
        path.reverse();
        path
    }

    pub fn chrome_json(&self) -> Value {
        let critical: HashSet<SpanId> = self.critical_path().into_iter().collect();
        let mut events = Vec::new();
        let groups = [
            ("actions", Vec::from_iter(self.workers())),
            ("nested runs", self.nested.keys().copied().collect()),
        ];
        for (process, (title, mut ids)) in (1..).zip(groups) {
            events.push(
                json!({"ph": "M", "name": "process_name", "pid": process, "args": {"name": title}}),
            );
            ids.sort_by_key(|&id| (self.span(id).start, id));
            // Slices on one track must not overlap.
            let mut lanes: BinaryHeap<Reverse<(u64, usize)>> = BinaryHeap::new();
            for id in ids {
                let span = self.span(id);
                let is_free = lanes.peek().is_some_and(|Reverse((end, _))| *end <= span.start);
                let lane = if is_free {
                    lanes.pop().map_or(1, |Reverse((_, lane))| lane)
                } else {
                    lanes.len() + 1
                };
                lanes.push(Reverse((span.end, lane)));
                events.push(json!({
                    "ph": "X", "name": span.name, "pid": process, "tid": lane,
                    "cat": if critical.contains(&id) { "critical" } else { "action" },
                    "ts": span.start.saturating_sub(self.runs[0].start), "dur": self.duration(id),
                    "args": {"place": span.place},
                }));
            }
        }
        json!({"traceEvents": events, "displayTimeUnit": "ms"})
    }

    pub fn summary(&self, jobs: usize) -> String {
        let elapsed = self.runs[0].end.saturating_sub(self.runs[0].start).max(1);
        let work: u64 = self.workers().map(|id| self.duration(id)).sum();
        let mut text = format!(
            "\nmamake: {} actions in {:.2} s, {:.2} at a time on average: {jobs} {} {:.0}% busy\n",
            self.workers().count(),
            seconds(elapsed),
            work as f64 / elapsed as f64,
            if jobs == 1 { "core" } else { "cores" },
            (100.0 * work as f64 / elapsed as f64 / jobs as f64).min(100.0),
        );
        let mut path = self.critical_path();
        let length: u64 = path.iter().map(|&id| self.duration(id)).sum();
        let _ = writeln!(
            text,
            "mamake: critical path: {} actions, {:.2} s",
            path.len(),
            seconds(length)
        );
        path.sort_by_key(|&id| Reverse(self.duration(id)));
        let others = path.split_off(path.len().min(MOST_LISTED));
        path.sort_by_key(|&id| self.span(id).start);
        for id in path {
            let Span { name, place, .. } = self.span(id);
            let _ = writeln!(text, "{:8.2} s  {name}  {place}", seconds(self.duration(id)));
        }
        if !others.is_empty() {
            let rest = others.iter().map(|&id| self.duration(id)).sum();
            let _ = writeln!(text, "{:8.2} s  in {} shorter ones", seconds(rest), others.len());
        }
        text
    }
}

//! Which of the server's services are still worth asking, and the one warning that each loss costs.

use super::lock;
use crate::Settings;
use crate::server::{Failure, Server, root_cause};
use std::error::Error;
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// After this many actions in a row have been lost, the workers are given up.
const MOST_LOST_ACTIONS: u32 = 3;
/// A lookup is overdue after the timeout divided by this.
const FREE_PART: u32 = 20;
const LONGEST_CAUSE: usize = 300;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Service {
    /// Reading the cache, without which nothing else is used either.
    All,
    Uploads,
    Workers,
}

#[derive(Default)]
struct Record {
    lost: Vec<Service>,
    lost_actions: u32,
    has_warned: bool,
    warnings: Vec<String>,
    /// The time for which some lookup was overdue, and up to when that is counted.
    overdue: Duration,
    counted_until: Option<Instant>,
}

pub(super) struct Health {
    url: String,
    timeout: Duration,
    /// A server may quote a header in its errors.
    secrets: Vec<String>,
    record: Mutex<Record>,
}

impl Health {
    pub fn new(settings: &Settings) -> Self {
        let secret = |value: &str| value.rsplit(' ').next().unwrap_or(value).to_owned();
        let lost = settings.is_read_only.then_some(Service::Uploads).into_iter().collect();
        Self {
            url: settings.url.clone(),
            timeout: settings.timeout,
            secrets: settings.headers.iter().map(|header| secret(&header.value)).collect(),
            record: Mutex::new(Record { lost, ..Record::default() }),
        }
    }

    pub fn has(&self, service: Service) -> bool {
        !lock(&self.record).lost.iter().any(|&lost| lost == service || lost == Service::All)
    }

    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.record).warnings)
    }

    pub fn lose(&self, service: Service, cause: &str) {
        let mut record = lock(&self.record);
        if !record.lost.contains(&service) && !record.lost.contains(&Service::All) {
            record.lost.push(service);
            let consequence = match service {
                Service::All => "the build goes on without it",
                Service::Uploads => "nothing more is uploaded",
                Service::Workers => "actions run here",
            };
            record.warnings.push(self.warning(cause, consequence));
        }
    }

    /// Decides what a failure of `service` costs: nothing, a warning, or the service.
    pub async fn on_failure(&self, server: &Server, service: Service, failure: Failure) {
        match failure {
            Failure::Local => {}
            Failure::Timeout => {
                self.lose(Service::All, &format!("no answer for {} s", self.timeout.as_secs_f64()));
            }
            Failure::Unsupported(cause) => self.lose(service, &cause),
            Failure::Incident(cause) => self.note_incident(service, &cause),
            Failure::Evicted => {
                self.note_incident(service, "it no longer has a blob that it named")
            }
            Failure::Call(status) => {
                let cause = match status.source() {
                    Some(source) => root_cause(source),
                    None => format!("{:?}: {}", status.code(), status.message()),
                };
                match service {
                    _ if !self.has(service) => {}
                    Service::All => self.lose(service, &cause),
                    _ if !server.is_answering().await => self.lose(Service::All, &cause),
                    Service::Uploads => self.lose(service, &cause),
                    Service::Workers => self.note_incident(service, &cause),
                }
            }
        }
    }

    fn note_incident(&self, service: Service, cause: &str) {
        let mut record = lock(&self.record);
        if !std::mem::replace(&mut record.has_warned, true) && !record.lost.contains(&Service::All)
        {
            record.warnings.push(self.warning(cause, "such actions run here"));
        }
        record.lost_actions += u32::from(service == Service::Workers);
        if record.lost_actions == MOST_LOST_ACTIONS {
            record.lost.push(service);
        }
    }

    pub fn note_remote_run(&self) {
        lock(&self.record).lost_actions = 0;
    }

    /// Gives up on a server that always answers, but so late that the delays add up to a timeout.
    pub fn note_lookup(&self, started: Instant) {
        let (now, mut record) = (Instant::now(), lock(&self.record));
        let due = started + self.timeout / FREE_PART;
        if now > due {
            let from = record.counted_until.replace(now).map_or(due, |counted| counted.max(due));
            record.overdue += now - from;
        }
        if record.overdue > self.timeout {
            drop(record);
            self.lose(Service::All, "it is too slow");
        }
    }

    fn warning(&self, cause: &str, consequence: &str) -> String {
        let hide = |text: String, secret: &String| text.replace(secret, "***");
        let cause = self.secrets.iter().fold(cause.trim().to_owned(), hide);
        let plain = cause.chars().map(|it| if it.is_control() { ' ' } else { it });
        format!("{}: {}; {consequence}", self.url, plain.take(LONGEST_CAUSE).collect::<String>())
    }
}

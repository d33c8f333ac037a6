//! Projects that use a server, and assertions about the summary of their builds.

use crate::common::{Project, Run};

/// Local hits, remote hits, remote runs and local runs.
pub type Counts = [u32; 4];

/// A project whose Mamfile is in `build`, so that its cache is outside.
pub fn project(mamfile: &str) -> Project {
    let project = Project::empty();
    project.mamfile("build/Mamfile", mamfile);
    project
}

pub fn rule(name: &str, action: &str) -> String {
    format!("make {name}\nexec - {action}\ndone\n")
}

/// `count` rules whose actions each make one small file of their name.
pub fn rules(count: usize) -> String {
    (0..count).map(|n| rule(&format!("f{n}"), &format!("echo made {n} >f{n}"))).collect()
}

pub fn arguments<'a>(url: &'a str, more: &[&'a str]) -> Vec<&'a str> {
    [&["--cache=cache", "-C", "build", "--remote", url], more].concat()
}

impl Project {
    pub(crate) fn build(&self, url: &str, more: &[&str]) -> Run {
        self.run(&arguments(url, more))
    }

    /// Makes the project like a new checkout: removes the cache, the state and the files in `made`.
    pub(crate) fn start_over(&self, made: &str) {
        self.shell(&format!("rm -rf cache && cd build && rm -rf .mamake {made}")).success();
    }
}

impl Run {
    pub(crate) fn warnings(&self) -> Vec<&str> {
        self.stderr.lines().filter(|line| line.contains("warning")).collect()
    }

    /// The closing summary of a build that has succeeded.
    #[track_caller]
    pub(crate) fn summary(&self) -> &str {
        assert_eq!(self.code, Some(0), "{self:#?}");
        assert_eq!(self.stderr.matches("remote hits").count(), 1, "{self:#?}");
        self.stderr.lines().last().unwrap()
    }

    #[track_caller]
    pub(crate) fn counts(&self) -> Counts {
        let numbers = self.summary().split(' ').filter_map(|word| word.parse().ok());
        numbers.take(4).collect::<Vec<_>>().try_into().unwrap()
    }

    #[track_caller]
    pub(crate) fn assert_counts(&self, counts: Counts) {
        assert_eq!((self.counts(), self.warnings()), (counts, vec![]), "{self:#?}");
    }

    #[track_caller]
    pub(crate) fn assert_one_warning(&self, counts: Counts, text: &str) {
        let is_expected = matches!(self.warnings()[..], [warning] if warning.contains(text));
        assert!(self.counts() == counts && is_expected, "{self:#?}");
    }
}

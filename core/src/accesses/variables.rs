//! The environment of an action, and which of its variables are part of the key.

use crate::Options;
use crate::db::{Fingerprints, encode, key};
use crate::host::store::Sha;
use crate::host::tracer::ActionContext;
use crate::text::{makeflags, mentions, path, words};
use alloc::{collections::BTreeMap, rc::Rc, vec::Vec};

/// Variables that only name a terminal, a login or a CI run. `docs/cache.md` has the same list.
const SESSION: &str = "A__z OLDPWD SHLVL HOSTNAME \
    TERM TERM_PROGRAM TERM_PROGRAM_VERSION TERM_SESSION_ID TERMINAL_EMULATOR TERMINATOR_* COLORTERM \
    COLORFGBG COLUMNS LINES WINDOW WINDOWID WINDOWPATH XTERM_* VTE_VERSION TILIX_ID STY TMUX TMUX_PANE \
    ZELLIJ ZELLIJ_* ITERM_* LC_TERMINAL LC_TERMINAL_VERSION WT_SESSION WT_PROFILE_ID GNOME_TERMINAL_* \
    KONSOLE_* KITTY_* ALACRITTY_* WEZTERM_* GHOSTTY_* VSCODE_* INSIDE_EMACS NVIM STARSHIP_* ATUIN_* \
    DISPLAY WAYLAND_DISPLAY XAUTHORITY SWAYSOCK I3SOCK HYPRLAND_* DESKTOP_SESSION DESKTOP_STARTUP_ID \
    SESSION_MANAGER GDMSESSION GIO_LAUNCHED_* DBUS_SESSION_BUS_ADDRESS XDG_SESSION_* XDG_SEAT XDG_SEAT_PATH \
    XDG_VTNR XDG_CURRENT_DESKTOP XDG_ACTIVATION_TOKEN XDG_RUNTIME_DIR SSH_AGENT_PID SSH_AUTH_SOCK \
    SSH_CLIENT SSH_CONNECTION SSH_TTY GPG_AGENT_INFO GPG_TTY MOTD_SHOWN SECURITYSESSIONID INVOCATION_ID \
    JOURNAL_STREAM MANAGERPID SYSTEMD_EXEC_PID MEMORY_PRESSURE_* WSL_INTEROP \
    CI CI_* GITHUB_* ACTIONS_* RUNNER_* GITLAB_* BUILDKITE BUILDKITE_* CIRCLECI CIRCLE_* CIRRUS_* \
    TRAVIS TRAVIS_* DRONE DRONE_* BITBUCKET_* CODEBUILD_* TEAMCITY_* JENKINS_* HUDSON_* BUILD_ID \
    BUILD_NUMBER BUILD_DISPLAY_NAME BUILD_TAG BUILD_URL JOB_NAME JOB_BASE_NAME JOB_URL JOB_DISPLAY_URL \
    RUN_DISPLAY_URL NODE_NAME EXECUTOR_NUMBER BUILD_BUILDID BUILD_BUILDNUMBER BUILD_BUILDURI SYSTEM_JOBID AGENT_ID";
/// What one make tells the next. It differs with the way into a directory and with the path to mamake.
const FOR_MAKES: &str = "MAKE MAKEFLAGS MAKELEVEL MFLAGS MAMAKE MAMAKEFLAGS MAMAKE_AUDIT MAMAKE_CONTEXT \
    MAMAKE_DEBUG_PREFIX MAMAKE_FAILURES MAMAKE_NMAKE_LEVEL MAMAKE_PROFILE MAMAKE_REMOTE MAMAKE_STATUS \
    MAMAKE_TRACE MAMAKE_TREE MAMAKE_UNTRACED";

/// The variables that a makefile sets or, with `None`, removes for one action.
pub type Exports = Vec<(Vec<u8>, Option<Vec<u8>>)>;

pub(super) fn is_for_makes(name: &[u8]) -> bool {
    words(FOR_MAKES.as_bytes()).any(|word| word == name)
}

/// The environment of an action, without what mamake has added only to run its jobs.
pub(crate) struct Environment {
    pub values: BTreeMap<Vec<u8>, Vec<u8>>,
    /// The digest of the variables that are not ignored.
    pub digest: Sha,
    pub fingerprints: Rc<Fingerprints>,
}

pub(crate) struct Variables {
    inherited: BTreeMap<Vec<u8>, Vec<u8>>,
    /// The patterns of the variables that count only where they are named.
    pub ignored: Vec<Vec<u8>>,
    link_directory: Option<Vec<u8>>,
    /// How the front end spells the build directory, if it puts that first in `PATH` for every action.
    first_in_path: Option<&'static [u8]>,
    /// The environment last asked for, which usually is that of every action.
    last: Option<(Exports, Rc<Environment>)>,
}

impl Variables {
    pub fn new(
        options: &Options,
        action_context: &ActionContext,
        first_in_path: Option<&'static [u8]>,
    ) -> Self {
        let mut inherited: BTreeMap<_, _> = options.environment.iter().cloned().collect();
        // A shell sets these two itself.
        inherited.remove(&b"_"[..]);
        inherited.insert(b"PWD".into(), options.directory.clone());
        let built_in = words(SESSION.as_bytes()).chain(words(FOR_MAKES.as_bytes())).map(Vec::from);
        let ignored = built_in.chain(options.cache_ignore.iter().cloned()).collect();
        Self {
            inherited,
            ignored,
            link_directory: action_context.link_directory.clone(),
            first_in_path,
            last: None,
        }
    }

    pub fn is_ignored(&self, name: &[u8]) -> bool {
        self.ignored.iter().any(|pattern| mentions::matches(pattern, name))
    }

    pub fn environment(&mut self, exports: Exports) -> Rc<Environment> {
        match &self.last {
            Some((last, environment)) if *last == exports => environment.clone(),
            _ => {
                let environment = Rc::new(self.with_exports(&exports));
                self.last.insert((exports, environment)).1.clone()
            }
        }
    }

    /// A search path without what mamake has put there, in this run or one around it.
    fn without_additions(&self, search_path: &[u8]) -> Vec<u8> {
        let is_for_links = |it: &&[u8]| {
            self.link_directory.as_ref().is_some_and(|links| path::is_within(it, links))
        };
        let directories = search_path.split(|&byte| byte == b':').filter(|it| !is_for_links(it));
        bstr::join(":", directories.skip_while(|it| Some(*it) == self.first_in_path))
    }

    fn with_exports(&self, exports: &Exports) -> Environment {
        let mut values = self.inherited.clone();
        for (name, value) in exports {
            match value {
                Some(value) => values.insert(name.clone(), value.clone()),
                None => values.remove(name),
            };
        }
        if let Some(flags) = values.remove(&b"MAKEFLAGS"[..]).map(|it| makeflags::without_jobs(&it))
        {
            values.extend((!flags.is_empty()).then(|| (b"MAKEFLAGS".into(), flags)));
        }
        if let Some(search_path) = values.get_mut(&b"PATH"[..]) {
            *search_path = self.without_additions(search_path);
        }
        let counted: Vec<_> = values.iter().filter(|(name, _)| !self.is_ignored(name)).collect();
        let hash = |variable: &(&Vec<u8>, _)| (variable.0.clone(), key(&encode(variable)));
        let fingerprints = Fingerprints {
            hashes: counted.iter().map(hash).collect(),
            search_path: values.get(&b"PATH"[..]).cloned().unwrap_or_default(),
        };
        Environment {
            digest: Sha::of(&encode(&counted)),
            fingerprints: fingerprints.into(),
            values,
        }
    }
}

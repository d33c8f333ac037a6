//! How a language writes the line that a rule lacks.

/// The syntax that advice to the user is given in.
#[derive(Clone, Copy, Debug)]
pub struct Advice {
    /// How a dependency is declared.
    pub syntax: DependencySyntax,
    /// The variables that name the project's roots, each with the text that stands for it in a path.
    pub roots: &'static [(&'static str, &'static str)],
    /// The text that stands for the build directory in a path.
    pub build_directory: &'static str,
    /// The variable that names the makefile's directory, if actions may run in another.
    pub source_directory: Option<&'static str>,
    /// The word among prerequisites that makes the later ones wait for the earlier.
    pub wait: Option<&'static str>,
    /// The special target that orders two targets, and makes neither out of date.
    pub order: Option<&'static str>,
    /// The variable or operator by which the stock rules take a list of subdirectories.
    pub subdirectories: Option<&'static str>,
}

impl Advice {
    /// For a message that has no advice, and spells files from the build directory.
    pub(crate) const NO_ROOTS: Self = Self {
        syntax: DependencySyntax::Mam,
        roots: &[],
        build_directory: "",
        source_directory: None,
        wait: None,
        order: None,
        subdirectories: None,
    };
}

/// How a language declares a dependency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DependencySyntax {
    /// `prev` or `makp` inside the rule. A rule can refer only to those above it.
    Mam,
    /// A line of its own, with this text between the target and the prerequisite.
    Line(&'static str),
}

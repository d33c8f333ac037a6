//! How a language writes the line that a rule lacks.

/// The syntax that advice to the user is given in.
#[derive(Clone, Copy, Debug)]
pub struct Advice {
    /// How a dependency is declared.
    pub syntax: DependencySyntax,
    /// The variables that name the project's roots, each with the text that stands for it in a path.
    pub roots: &'static [(&'static str, &'static str)],
}

/// How a language declares a dependency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DependencySyntax {
    /// `prev` or `makp` inside the rule. A rule can refer only to those above it.
    Mam,
    /// A line of its own, with this text between the target and the prerequisite.
    Line(&'static str),
}

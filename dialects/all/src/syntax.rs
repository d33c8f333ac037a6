//! What the command has to know of a make's options. The dialect itself parses them.

/// Whether a long option, given by its name and any value after `=`, is the make's.
pub type LongOptionTest = fn(&[u8], Option<&[u8]>) -> bool;

/// The shape of a make's command line.
#[derive(Debug)]
pub struct Syntax {
    /// Whether the short option with this letter takes a value.
    pub takes_value: fn(u8) -> bool,
    /// The letters of the options whose value is the rest of their word, and may be left out.
    pub optional_value_letters: &'static [u8],
    /// For a make with long options: which of them win over mamake's of the same name. Such a make also
    /// gets those that mamake does not know.
    pub claims_long_option: Option<LongOptionTest>,
    /// Long options that the make gets as one of its letters.
    pub translated: &'static [(&'static str, u8)],
    /// The letters of the options that name a file or a directory to read, which a sandbox has to grant.
    pub input_letters: &'static [u8],
    /// The make's own value of `-j` for one job on each core, if it has one.
    pub all_cores: Option<&'static str>,
    /// The form of `-M`.
    pub mam: MamOption,
    /// What means the same as mamake's `--keep-going`.
    pub keep_going: Flag,
    /// What means the same as mamake's `--explain`.
    pub explain: Flag,
    /// What asks for output that a status line would be in the way of.
    pub prints: Flag,
}

/// The form of `-M`, which mamake carries out in every dialect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MamOption {
    /// `-M` alone, as for a Mamfile.
    Flag,
    /// `-M type[,subtype][:file]`.
    WithType,
}

/// The options of a make that have some effect in common.
#[derive(Debug)]
pub struct Flag {
    /// The short ones.
    pub letters: &'static [u8],
    /// The long ones, without their dashes.
    pub long_names: &'static [&'static str],
}

//! The options that are built in.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OptionKind {
    Flag,
    Number,
    Text,
    /// Text that may be left out.
    OptionalText,
    /// Text to which each use adds, after this separator.
    List(u8),
}

pub struct BuiltIn {
    pub name: &'static str,
    /// 0 if the option has no letter. For an option that is on by default, the letter turns it off.
    pub letter: u8,
    pub kind: OptionKind,
    pub default: &'static str,
    /// Whether `$(-)` passes the option to nested runs.
    pub is_passed_on: bool,
}

macro_rules! built_in {
    ($($setting:ident $name:literal $letter:literal $kind:expr, $default:literal $passed:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(dead_code, reason = "some are accepted, and have no effect")]
        pub enum Setting {
            $($setting,)*
        }

        pub const BUILT_IN: &[BuiltIn] = &[$(
            BuiltIn { name: $name, letter: $letter, kind: $kind, default: $default, is_passed_on: $passed },
        )*];
    };
}

use OptionKind::{Flag, List, Number, OptionalText, Text};
built_in! {
    Accept "accept" b'A' Flag, "" true;
    Alias "alias" b'a' Flag, "1" true;
    Base "base" b'b' Flag, "" false;
    Believe "believe" b'B' Number, "" true;
    Compatibility "compatibility" b'C' Flag, "" true;
    Compile "compile" b'c' Flag, "" false;
    Corrupt "corrupt" b'X' OptionalText, "" true;
    Cross "cross" b'J' Flag, "" true;
    Debug "debug" b'd' Number, "" true;
    ErrorId "errorid" b'E' List(b'/'), "" true;
    Exec "exec" b'n' Flag, "1" true;
    ExpandView "expandview" b'x' Flag, "" true;
    Explain "explain" b'e' Flag, "" true;
    File "file" b'f' List(b':'), "" false;
    Force "force" b'F' Flag, "" true;
    Global "global" b'g' List(b':'), "" true;
    Ignore "ignore" b'i' Flag, "" true;
    IgnoreLock "ignorelock" b'K' Flag, "" true;
    Include "include" b'I' List(b':'), "" true;
    Intermediate "intermediate" b'G' Flag, "1" true;
    Jobs "jobs" b'j' Number, "1" true;
    KeepGoing "keepgoing" b'k' Flag, "" true;
    List "list" b'l' Flag, "" false;
    Mam "mam" b'M' Text, "" true;
    Never "never" b'N' Flag, "" true;
    Option "option" 0 Text, "" false;
    Override "override" 0 Flag, "" true;
    Questionable "questionable" b'Q' Number, "" true;
    ReadOnly "readonly" b'R' Flag, "" false;
    ReadState "readstate" b'S' Number, "32" true;
    Regress "regress" b'q' OptionalText, "" true;
    Reread "reread" 0 Flag, "" true;
    RuleDump "ruledump" b'r' Flag, "" true;
    Scan "scan" 0 Flag, "1" true;
    Serialize "serialize" b'O' Flag, "" true;
    Silent "silent" b's' Flag, "" true;
    StrictView "strictview" b'V' Flag, "" true;
    TargetContext "target-context" 0 Flag, "" true;
    TargetPrefix "target-prefix" 0 Text, "" true;
    Test "test" b'T' Number, "" true;
    Tolerance "tolerance" b'z' Number, "" true;
    Touch "touch" b't' Flag, "" true;
    VarDump "vardump" b'v' Flag, "" true;
    Warn "warn" b'w' Flag, "" true;
    WriteObject "writeobject" 0 OptionalText, "-" true;
    WriteState "writestate" 0 OptionalText, "-" true;
    ByName "byname" b'o' Text, "" false;
    Define "define" b'D' List(b' '), "" true;
    Preprocess "preprocess" b'P' Flag, "" true;
    Undefine "undef" b'U' List(b' '), "" true;
}

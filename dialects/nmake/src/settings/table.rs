//! The options that are built in.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OptionKind {
    Flag,
    Number,
    Text,

    /// Text to which each use adds, after this separator.
    List(u8),
}

pub struct BuiltIn {
    pub name: &'static str,
    /// 0 if the option has no letter.
    pub letter: u8,
    pub kind: OptionKind,
    pub default: &'static str,
    /// Whether `$(-)` passes the option to nested runs.
    pub is_passed_on: bool,
    /// What the help calls the value.
    pub value_name: &'static str,
    pub description: &'static str,
}

macro_rules! built_in {
    ($($setting:ident $name:literal $letter:literal $kind:expr, $default:literal $passed:literal
       $value_name:literal $description:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(dead_code, reason = "some are only for makefiles to look at")]
        pub enum Setting {
            $($setting,)*
        }

        pub const BUILT_IN: &[BuiltIn] = &[$(
            BuiltIn {
                name: $name, letter: $letter, kind: $kind, default: $default, is_passed_on: $passed,
                value_name: $value_name, description: $description,
            },
        )*];
    };
}

use OptionKind::{Flag, List, Number, Text};
built_in! {
    Accept "accept" b'A' Flag, "" true ""
        "Take the targets that exist as up to date.";
    Alias "alias" b'a' Flag, "1" true ""
        "Take two names that lead to one file as one atom. This is the default.";
    Base "base" b'b' Flag, "" false ""
        "Read no base rules, since the makefile holds some.";
    Believe "believe" b'B' Number, "" true "level"
        "In the lower views from level-1 on, take files to be as the state has them.";
    Compatibility "compatibility" b'C' Flag, "" true ""
        "Give no warnings about forms that are out of use.";
    Compile "compile" b'c' Flag, "" false ""
        "Read the makefile, write it as a .mo file, and stop.";
    Corrupt "corrupt" b'X' Text, "" true "action"
        "What to do if the state is damaged: accept the targets that exist, ignore the state, or stop with an error.";
    Cross "cross" b'J' Flag, "" true ""
        "Keep the current directory out of the PATH of actions, since its programs are for another machine.";
    Debug "debug" b'd' Number, "" true "level"
        "Say what is being made. A higher level says more.";
    ErrorId "errorid" b'E' List(b'/'), "" true "id"
        "Show id at the start of messages.";
    Exec "exec" b'n' Flag, "1" true ""
        "Run actions. This is the default. With -n they are printed, and only .ALWAYS ones run.";
    ExpandView "expandview" b'x' Flag, "" true ""
        "Has no effect: paths in lower views are always written out.";
    Explain "explain" b'e' Flag, "" true ""
        "Say why each action runs.";
    File "file" b'f' List(b':'), "" false "file"
        "Read this makefile, and not the first of $(MAKEFILES). - is an empty one.";
    Force "force" b'F' Flag, "" true ""
        "Take all targets as out of date.";
    Global "global" b'g' List(b':'), "" true "file"
        "Read this makefile first. Its assignments yield to all others.";
    Ignore "ignore" b'i' Flag, "" true ""
        "Go on as if failed actions had succeeded.";
    IgnoreLock "ignorelock" b'K' Flag, "" true ""
        "Do not wait for another run in the same directory.";
    Include "include" b'I' List(b':'), "" true "directory"
        "Look for makefiles in this directory too.";
    Intermediate "intermediate" b'G' Flag, "1" true ""
        "Make the missing files in a chain of metarules. This is always on.";
    Jobs "jobs" b'j' Number, "1" true "level"
        "Run so many actions at once. The default is $(NPROC), or else 1.";
    KeepGoing "keepgoing" b'k' Flag, "" true ""
        "After a failure, make all that does not depend on it.";
    List "list" b'l' Flag, "" false ""
        "Print the variables and rules, and make nothing.";
    Mam "mam" b'M' Text, "" true "type[,subtype][:file[:parent[:directory]]]"
        "Write the build as MAM.";
    Never "never" b'N' Flag, "" true ""
        "Like -n, but run no .ALWAYS action either.";
    Option "option" 0 Text, "" false "'char;name;flags;set;description;values'"
        "Define an option.";
    Override "override" 0 Flag, "" true ""
        "Skip the shell actions that the makefile gives for files, except .FORCE ones. Metarules still apply.";
    Questionable "questionable" b'Q' Number, "" true "mask"
        "With 0x08000000, no chain of metarules goes through one for a bare %.";
    ReadOnly "readonly" b'R' Flag, "" false ""
        "Keep later makefile lines from changing the variables that are assigned while this is on.";
    ReadState "readstate" b'S' Number, "32" true "level"
        "Read the state of so many lower views. With 0, read no state at all.";
    Regress "regress" b'q' Text, "" true "action"
        "Tell the base rules that this is a regression test. action is message or sync.";
    Reread "reread" 0 Flag, "" true ""
        "Take the makefiles as changed, so that .COMPINIT and .COMPDONE are made.";
    RuleDump "ruledump" b'r' Flag, "" true ""
        "Print the rules at the end.";
    Scan "scan" 0 Flag, "1" true ""
        "Scan files for what they include. This is the default.";
    Serialize "serialize" b'O' Flag, "" true ""
        "Hold each action's output back until it has ended.";
    Silent "silent" b's' Flag, "" true ""
        "Do not show commands as they run.";
    StrictView "strictview" b'V' Flag, "" true ""
        "Search each .SOURCE directory in all views before the next directory. This is the default with VPATH.";
    TargetContext "target-context" 0 Flag, "" true ""
        "Run each action in its target's directory.";
    TargetPrefix "target-prefix" 0 Text, "" true "separator"
        "Let separator in a target's name stand for / in its source's.";
    Test "test" b'T' Number, "" true "mask"
        "Has no effect, and says so.";
    Tolerance "tolerance" b'z' Number, "" true "seconds"
        "Take a file as unchanged if its size is the same and its time within so many seconds.";
    Touch "touch" b't' Flag, "" true ""
        "Touch the targets that are out of date, and run no action.";
    VarDump "vardump" b'v' Flag, "" true ""
        "Print the variables at the end.";
    Warn "warn" b'w' Flag, "" true ""
        "Has no effect: all warnings are always given.";
    WriteObject "writeobject" 0 Text, "-" true "file"
        "Write the makefile as a .mo file of this name, or in this directory.";
    WriteState "writestate" 0 Text, "-" true "file"
        "Keep the state in this file or directory. --nowritestate keeps none.";
    ByName "byname" b'o' Text, "" false "name[=value]"
        "Set an option by its name.";
    Define "define" b'D' List(b' '), "" true "name[=value]"
        "Define a macro for the makefile's directives.";
    Preprocess "preprocess" b'P' Flag, "" true ""
        "Follow the directives of the C preprocessor in every makefile.";
    Undefine "undef" b'U' List(b' '), "" true "name"
        "Remove a macro for the makefile's directives.";
}

/// The options whose value may be left out, with the value that they then get.
pub const OPTIONAL_VALUES: [(Setting, &str); 6] = [
    (Setting::Corrupt, "accept"),
    (Setting::Global, ""),
    (Setting::ReadState, "0"),
    (Setting::Regress, "message"),
    (Setting::WriteObject, "-"),
    (Setting::WriteState, "-"),
];

//! The built-in variables and rules, and the turning of suffix rules into pattern rules.
//!
//! The names and the commands are an interface: makefiles use `$(COMPILE.c)`, and logs are compared.

use super::{EdgeFlags, FileId, PatternRule, Recipe};
use crate::report::warn;
use crate::state::Context;
use crate::text::Pattern;
use crate::variables::{Origin, Variable};
use alloc::{format, rc::Rc, string::String, vec::Vec};
use hashbrown::HashSet;
use mamake_dialect::text::{Bytes, Name, fields};

const SUFFIXES: &str = ".out .a .ln .o .c .cc .C .cpp .p .f .F .m .r .y .l .ym .yl .s .S .mod .sym .def .h \
    .info .dvi .tex .texinfo .texi .txinfo .w .ch .web .sh .elc .el";

const PROGRAMS: &str = "AR=ar AS=as CC=cc CO=co CTANGLE=ctangle CWEAVE=cweave CXX=g++ FC=f77 GET=get LD=ld \
    LEX=lex LINT=lint M2C=m2c MAKEINFO=makeinfo OBJC=cc PC=pc TANGLE=tangle TEX=tex TEXI2DVI=texi2dvi \
    WEAVE=weave YACC=yacc ARFLAGS=-rv COFLAGS= F77=$(FC) F77FLAGS=$(FFLAGS)";

const POSIX_VALUES: &str = "CC=c99 CFLAGS=-O1 FC=fort77 FFLAGS=-O1 SCCSGETFLAGS=-s .SHELLFLAGS=-ec";

/// For each suffix that compiles and links alike: the compiler with its flags, and the flags for the machine.
const COMPILERS: [(&str, &str, &str); 8] = [
    ("c", "$(CC) $(CFLAGS) $(CPPFLAGS)", "$(TARGET_ARCH)"),
    ("cc", "$(CXX) $(CXXFLAGS) $(CPPFLAGS)", "$(TARGET_ARCH)"),
    ("m", "$(OBJC) $(OBJCFLAGS) $(CPPFLAGS)", "$(TARGET_ARCH)"),
    ("p", "$(PC) $(PFLAGS) $(CPPFLAGS)", "$(TARGET_ARCH)"),
    ("f", "$(FC) $(FFLAGS)", "$(TARGET_ARCH)"),
    ("F", "$(FC) $(FFLAGS) $(CPPFLAGS)", "$(TARGET_ARCH)"),
    ("r", "$(FC) $(FFLAGS) $(RFLAGS)", "$(TARGET_ARCH)"),
    ("S", "$(CC) $(ASFLAGS) $(CPPFLAGS)", "$(TARGET_MACH)"),
];

const COMMANDS: [(&str, &str); 24] = [
    (".LIBPATTERNS", "lib%.so lib%.a"),
    ("CHECKOUT,v", "+$(if $(wildcard $@),,$(CO) $(COFLAGS) $< $@)"),
    ("COMPILE.C", "$(COMPILE.cc)"),
    ("COMPILE.cpp", "$(COMPILE.cc)"),
    ("COMPILE.def", "$(M2C) $(M2FLAGS) $(DEFFLAGS) $(TARGET_ARCH)"),
    ("COMPILE.mod", "$(M2C) $(M2FLAGS) $(MODFLAGS) $(TARGET_ARCH)"),
    ("COMPILE.s", "$(AS) $(ASFLAGS) $(TARGET_MACH)"),
    ("CPP", "$(CC) -E"),
    ("LEX.l", "$(LEX) $(LFLAGS) -t"),
    ("LEX.m", "$(LEX) $(LFLAGS) -t"),
    ("LINK.C", "$(LINK.cc)"),
    ("LINK.cpp", "$(LINK.cc)"),
    ("LINK.o", "$(CC) $(LDFLAGS) $(TARGET_ARCH)"),
    ("LINK.s", "$(CC) $(ASFLAGS) $(LDFLAGS) $(TARGET_MACH)"),
    ("LINT.c", "$(LINT) $(LINTFLAGS) $(CPPFLAGS) $(TARGET_ARCH)"),
    ("OUTPUT_OPTION", "-o $@"),
    ("PREPROCESS.F", "$(FC) $(FFLAGS) $(CPPFLAGS) $(TARGET_ARCH) -F"),
    ("PREPROCESS.r", "$(FC) $(FFLAGS) $(RFLAGS) $(TARGET_ARCH) -F"),
    ("PREPROCESS.S", "$(CPP) $(CPPFLAGS)"),
    ("RM", "rm -f"),
    ("SCCS_OUTPUT_OPTION", ""),
    ("SUFFIXES", SUFFIXES),
    ("YACC.m", "$(YACC) $(YFLAGS)"),
    ("YACC.y", "$(YACC) $(YFLAGS)"),
];

/// The pattern rules that come after all suffix rules: a target, prerequisites, whether it is terminal, a recipe.
const PATTERN_RULES: [(&str, &str, bool, &str); 9] = [
    ("(%)", "%", false, "$(AR) $(ARFLAGS) $@ $<"),
    ("%.out", "%", false, "@rm -f $@ \ncp $< $@"),
    ("%.c", "%.w %.ch", false, "$(CTANGLE) $^ $@"),
    ("%.tex", "%.w %.ch", false, "$(CWEAVE) $^ $@"),
    ("%", "%,v", true, "$(CHECKOUT,v)"),
    ("%", "RCS/%,v", true, "$(CHECKOUT,v)"),
    ("%", "RCS/%", true, "$(CHECKOUT,v)"),
    ("%", "s.%", true, "$(GET) $(GFLAGS) $(SCCS_OUTPUT_OPTION) $<"),
    ("%", "SCCS/s.%", true, "$(GET) $(GFLAGS) $(SCCS_OUTPUT_OPTION) $<"),
];

/// The recipe of the built-in suffix rule between two suffixes, of which the second may be empty.
fn suffix_recipe(from: &str, to: &str) -> Option<String> {
    let is_compiled =
        matches!(from, ".c" | ".cc" | ".C" | ".cpp" | ".p" | ".f" | ".F" | ".m" | ".r");
    let is_assembled = matches!(from, ".s" | ".S");
    let is_texinfo = matches!(from, ".texinfo" | ".texi" | ".txinfo");
    Some(match (from, to) {
        (_, "") if is_compiled || is_assembled || from == ".o" => {
            format!("$(LINK{from}) $^ $(LOADLIBES) $(LDLIBS) -o $@")
        }
        (_, ".o") if is_compiled => format!("$(COMPILE{from}) $(OUTPUT_OPTION) $<"),
        (".s" | ".S" | ".mod", ".o") | (".def", ".sym") => format!("$(COMPILE{from}) -o $@ $<"),
        (".F" | ".r", ".f") => format!("$(PREPROCESS{from}) $(OUTPUT_OPTION) $<"),
        (".y", ".c") | (".ym", ".m") => {
            format!("$(YACC.{}) $< \nmv -f y.tab.c $@", &from[from.len() - 1..])
        }
        (".l", ".c") | (".lm", ".m") => {
            format!("@$(RM) $@ \n$(LEX.{}) $< > $@", &from[from.len() - 1..])
        }
        (_, ".info") if is_texinfo => "$(MAKEINFO) $(MAKEINFO_FLAGS) $< -o $@".into(),
        (_, ".dvi") if is_texinfo => "$(TEXI2DVI) $(TEXI2DVI_FLAGS) $<".into(),
        (".mod", "") => "$(COMPILE.mod) -o $@ -e $@ $^".into(),
        (".sh", "") => "cat $< >$@ \nchmod a+x $@".into(),
        (".S", ".s") => "$(PREPROCESS.S) $< > $@".into(),
        (".l", ".r") => "$(LEX.l) $< > $@ \nmv -f lex.yy.r $@".into(),
        (".c", ".ln") => "$(LINT.c) -C$* $<".into(),
        (".y", ".ln") => "$(YACC.y) $< \n$(LINT.c) -C$* y.tab.c \n$(RM) y.tab.c".into(),
        (".l", ".ln") => {
            "@$(RM) $*.c\n$(LEX.l) $< > $*.c\n$(LINT.c) -i $*.c -o $@\n$(RM) $*.c".into()
        }
        (".tex", ".dvi") => "$(TEX) $<".into(),
        (".w", ".c") => "$(CTANGLE) $< - $@".into(),
        (".w", ".tex") => "$(CWEAVE) $< - $@".into(),
        (".web", ".p") => "$(TANGLE) $<".into(),
        (".web", ".tex") => "$(WEAVE) $<".into(),
        _ => return None,
    })
}

fn pairs(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split(' ').filter_map(|pair| pair.split_once('='))
}

fn variables() -> impl Iterator<Item = (String, String)> {
    let of_compilers = COMPILERS.into_iter().flat_map(|(suffix, compiler, machine)| {
        [
            (format!("COMPILE.{suffix}"), format!("{compiler} {machine} -c")),
            (format!("LINK.{suffix}"), format!("{compiler} $(LDFLAGS) {machine}")),
        ]
    });
    pairs(PROGRAMS)
        .chain(COMMANDS)
        .map(|(name, value)| (name.into(), value.into()))
        .chain(of_compilers)
}

pub fn define_variables(cx: &mut Context<'_>) {
    for (name, value) in variables() {
        cx.variables.define(&name, Variable::recursive(value.into(), Origin::Default));
    }
}

/// For `-R` in a makefile.
pub fn undefine_variables(cx: &mut Context<'_>) {
    for (name, _) in variables() {
        let id = cx.variables.intern(name.as_bytes());
        if cx.variables.global(id).is_some_and(|it| it.origin == Origin::Default) {
            cx.variables.take_global(id);
        }
    }
}

pub fn define_posix_variables(cx: &mut Context<'_>) {
    for (name, value) in pairs(POSIX_VALUES) {
        cx.variables.define(name, Variable::simple(value.into(), Origin::Default));
    }
}

fn recipe_of(text: &str) -> Rc<Recipe> {
    Rc::new(Recipe { lines: text.split('\n').map(Bytes::from).collect(), place: None })
}

fn pattern_rule(
    target: Pattern,
    prerequisites: Vec<Pattern>,
    recipe: Option<Rc<Recipe>>,
) -> PatternRule {
    let prerequisites = prerequisites.into_iter().map(|it| (it, EdgeFlags::empty())).collect();
    PatternRule {
        targets: [target].into(),
        prerequisites,
        deferred: None,
        recipe,
        is_terminal: false,
    }
}

/// The recipe that a makefile, or else make itself, has for a suffix rule.
fn find_suffix_recipe(cx: &mut Context<'_>, from: &[u8], to: &[u8]) -> Option<Rc<Recipe>> {
    let file = cx.rules.find(&cat![from, to]).map(|id| &cx.rules[id]);
    let Some((recipe, file)) = file.and_then(|file| Some((file.recipe.clone()?, file))) else {
        let names = str::from_utf8(from).ok().zip(str::from_utf8(to).ok());
        let (from, to) = names.filter(|_| !cx.settings.has_no_builtin_rules)?;
        return suffix_recipe(from, to).map(|text| recipe_of(&text));
    };
    if !file.prerequisites.is_empty() && !to.is_empty() {
        if cx.rules.modes.is_posix {
            return None;
        }
        warn(cx, recipe.place, b"warning: ignoring prerequisites on suffix rule definition");
    }
    Some(recipe)
}

/// Puts the suffix rules and the built-in rules after those of the makefiles. `listed` are their suffixes.
pub fn complete_patterns(cx: &mut Context<'_>, listed: &[FileId]) {
    let has_builtin = cx.rules.has_builtin_suffixes && !cx.settings.has_no_builtin_rules;
    let builtin = fields(SUFFIXES.as_bytes()).filter(|_| has_builtin).map(Name::from);
    let (listed, mut seen) = (listed.iter().map(|&id| cx.rules[id].name.clone()), HashSet::new());
    let suffixes: Vec<Name> = builtin.chain(listed).filter(|it| seen.insert(it.clone())).collect();
    let mut added = Vec::new();
    for from in &suffixes {
        added.push(pattern_rule(Pattern::ending_with(from), Vec::new(), None));
        for to in
            [&b""[..]].into_iter().chain(suffixes.iter().filter(|to| *to != from).map(|to| &**to))
        {
            let Some(recipe) = find_suffix_recipe(cx, from, to) else { continue };
            let member = (to == b".a").then(|| Pattern::new(b"(%.o)"));
            for target in member.into_iter().chain([Pattern::ending_with(to)]) {
                added.push(pattern_rule(
                    target,
                    [Pattern::ending_with(from)].into(),
                    Some(recipe.clone()),
                ));
            }
        }
    }
    for (target, prerequisites, is_terminal, recipe) in PATTERN_RULES {
        let prerequisites = fields(prerequisites.as_bytes()).map(Pattern::new).collect();
        let rule =
            pattern_rule(Pattern::new(target.as_bytes()), prerequisites, Some(recipe_of(recipe)));
        added.extend(
            (!cx.settings.has_no_builtin_rules).then_some(PatternRule { is_terminal, ..rule }),
        );
    }
    // Of two rules with the same patterns, a makefile's later one wins, and a makefile's wins over ours.
    let mut seen = HashSet::new();
    let mut is_new = |rule: &Rc<PatternRule>| {
        let prerequisites: Vec<Pattern> =
            rule.prerequisites.iter().map(|it| it.0.clone()).collect();
        seen.insert((rule.targets.clone(), prerequisites, rule.deferred.clone()))
    };
    let mut patterns: Vec<_> = cx.rules.patterns.drain(..).rev().filter(&mut is_new).collect();
    patterns.reverse();
    patterns.extend(added.into_iter().map(Rc::new).filter(is_new));
    // A rule with prerequisites and no recipe has now done its work of cancelling.
    patterns
        .retain(|it| it.recipe.is_some() || (it.prerequisites.is_empty() && it.deferred.is_none()));
    (cx.rules.patterns, cx.rules.suffixes) = (patterns, suffixes);
}

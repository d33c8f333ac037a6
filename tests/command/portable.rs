//! The exports that keep variables, each built in another directory by every kind of reader.

use crate::common::{MAMAKE, Project};

/// Each builds the portable `Mamfile`, with `CC` and the roots in its environment.
const READERS: [&str; 5] = [
    "$M",
    // This dialect pastes values into actions, as the C mamake does.
    "$M --dialect mamake",
    r"sed -n -e 's/^exec - //p' -e 's/^setv \([^ ]*\) \(..*\)/: ${\1=\2}/p' Mamfile >script && sh script",
    "(unset CC INSTALLROOT PREFIX; mamold Mamfile >old) && make -f old CC=$CC",
    "(unset CC INSTALLROOT PREFIX; $M --export nmake >new) && nmake -f new CC=$CC INSTALLROOT=$PREFIX PREFIX=$PREFIX",
];

const TOOLS: &str = "PATH=$PWD/bin:$PATH\n";

/// The files are in `here`.
fn project(files: &[(&str, &str)]) -> Project {
    let project = Project::empty();
    files.iter().for_each(|(name, text)| project.write(&format!("here/{name}"), text));
    project.program("bin/other-cc", "#!/bin/sh\necho >>\"$PREFIX.log\"; exec cc \"$@\"\n");
    project.write("mk/sys.mk", "CC?= cc\n");
    for tool in ["bmake", "nmake", "mamold", "mamdag", "mamsh"] {
        std::os::unix::fs::symlink(MAMAKE, project.path(&format!("bin/{tool}"))).unwrap();
    }
    project
}

fn output(project: &Project, script: &str) -> String {
    project.shell(&format!("{TOOLS}export MAKESYSPATH=$PWD/mk\ncd here && {script}")).success()
}

/// Exports by `command`, and has each reader build a copy. `check` must then print `expected`.
fn ship(project: &Project, command: &str, check: &str, expected: &str) -> String {
    let mamfile = output(project, command);
    assert!(!mamfile.contains(project.root().to_str().unwrap()), "{mamfile}");
    project.write("shipped", &mamfile);
    for reader in READERS {
        let run = project.shell(&format!(
            "{TOOLS}set -e; rm -rf there root root.log; cp -R here there; cp shipped there/Mamfile\n\
             export CC=other-cc INSTALLROOT=$PWD/root PREFIX=$PWD/root\n\
             cd there; rm -f Makefile */Makefile; {{ {reader}; }} >&2; {check}"
        ));
        assert_eq!(run.stdout, expected, "{reader}\n{mamfile}\n{}", run.stderr);
    }
    mamfile
}

const MAIN: &str =
    "#include <stdio.h>\n#include \"word.h\"\nint main(void) { return puts(word()) < 0; }\n";
const WORD: &str = "#include \"word.h\"\nconst char *word(void) { return WORD; }\n";
const HEADER: &str = "const char *word(void);\n";

#[test]
fn a_makefile_gives_the_mamfile_of_the_paper_and_a_makefile_again() {
    let makefile = "DEBUG = -g -DDEBUG=1\nCCFLAGS = $(DEBUG)\napp : app.o\n\t$(CC) $(CCFLAGS) -o app app.o\napp.o : a.h\n";
    let source = "#include <stdio.h>\n#include \"b.h\"\n";
    let project = project(&[("Makefile", makefile), ("app.c", source), ("a.h", ""), ("b.h", "")]);
    let mamfile = output(&project, "nmake -M static | sed 's/ -I\\.//; 1s/ mamake.*//'");
    let expected = "info mam 1994-07-17\nsetv CC cc\nsetv DEBUG \"-g -DDEBUG=1\"\n\
        setv DEBUG -g -DDEBUG=1\nsetv CCFLAGS ${DEBUG}\n\
        make app\nmake app.o\nmake app.c\nmake b.h implicit\ndone b.h\ndone app.c\nmake a.h\ndone a.h\n\
        exec - ${CC} ${CCFLAGS} -c app.c\ndone app.o\nexec - ${CC} ${CCFLAGS} -o app app.o\ndone app\n";
    assert_eq!(mamfile, expected);
    project.write("here/Mamfile", mamfile);
    let expected = "CC = cc\nDEBUG ?= -g -DDEBUG=1\nCCFLAGS = $(DEBUG)\n\n\
        app : app.o\n\t$(CC) $(CCFLAGS) -o app app.o\n\napp.o : app.c b.h a.h\n\t$(CC) $(CCFLAGS) -c app.c\n";
    assert!(output(&project, "mamold Mamfile").ends_with(expected));
}

#[test]
fn an_nmake_tree_that_was_never_built_takes_another_compiler_and_root() {
    let library =
        "WORD == \"two words\"\nword :LIBRARY: word.c\n$(INCLUDEDIR) :INSTALLDIR: word.h\n";
    let project = project(&[
        ("Makefile", ":MAKE: lib - app\n"),
        ("lib/Makefile", library),
        ("lib/word.c", WORD),
        ("lib/word.h", HEADER),
        ("app/Makefile", "app :: main.c -lword\n"),
        ("app/main.c", &MAIN.replace("\"word.h\"", "<word.h>")),
    ]);
    let export = "INSTALLROOT=$PWD/../sender nmake -M static install";
    let mamfile =
        ship(&project, export, "$PREFIX/bin/app; grep -c '' $PREFIX.log", "two words\n3\n");
    assert!(
        mamfile.contains("\nsetv INSTALLROOT ${HOME}\n") && !project.has("sender"),
        "{mamfile}"
    );
}

#[test]
fn nested_bsd_makefiles_take_another_compiler_and_prefix() {
    let top = "PREFIX?= /nowhere\ninstall:\n\tcd lib && ${MAKE}\n\tcd app && ${MAKE} PLACE=${PREFIX}/bin install\n";
    let library = "CFLAGS= -O0\nCFLAGS+= -DWORD=\\\"word\\\"\nword.o: word.c\n\t${CC} ${CFLAGS} -c ${.ALLSRC}\n";
    let app = "LINK:= ${CC:N-x} -I${.CURDIR}/../lib\napp: main.c\n\t${LINK} -o $@ main.c ${.CURDIR}/../lib/word.o\n\
        install: ${DESTDIR}${PLACE}/app\n${DESTDIR}${PLACE}/app: app\n\tmkdir -p ${@:H}\n\tcp app $@\n";
    let project = project(&[
        ("Makefile", top),
        ("lib/Makefile", library),
        ("lib/word.c", WORD),
        ("lib/word.h", HEADER),
        ("app/Makefile", app),
        ("app/main.c", MAIN),
    ]);
    let check = "$PREFIX/bin/app; grep -c '' $PREFIX.log";
    let mamfile = ship(&project, "bmake --export portable", check, "word\n2\n");
    assert!(mamfile.contains("mkdir -p ${DESTDIR}${PREFIX}/bin "), "{mamfile}");
}

#[test]
fn every_reader_makes_of_a_bsd_command_what_make_does() {
    let makefile = r#"PREFIX?= /nowhere
TEXT= it's "quoted" $$HOME
WORDS= a  b
BEFORE= LC_ALL=C
FILE= out
CFLAGS= -O -DA=\"x\ y\" -DB
i= loop
DIRS= ${PREFIX}/share ${PREFIX}/etc
.if ${CC} == "cc" && ${PREFIX} == "/nowhere"
CHOSEN= yes
.endif
${FILE}:
	@echo '${WORDS}' "${WORDS}" ${WORDS:tu} ${CHOSEN} ${CC:S/cc/c++/} >${FILE}
	@for i in 1 2; do echo $$i $${i}x $${i%1} ${i}; done >>$@
	-@false
	@${BEFORE} printenv LC_ALL >>$@
	@echo ${CFLAGS} ${CFLAGS:M-DB} '%{x} $${y} $$(z)' >>$@
	@false; echo after >>$@
	@cd /; x=1
	@echo "[$$x]" ${EMPTY}z `echo '${WORDS}'` ${TEXT:Q} a/*b*/c >>$@ # a comment
	@WORDS=other; echo $$WORDS ${WORDS} >>$@
	@cd / && test -d ${.CURDIR}/marker && test ${MACHINE} = `uname -m`
.for d in ${DIRS}
	@test -z "$$INSTALLROOT" || mkdir -p ${d}
.endfor
"#;
    let project = project(&[("Makefile", makefile), ("marker/file", "")]);
    let expected = output(&project, "bmake >&2; cat out; rm out") + "etc\nshare\n";
    assert!(expected.starts_with("a  b a  b A B yes c++\n1 1x loop\n"), "{expected}");
    ship(&project, "bmake --export portable", "cat out; ls $PREFIX", &expected);
}

#[test]
fn every_reader_makes_of_an_nmake_action_what_nmake_does() {
    let makefile = "W = a b\nout : one.h\n\tcat > $(<) <<!\n\t\tindented $(W) ${PATH:+home} $(W:/a/z/)\n\tit's\n\t!\n\
        \tcat >> $(<) <<'!'\n\t$W $(W)\n\t!\n\tignore false\n\tsilent echo 'two\n\tlines $(W)' >> $(<)\n\
        \tcase x in\n\tx) cat two.c >> $(<) ;;\n\tesac\n\
        two.c one.h :JOINT:\n\tcat > two.c <<!\n\t$(W)\n\t!\n\t: > one.h\n";
    let project = project(&[("Makefile", makefile)]);
    let expected = "\tindented a b home z b\nit's\n$W a b\ntwo\nlines a b\na b\n";
    ship(&project, "nmake -M static", "cat out", expected);
}

#[test]
fn a_failure_ends_an_action_where_it_did_before() {
    let project = project(&[("Makefile", "rules\nout :\n\tfalse\n\t: > wrong\n")]);
    project.write("here/Mamfile", output(&project, "nmake -M static"));
    for reader in READERS {
        let script = format!("if {{ {reader}; }} >&2; then echo passed; fi; test ! -f wrong");
        assert_eq!(output(&project, &format!("CC=cc; {script}")), "", "{reader}");
    }
}

#[test]
fn a_mamfile_keeps_its_variables_through_a_shim_and_a_loop() {
    let mamfile = "setv MAMAKE_STRICT 5\nsetv CC cc\nsetv LEVEL -O0\nsetv CFLAGS %{LEVEL} -DWORD='\"*\"'\n\
        shim - compile() {\nshim -   %{CC} %{CFLAGS} -c \"$@\"\nshim - }\nmake app\nmakp word.h\n\
        loop N main word\nmake %{N}.o\nmake %{N}.c\nprev word.h\ndone\nexec - compile %{<}\ndone\ndone\n\
        exec - %{CC} -o %{@} %{^|grep o$}\nexec - echo * >list\ndone\n";
    let project =
        project(&[("Mamfile", mamfile), ("main.c", MAIN), ("word.c", WORD), ("word.h", HEADER)]);
    let check = "./app; cat list; grep -c '' $PREFIX.log";
    let mamfile = ship(&project, "$M --export portable", check, "*\n*\n3\n");
    assert!(
        mamfile.contains("\nsetv CFLAGS ${LEVEL}\n")
            && mamfile.contains("\nprev word.h implicit\n")
    );
}

#[test]
fn views_and_object_directories_need_not_exist_there() {
    let files = [("main.c", MAIN), ("word.c", WORD), ("word.h", HEADER)];
    let viewed = project(&files);
    viewed.write("here/Makefile", "WORD == \"viewed\"\napp :: main.c word.c\n");
    let export = "cd ../top && VPATH=$PWD:${PWD%/*}/here nmake -M static";
    viewed.write("top/word.h", HEADER);
    let mamfile = ship(&viewed, export, "./app", "viewed\n");
    assert!(!mamfile.contains("here") && !mamfile.contains("-I-"), "{mamfile}");

    let apart = project(&files);
    let makefile = "all: app\napp: main.c word.c\n\t${CC} -DWORD='\"apart\"' -o $@ ${.ALLSRC}\n";
    apart.write("here/Makefile", makefile);
    let mamfile =
        ship(&apart, "mkdir obj && bmake --export portable && rmdir obj", "obj/app", "apart\n");
    assert!(mamfile.contains("\nmake all\n"), "{mamfile}");
}

#[test]
fn nmake_leaves_out_the_host_type_and_takes_no_chance_word_for_a_variable() {
    let makefile = "HOST == \"$(CC.HOSTTYPE)\"\nout : (HOST)\n\
        \t$(\"test -f x || $(RM) $(RMFLAGS) x; $(CC) $(&:T=D)\")\n";
    let mamfile = output(&project(&[("Makefile", makefile)]), "nmake -M static");
    assert!(mamfile.contains("test -f x || rm -f x; ${CC} -DHOST="), "{mamfile}");
    assert!(mamfile.contains("\nsetv mam_cc_HOSTTYPE `uname -m`\n"), "{mamfile}");
}

#[test]
fn what_is_left_of_this_machine_is_named() {
    let project =
        project(&[("Makefile", "out:\n\tcp ${FILE} /dev/null; echo ${MACHINE:S/$/-x/} >out\n")]);
    let other = Project::empty();
    other.write("file", "");
    let script =
        format!("bmake --export portable FILE={} 2>&1 >/dev/null", other.path("file").display());
    let warnings = output(&project, &script);
    assert!(
        warnings.contains("this machine's name") && warnings.lines().count() == 2,
        "{warnings}"
    );
}

#[test]
fn the_tools_read_a_mamfile_of_nmake_without_a_probe() {
    let mamfile = "info mam static 00000 1994-07-17 make\nsetv INSTALLROOT ../none\n\
        setv AR ${mam_cc_AR} ${mam_cc_AR_ARFLAGS}\nsetv CC cc\nmake app\nmake libword.a archive\nmake word.o\n\
        make word.c\ndone word.c\nmeta word.o %.c>%.o word.c word\nexec - ${CC} -DWORD=\\\"a\\\" -c word.c\n\
        done word.o generated\nexec - ${AR} rc libword.a word.o\ndone libword.a generated\nbind -lword\n\
        exec - ${CC} -o app main.c ${mam_libword}\ndone app generated\n";
    let project =
        project(&[("Mamfile", mamfile), ("main.c", MAIN), ("word.c", WORD), ("word.h", HEADER)]);
    assert!(output(&project, "mamdag Mamfile").contains("\n\"app\" \"libword.a\" ;\n"));
    for build in ["mamsh Mamfile | sh", "mamold Mamfile | make -f -"] {
        assert_eq!(output(&project, &format!("{build} >&2; ./app; rm app *.[ao]")), "a\n");
    }
}

#[test]
fn mamdag_reads_a_trace_of_nmake_and_draws_only_its_files() {
    let trace = "info mam dynamic 00000 1994-07-17 make\ninfo start 1000\nmake g.o\nbind g.o 0.0\n\
        meta g.o %.c>%.o g.c g\nmake g.c\nmake g.y\nbind g.y 900.5\ndone g.y\nmake ${ROOT}/g.h implicit\n\
        done ${ROOT}/g.h dontcare\ninit g.c 1000.1\nexec g.c cp g.y g.c\ndone g.c generated\nprev g.c\nprev probe\n\
        exec g.o cp g.c g.o\ndone g.o generated\ncode g.o 0 1000.3 1000.4\ninfo finish 1001 0\n";
    let lines = output(&project(&[("trace", trace)]), "mamdag trace | grep '^\"'");
    assert_eq!(lines, "\"g.c\" \"g.y\" \"${ROOT}/g.h\" ;\n\"g.o\" \"g.c\" \"probe\" ;\n");
}

#[test]
fn nmake_writes_each_kind_of_trace() {
    let makefile = "rules\nout : in\n\techo words; cp in out\nmissing : .DONTCARE\n";
    let project = project(&[("Makefile", makefile), ("in", "")]);
    let expected = "info mam regress 00000\ninfo start regression\nwords\nmake out\nbind out 0.4\nmake in\n\
        bind in 0.3\ndone in\nexec - echo words; cp in out\ncode out 0\ndone out generated\ninfo finish regression\n";
    assert_eq!(output(&project, "nmake --mam=regress >log; cat log"), expected);

    let nested = output(&project, "echo old >log; nmake -F -M dynamic:log:77:sub >&2; cat log");
    let is_prefixed = |line: &str| line.split(' ').next().unwrap().parse::<u32>().is_ok();
    assert!(nested.starts_with("old\n") && nested.lines().skip(1).all(is_prefixed), "{nested}");
    assert!(
        nested.contains(" info mam dynamic 00077 ") && nested.contains(" make sub/in\n"),
        "{nested}"
    );

    project.write("here/Outer", "rules\nall : .VIRTUAL .FORCE\n\t$(MAKE) $(-)\n");
    let lines =
        output(&project, "nmake -Ff Outer -M dynamic:both >&2; grep -c '^[0-9]* code out 0' both");
    assert_eq!(lines, "1\n");

    project.write("here/Own", format!("{makefile}set mam=dynamic:own\nprint -um note mine\n"));
    assert_eq!(
        output(&project, "nmake -Ff Own >&2; grep -c -e '^note mine' -e '^code out 0' own"),
        "2\n"
    );
    project.shell("cd here; ../bin/nmake -M wrong").fails_with(1, "static, dynamic or regress");
}

#[test]
fn base_rules_that_edit_mam_write_their_own_mamfile() {
    let rules = ".FUNCTION : .USE .ATTRIBUTE .MAKE .FUNCTIONAL .VIRTUAL .FORCE .REPEAT\n\
        .MAMACTION. : .FUNCTION\n\tif \"$(%)\" == \"setv @(?) \\1\"\n\t\treturn setv X same\n\tend\n\
        \treturn $(%:/\\/here/${ROOT}/)\n\
        if \"$(-mam)\" == \"static,port\"\nprint -um setv X X\nprint -um setv CC cc\nCC = ${CC}\nend\n";
    let makefile = "rules \"own\"\nout : in\n\t$(CC) /here\n";
    let project = project(&[("own.mk", rules), ("Makefile", makefile), ("in", "")]);
    let expected = "setv X same\nsetv CC cc\nmake out\nmake in\ndone in\nexec - ${CC} ${ROOT}\ndone out generated\n";
    assert_eq!(output(&project, "nmake -M static | sed '1{/^info mam static /d;}'"), expected);
}

#[test]
fn a_trace_on_standard_output_and_the_actions_do_not_overwrite_each_other() {
    let project = project(&[("Mamfile", "make all virtual\nexec - echo words\ndone\n")]);
    let lines =
        output(&project, "$M --trace /dev/stdout >log; grep -c -e '^info mam' -e '^words' log");
    assert_eq!(lines, "2\n");
}

/// Has each export of `make` built in a copy whose path has a space. `check` calls that reader as `build`.
fn check_each_format(project: &Project, make: &str, check: &str, expected: &str) {
    let readers = [
        ("portable", "$M"),
        ("portable", "$M --dialect mamake"),
        ("oldmake", "make"),
        ("nmake", "nmake"),
    ];
    for (format, reader) in readers {
        let text = output(project, &make.replace("FORMAT", format));
        project.write("shipped", &text);
        let run = project.shell(&format!(
            "{TOOLS}set -e; rm -rf 'the copy'; cp -R here 'the copy'; cd 'the copy'; rm Makefile\n\
             build() {{ {reader} -f ../shipped \"$@\" >&2; }}; {check}"
        ));
        assert_eq!(run.stdout, expected, "{reader}\n{text}\n{}", run.stderr);
    }
}

#[test]
fn a_forced_file_is_remade_every_time_and_its_parents_follow() {
    for force in ["FORCE:", ".PHONY: FORCE\nFORCE:"] {
        let makefile = format!("top: ver\n\tcat ver >top\nver: FORCE\n\tcat src >ver\n{force}\n");
        let project = project(&[("Makefile", &makefile), ("src", "1\n")]);
        let check = "build; touch -t 200101010000 ver top; echo 2 >src; build; cat top";
        check_each_format(&project, "bmake --export FORMAT", check, "2\n");
    }
}

#[test]
fn a_value_that_is_set_for_a_nested_make_keeps_only_its_own_references() {
    let top = "CFLAGS= -O\nHOSTCC= host\nall:\n\t${MAKE} -C a CFLAGS=\"${CFLAGS} x.c\" CC=gcc N=1\n\
        \t${MAKE} -C a CC=${HOSTCC} CFLAGS=-DBOOT N=2\n\t${MAKE} -C a CC=${CC} N=3\n\tCC=cc ${MAKE} -C a N=4\n";
    let inner = "LINK= ${CC}\nx: .PHONY\n\techo ${N} ${LINK} ${CFLAGS} ${GIVEN} >>../log\n\ttest $$N = ${N}\n";
    let project = project(&[("Makefile", top), ("a/Makefile", inner)]);
    let check = "build; build CC=cross CFLAGS=-g HOSTCC=native GIVEN=b N=0; cat log";
    let expected = "1 gcc -O x.c a\n2 host -DBOOT a\n3 cc a\n4 cc a\n\
        1 gcc -g -O x.c b\n2 native -DBOOT b\n3 cross -g b\n4 cc -g b\n";
    check_each_format(&project, "bmake --export FORMAT GIVEN=a", check, expected);
}

#[test]
fn a_value_for_one_target_stays_and_an_exported_one_does_not() {
    let makefile = "rules\nV = top\nW = w\n.EXPORT : W\nall : .VIRTUAL one two\none : CCFLAGS=-DX V=$$(W)1\n\
        \techo $(CCFLAGS) $(V) >one\ntwo : .VIRTUAL .FORCE\n\tcd a; $(MAKE) $(=) V=inner\n";
    let nested = "rules\nout :\n\techo $(V) $(W) >out\n";
    let scoped = project(&[("Makefile", makefile), ("a/Makefile", nested)]);
    let check = "build CCFLAGS=-g V=v W=x; cat one a/out";
    check_each_format(&scoped, "nmake --export FORMAT", check, "-DX x1\ninner x\n");

    let local = project(&[("Makefile", "one: V=own\none:\n\techo ${V} ${CC} >one\n")]);
    check_each_format(&local, "bmake --export FORMAT", "build V=v CC=c; cat one", "own c\n");
}

#[test]
fn a_word_that_equals_a_value_by_chance_stays() {
    let makefile =
        "L= cc\no:\n\techo ${A:U${CC} -x ${L}} / ${CC:D${CC} -x cc} / ${A:U${CC} ${CC}} >o\n";
    let mamfile = output(&project(&[("Makefile", makefile)]), "bmake --export portable");
    assert!(mamfile.contains("echo cc -x cc / cc -x cc / ${CC} ${CC} >o"), "{mamfile}");
}

#[test]
fn a_makefile_keeps_the_variables_that_name_none_of_its_files() {
    let makefile = "MODE= debug\nOPT= -O0\no: notes\n\techo ${MODE} ${OPT} >o\nnotes: debug\n\tcp debug notes\n";
    let project = project(&[("Makefile", makefile), ("debug", "")]);
    let script = "bmake --export oldmake >old && make -f old MODE=fast OPT=-O2 >&2; cat o";
    assert_eq!(output(&project, script), "fast -O2\n");
}

#[test]
fn the_directory_of_the_receiver_may_have_a_space() {
    let makefile =
        "o:\n\tcd ${.CURDIR}/sub && cat '${.CURDIR}/sub/f' \"${.CURDIR}/sub/f\" >${.CURDIR}/o\n";
    let project = project(&[("Makefile", makefile), ("sub/f", "x\n")]);
    check_each_format(&project, "bmake --export FORMAT", "build; cat o", "x\nx\n");
}

#[test]
fn the_first_named_goal_is_the_default_of_a_makefile() {
    let makefile = "all : p\np :\n\techo p >p\ninstall : all\n\tcp p q\nclean :\n\trm -f p\n";
    for (make, head) in [("bmake", ""), ("nmake", "rules\nall install clean : .VIRTUAL .FORCE\n")] {
        for (format, reader) in [("oldmake", "make"), ("nmake", "nmake")] {
            let project = project(&[("Makefile", &format!("{head}{makefile}"))]);
            let script = format!(
                "{make} --export {format} all install clean >new && {reader} -f new >&2; echo [pq]\n\
                 {reader} -f new everything >&2; echo [pq]"
            );
            assert_eq!(output(&project, &script), "p\nq\n", "{make} {format}");
        }
    }
}

#[test]
fn a_missing_joint_output_is_remade() {
    let makefile = "rules\nall : .VIRTUAL c h\nc : gen.c\n\tcp gen.c c\nh : gen.h\n\tcp gen.h h\n\
        gen.c gen.h : .JOINT gen.y\n\tcp gen.y gen.c; cp gen.y gen.h; echo ran >>log\n";
    let project = project(&[("Makefile", makefile), ("gen.y", "y\n")]);
    let check = "build; build; cat log; rm gen.h h; build; cat h log";
    check_each_format(&project, "nmake --export FORMAT", check, "ran\ny\nran\nran\n");
}

#[test]
fn what_a_target_adds_to_flags_outlasts_other_flags() {
    let project = project(&[("Makefile", "p :: p.c -DX\n"), ("p.c", "")]);
    let mamfile = output(&project, "nmake -M static");
    assert!(mamfile.contains("${CC} ${CCFLAGS} -DX -c p.c"), "{mamfile}");
    assert!(mamfile.contains("\nsetv CCFLAGS ${mam_cc_OPTIMIZE}\n"), "{mamfile}");
}

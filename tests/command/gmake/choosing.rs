//! How the dialect is chosen.

use super::{project, transcript};

const MAKEFILE: &str =
    "outer:\n\t@make -s inner\ninner:\n\t@echo $(filter load else-if,$(.FEATURES))\n";

#[test]
fn names_and_a_gnumakefile_choose_it_and_make_beneath_it_is_the_same() {
    let script =
        "ln -s \"$M\" gnumake; gmake; ./gnumake; $M --dialect gmake; mv Makefile GNUmakefile; $M";
    assert_eq!(transcript(&project(MAKEFILE), script), "else-if\n".repeat(4));
}

#[test]
#[cfg(target_os = "linux")]
fn a_link_called_make_is_the_usual_make_unless_there_is_a_mamfile() {
    let project = project(MAKEFILE);
    assert_eq!(transcript(&project, "ln -s \"$M\" make; ./make inner"), "else-if\n");
    project.write("Mamfile", "make all virtual notrace\nexec - echo mam\ndone");
    assert_eq!(project.shell("./make").success(), "mam\n");
}

#[test]
#[cfg(target_os = "linux")]
fn wrap_runs_it_only_for_the_engine_or_when_told_to() {
    let project = project(MAKEFILE);
    project.program(".bin/make", "#!/bin/sh\necho the system make\n");
    let script = "$M --wrap make; $M --state --wrap make; $M --dialect gmake --wrap sh -c make";
    assert_eq!(transcript(&project, script), "the system make\nelse-if\nelse-if\n");
    assert!(transcript(&project, "$M --export sh --wrap make inner").contains("echo else-if"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_plain_makefile_is_read_in_the_dialect_that_its_syntax_shows() {
    for (makefile, choice) in [
        ("all: ; @echo $(subst x,e,mad$Xx)\n", "gmake, as its syntax shows"),
        (".for w in made\nall: ; @echo $w\n.endfor\n", "bmake, as its syntax shows"),
        ("all: ; @echo made\n", "gmake, the usual one here"),
    ] {
        let expected = format!("mamake: note: reading Makefile with --dialect {choice}\nmade\n");
        assert_eq!(transcript(&project(makefile), "$M -s"), expected);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_double_colon_rule_is_a_sign_of_nmake_only_without_a_recipe() {
    for (makefile, dialect) in [
        ("install :: run.sh\n\t@echo hi\n", "gmake"),
        ("install :: run.sh\n\n# why\n\techo hi\n", "gmake"),
        ("install :: run.sh ; echo hi\n", "gmake"),
        ("install :: run.sh\ninstall ::\n\t@echo hi\n", "gmake"),
        ("run :: \\\n\trun.sh\n", "nmake"),
    ] {
        let output = transcript(&project(makefile), "touch run.sh; $M -n | head -1");
        assert!(output.contains(&format!("--dialect {dialect}")), "{makefile}: {output}");
    }
}

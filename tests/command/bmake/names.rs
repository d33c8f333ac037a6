//! The names under which the program is BSD make.

use super::project;

const MAKEFILE: &str = "outer:\n\t@${RUN} -r inner\ninner:\n\t@echo ${MAKE:T} ${bsd make:L:[1]}\n";

#[test]
fn each_name_of_bsd_make_chooses_the_dialect() {
    let script = "for n in pmake bsdmake nbmake fmake; do ln -s \"$M\" $n; ./$n -r inner; done";
    assert_eq!(
        project(MAKEFILE).shell(script).success(),
        "pmake bsd\nbsdmake bsd\nnbmake bsd\nfmake bsd\n"
    );
}

#[test]
fn make_is_what_its_chain_of_links_leads_through() {
    let script =
        "mkdir a b c; ln -s \"$M\" c/pmake; ln -s ../c/pmake b/other; ln -s ../b/other a/make
        touch b/make; a/make -r inner; PATH=$PWD/b:$PWD/a make -r inner; PATH=a make -r inner";
    assert_eq!(project(MAKEFILE).shell(script).success(), "make bsd\n".repeat(3));
}

#[test]
fn make_is_the_make_that_it_runs_beneath_whatever_the_environment() {
    let project = project(MAKEFILE);
    let links =
        "mkdir plain chain; ln -s \"$M\" plain/make; ln -s \"$M\" fmake; ln -s ../fmake chain/make";
    project.shell(links).success();
    project.write("configure", "env -i plain/make \"$@\"; exit $?");
    for outer in ["./fmake", "$M --dialect bmake", "chain/make", "PATH=chain:$PATH make"] {
        let run = project.shell(&format!("{outer} -r RUN='sh configure'"));
        assert_eq!(run.success(), "make bsd\n", "{outer}");
    }
}

#[test]
fn make_reads_a_mamfile_if_nothing_says_otherwise() {
    let project = project("outer:\n\t@${RUN}\n");
    project.write("Mamfile", "make all virtual notrace\nexec - echo mam\ndone");
    project.write("outer.mam", "make all virtual notrace\nexec - ./make\ndone");
    project.shell("ln -s \"$M\" make; ln -s \"$M\" pmake").success();
    for script in
        ["./make", "./pmake -r RUN='./make --dialect mamake'", "./pmake -r RUN=\"$M -f outer.mam\""]
    {
        assert_eq!(project.shell(script).success(), "mam\n", "{script}");
    }
}

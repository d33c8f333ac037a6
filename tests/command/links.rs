//! Symbolic links as targets and as sources.

use crate::common::Project;

/// The options for the engine as a library and, if there is one, as a component.
fn hosts() -> impl Iterator<Item = &'static [&'static str]> {
    [&[][..], &["--sandbox"]].into_iter().take(if cfg!(feature = "sandbox") { 2 } else { 1 })
}

#[test]
fn a_dangling_link_exists() {
    for options in hosts().chain([&["--no-state"][..]]) {
        let project =
            Project::new("make alias notrace\nexec - echo linking; ln -s nowhere alias\ndone");
        assert_eq!(project.run(options).success(), "linking\n");
        assert_eq!(project.run(options).success(), "", "{options:?}");
    }
}

#[test]
fn a_link_stays_when_its_file_changes_but_its_users_are_remade() {
    for options in hosts() {
        let project = Project::new(
            "make lib.1 notrace\nmakp in\nexec - cp in lib.1\ndone\n\
             make app notrace\nmake lib notrace\nexec - echo linking; ln -s lib.1 lib\ndone\n\
             exec - echo app; cp lib app\ndone",
        );
        project.write("in", "1");
        assert_eq!(project.run(options).success(), "linking\napp\n");
        project.write("in", "22");
        assert_eq!(project.run(options).success(), "app\n");
        assert_eq!((project.read("app"), project.run(options).success()), ("22".into(), "".into()));
    }
}

#[test]
fn a_link_is_made_anew_without_ln_f_when_its_rule_is_out_of_date() {
    let project = Project::new("make lib notrace\nmakp %{TO}\nexec - ln -s %{TO} lib\ndone");
    project.shell("echo a >a; echo b >b; $M TO=a && echo more >>a && $M TO=a && $M TO=b").success();
    assert_eq!(project.read("lib"), "b\n");
    project.shell("ln -sf a lib").success();
    assert!(project.run(&["-ne", "TO=b"]).stderr.contains("target was changed"));
}

#[test]
fn a_rule_that_uses_a_link_to_its_own_target_is_made_once() {
    let project = Project::new(
        "make tool notrace\nmake second notrace\nmake first notrace\nexec - ln -s tool first\ndone\n\
         exec - ln -s ./first second\ndone\nexec - echo building; touch tool\ndone",
    );
    assert_eq!(project.shell("$M; $M; $M").success(), "building\n");
}

#[test]
fn a_users_link_that_the_action_writes_through_stays_and_is_tracked() {
    let project = Project::new("make out notrace\nexec - echo %{V} >out\ndone");
    project.shell("ln -s elsewhere out && $M V=a && $M V=b").success();
    assert_eq!(project.read("elsewhere"), "b\n");
    project.shell("rm elsewhere && $M V=b && $M V=b --clean && test -L out").success();
    assert_eq!(project.read("elsewhere"), "b\n");
}

#[test]
fn a_source_link_pointed_at_a_file_of_the_same_size_and_time_is_a_change() {
    // Two files that are written within one tick of the clock agree in all that a stat shows but the inode.
    let twins = "mkdir -p a b; n=0; until [ $n = 50 ]; do n=$((n+1)); echo one >a/f; echo two >b/f
        touch -t 200101010000 a/f b/f; [ \"$(stat -c %z a/f)\" = \"$(stat -c %z b/f)\" ] && break; done";
    for options in hosts() {
        for (source, link) in [("in", "ln -sf $to/f in"), ("dir/f", "ln -sfn $to dir")] {
            let project =
                Project::new(&format!("make out\nmakp {source}\nexec - cp %{{<}} out\ndone"));
            project.shell(&format!("{twins}; to=a; {link}; sleep 0.1")).success();
            project.run(options).success();
            project.shell(&format!("to=b; {link}")).success();
            project.run(options).success();
            assert_eq!(project.read("out"), "two\n", "{options:?} {source}");
        }
    }
}

//! What a replay may do to the files that are there.

use super::{check, in_dialects};

#[test]
fn going_back_leaves_no_file_of_the_later_state() {
    check(
        "rule out list 'rm -rf site; mkdir site; xargs -I{} touch site/{} <list; cp list out'
         for v in a b a b; do echo $v >list; build | grep -c 'restored 1'; ls site; done
         touch site/mine; quietly; ls site",
        "0; a; 0; b; 0; a; 1; b; b",
    );
}

#[test]
fn a_run_that_made_a_directory_fits_one_that_is_there_only_after_mkdir_p() {
    check(
        "mkdir d; touch d/f; rule out '' 'test -d v || cp -r d v; : >out'
         quietly; rm -r out v; mkdir -m 700 v; build; ls v; stat -c %a v",
        "ran 1, restored 0; 700",
    );
    check(
        "rule out '' 'mkdir -p gen/sub; echo >gen/sub/x; : >out'
         quietly; rm out gen/sub/x; build; rm out; chmod 700 gen/sub; build; stat -c %a gen/sub",
        "ran 0, restored 1; ran 1, restored 0; 700",
    );
    for action in ["mkdir gen && echo new >out || echo old >out", "mkdir -p gen; ls gen >out"] {
        let script = format!("rule out '' '{action}'; quietly; rm out; touch gen/mine; build");
        check(&script, "ran 1, restored 0");
    }
}

#[test]
fn a_file_that_the_action_examined_is_replaced_only_if_it_is_the_same() {
    for action in
        ["cp -u in mine", "test mine -nt in || cat in >mine", "find mine ! -newer in -delete"]
    {
        check(
            &format!(
                "rule out in '{action}; : >out'; echo old >mine; touch -d 2001-01-01 mine; echo new >in
                 quietly; echo own >mine; touch -d tomorrow mine; rm out; quietly; cat mine"
            ),
            "own",
        );
    }
}

#[test]
fn tools_that_overwrite_blindly_hit_whatever_the_old_file_holds() {
    for action in
        ["cat in >side", "cp in side", "cp in new; mv new side", "rm -f side; sort -o side in"]
    {
        check(
            &format!(
                "rule out in '{action}; : >out'; echo a >in; quietly; echo b >in; quietly
                 echo a >in; build; cat side; rm side; echo b >in; build; cat side"
            ),
            "ran 0, restored 1; a; ran 0, restored 1; b",
        );
    }
}

#[test]
fn a_file_that_is_written_into_keeps_its_mode_and_its_other_names() {
    let first = "rule out '' 'echo new >side; : >out'; quietly; rm out";
    check(&format!("{first}; chmod 600 side; quietly; stat -c %a side"), "600");
    check(&format!("{first}; ln side other; echo old >other; quietly; cat other"), "new");
}

#[test]
fn a_temporary_file_takes_with_it_one_that_was_in_its_place() {
    check(
        "rule out '' 'echo >t; rm t; : >out'; quietly; rm out; touch t; quietly; ls t || echo gone",
        "gone",
    );
}

#[test]
fn actions_that_share_a_log_run_and_store_none_of_it() {
    check(
        "rule a '' 'echo a >>log; : >a'; rule b '' 'echo b >>log; : >b'
         quietly -j2; rm a b log; build -j2; sort log; build; rm log; quietly; cat log; ls ../store/v1",
        "ran 2, restored 0; a; b; ran 0, restored 0; a; b; counts",
    );
}

#[test]
fn a_file_that_two_actions_write_at_once_is_stored_for_neither() {
    check(
        "wait='for n in `seq 3000`; do test -f ../$1 && break; sleep 0.02; done'; echo \"$wait\" >await
         rule a '' 'echo a >both; echo >../one; sh await two; : >a'
         rule b '' 'sh await one; echo b >both; echo >../two; : >b'
         quietly -j2; grep -c 'both was written by another action at the same time\\|changed while' ../log",
        "2",
    );
}

#[test]
fn a_changed_or_shared_side_file_is_made_again() {
    check(
        "rule out '' 'echo h >side; : >out'; quietly; echo junk >side; build; cat side",
        "ran 0, restored 1; h",
    );
    check(
        "rule a a.in 'cp a.in y; echo >a'; rule b a 'echo 2 >y; echo >b'
         echo 1 >a.in; quietly; build; echo 3 >a.in; quietly; cat y; build",
        "ran 0, restored 0; 2; ran 0, restored 0",
    );
}

#[test]
fn a_replay_sets_the_times_that_the_action_would() {
    check(
        "rule out '' 'echo >f; mkdir d; touch -t 200101010000 f d; cp -p in copy; echo >new; : >out'
         echo >in; touch -d 2002-01-01 in; quietly; rm -r out f d copy new; touch -d 2003-01-01 in; build
         for f in f d copy; do date -r $f +%Y; done; test new -nt rules && echo new",
        "ran 0, restored 1; 2001; 2001; 2003; new",
    );
}

#[test]
fn only_a_sparse_file_comes_back_sparse() {
    check(
        "rule out '' 'echo a >out; truncate -s 8M out; head -c 2000000 /dev/zero >full'
         quietly; cksum out >../sum; rm out full; build; cksum out | cmp - ../sum
         for f in out full; do test $(du -k $f | cut -f1) -lt 1000 && echo small || echo large; done",
        "ran 0, restored 1; small; large",
    );
}

#[test]
fn a_directory_is_not_half_removed_when_another_rule_has_a_file_in_it() {
    in_dialects(
        &["mamake"],
        "rule out '' 'mv a b; : >out'; rule a/later out 'mkdir -p a; : >a/later'
         mkdir a; echo mine >a/f; quietly; mv b/f a; rm -r b out; quietly; cat b/f",
        "mine",
    );
}

#[test]
fn the_first_cached_build_leaves_a_shipped_file_alone() {
    in_dialects(
        &["mamake", "bmake"],
        "echo >in; touch -d 2001-01-01 in; echo shipped >gen; rule gen in 'cat in hidden >gen'; echo 1 >hidden
         build; build; cat gen; echo >>in; build; echo 2 >hidden; build",
        "ran 0, restored 0; ran 0, restored 0; shipped; ran 1, restored 0; ran 1, restored 0",
    );
}

#[test]
fn an_archive_is_left_alone_when_no_member_was_remade() {
    in_dialects(
        &["mamake"],
        "rule conf.h conf.in 'grep -v ^# conf.in >conf.h'; rule x.o conf.h 'cp conf.h x.o'
         rule lib.a x.o 'ar rc lib.a %{?}'; echo x >conf.in; quietly
         for n in 1 2; do echo '#' >>conf.in; build; done; echo y >conf.in; build; ar p lib.a",
        "ran 1, restored 0; ran 1, restored 0; ran 3, restored 0; y",
    );
}

#[test]
fn verifying_names_just_the_results_that_differ() {
    check(
        "rule dice '' 'od -N8 /dev/urandom >dice'; rule same '' 'echo >same'; quietly; rm dice same
         build --cache-verify; grep -o '[a-z]* differs from what the cache' ../log; rm same; build --cache-verify",
        "failed; ran 2, restored 0; dice differs from what the cache; ran 1, restored 0",
    );
}

#[test]
fn an_edit_of_a_side_file_is_not_lost() {
    check(
        "rule out '' 'echo made >side; : >out'; quietly; echo mine >side; quietly
         said 'a copy is in .mamake/edited/'; cat side .mamake/edited/*",
        "said a copy is in .mamake/edited/; made; mine",
    );
}

#[test]
fn an_action_that_can_run_only_once_is_not_repeated_for_a_variable_or_an_edit() {
    check(
        "rule d '' 'mkdir d'; echo a >f; rule out '' 'sed -i s/a/aa/ f; : >out'; quietly
         export LANG=C.UTF-8; echo b >>f; build; cat f",
        "ran 0, restored 0; aa; b",
    );
}

#[test]
fn what_a_replay_could_not_repeat_is_not_stored() {
    for (action, reason) in [
        ("test out -nt rules; : >out", "compares times with -nt"),
        ("ls -t >out", "ls -t, which compares times"),
        (
            ": >out; python3 -Sc \"import os, sys; os.setxattr(*sys.argv[1:], bytes(1))\" out user.a || chown 1 out",
            "extended attributes",
        ),
    ] {
        let script = format!("rule out '' '{action}'; quietly; said '{reason}'");
        in_dialects(&["mamake"], &script, &format!("said {reason}"));
    }
}

#[test]
fn a_replayed_directory_inherits_the_group_bit() {
    check(
        "mkdir d; rule out '' 'mkdir -p d/e; : >out'; quietly; rm -r out d/e; chmod g+s d; build; test -g d/e && echo set",
        "ran 0, restored 1; set",
    );
}

#[test]
fn a_target_with_a_force_prerequisite_runs_every_time() {
    in_dialects(
        &["bmake"],
        "rule out FORCE 'date +%N >out'; echo FORCE: >>Makefile; quietly; build",
        "ran 1, restored 0",
    );
}

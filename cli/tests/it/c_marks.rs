//! A pass and a point each need evidence, and fixing a mistake never lowers a mark.

use std::collections::BTreeMap;

use crate::{
    c_solutions::{Mistake, mistakes, solution, write_tree},
    support::Desk,
};

impl Desk {
    /// The marks of the solutions in `class`, by the built-in rubric.
    fn marks_in_c(&self) -> BTreeMap<String, f64> {
        self.shell("schedlab grade class/* --rubric pintos")
            .exits(0);
        let mark = |score: &String| {
            score
                .split_once('=')
                .map(|(name, mark)| (name.into(), mark.parse().unwrap_or(0.0)))
                .unwrap()
        };
        self.scores().iter().map(mark).collect()
    }

    /// The rules that have earned `student` their points, as `junit.xml` has them.
    fn kept_rules(&self, student: &str) -> Vec<&'static str> {
        let report = self.read("grades/junit.xml");
        let has_passed = |key: &&str| {
            let opening = format!("<testcase name=\"{key}\" classname=\"{student}.");
            report
                .split_once(&opening)
                .expect(key)
                .1
                .split('>')
                .next()
                .unwrap()
                .ends_with('/')
        };
        sched_judge::pintos::rules()
            .map(|rule| rule.key())
            .filter(has_passed)
            .collect()
    }
}

/// `SCHEDLAB_PAIRS` is how many pairs to try, as `scripts/test-mistake-pairs` sets it.
#[test]
fn a_second_mistake_never_raises_the_mark() {
    let (desk, all) = (Desk::new(), mistakes());
    let mut pairs: Vec<[usize; 2]> = (0..all.len())
        .flat_map(|later| (0..later).map(move |first| [first, later]))
        .collect();
    fastrand::Rng::with_seed(1).shuffle(&mut pairs);
    let position = |it: &str| all.iter().position(|mistake| mistake.it == it).unwrap();
    pairs.insert(
        0,
        [
            "cannot be raised while it holds a lock",
            "will not raise a priority",
        ]
        .map(position),
    );
    let files = |some: &[usize]| {
        solution(
            &[],
            &some
                .iter()
                .map(|&each| &all[each])
                .collect::<Vec<&Mistake>>(),
        )
    };
    pairs.retain(|pair| files(pair).is_some());
    pairs.truncate(std::env::var("SCHEDLAB_PAIRS").map_or(2, |count| count.parse().unwrap()));
    let name = |some: &[usize]| {
        format!(
            "m{}",
            some.iter()
                .map(usize::to_string)
                .collect::<Vec<_>>()
                .join("-")
        )
    };
    for some in pairs
        .iter()
        .flat_map(|pair| [&pair[..], &pair[..1], &pair[1..]])
    {
        write_tree(
            &desk.path(&format!("class/{}", name(some))),
            &files(some).unwrap(),
        );
    }
    let marks = desk.marks_in_c();
    let mut raised = Vec::new();
    for pair in &pairs {
        for (alone, added) in [(pair[0], pair[1]), (pair[1], pair[0])] {
            assert!(
                !desk
                    .kept_rules(&name(&[alone]))
                    .contains(&&*all[alone].rule),
                "{}",
                all[alone].it
            );
            let (before, after) = (marks[&name(&[alone])], marks[&name(pair)]);
            if after > before {
                raised.push(format!(
                    "one that {} has {before}, and {after} if it also {}",
                    all[alone].it, all[added].it
                ));
            }
        }
    }
    assert!(raised.is_empty(), "{raised:#?}");
}

#[test]
fn a_part_whose_kernel_does_not_boot_fails_though_an_earlier_part_has_the_same_rule() {
    let desk = Desk::new();
    desk.wrong_tree("x", "signals a condition that has no waiter");
    desk.edit(
        "x/threads/thread.c",
        "void thread_start(void) {",
        "void thread_start(void) { ASSERT(!thread_mlfqs);",
    );
    let found = desk
        .run("hunt --pintos x --runs 250")
        .exits(1)
        .says("fail mlfqs: 0 of its 15 rules are kept");
    found
        .says("not judged, because `no-panic` is broken first")
        .says("Fix `no-panic` first");
}

#[test]
fn what_was_never_written_earns_no_points() {
    let desk = Desk::new();
    desk.tree("class/stubs", &[]);
    desk.write(
        "class/stubs/threads/bsd.c",
        "#include \"threads/thread.h\"\nint bsd_priority(struct thread *thread) { return thread->base; }\nvoid bsd_tick(int64_t now) {}\n\
         void thread_set_nice(int nice) {}\nint thread_get_nice(void) { return 0; }\n\
         int thread_get_recent_cpu(void) { return 0; }\nint thread_get_load_avg(void) { return 0; }\n",
    );
    // Priorities are done in thread.c, and synch.c is as it was handed out.
    desk.wrong_tree("class/synch", "never donates");
    for place in ["an up", "a release", "a signal"] {
        desk.edit(
            "class/synch/threads/synch.c",
            &format!("give_way(); /* after {place} */"),
            "",
        );
    }
    desk.edit(
        "class/synch/threads/synch.c",
        "woken = highest(waiters)",
        "woken = QUEUED(list_front(waiters))",
    );
    desk.edit(
        "class/synch/threads/synch.c",
        "refresh(thread); /* for the waiters that remain */",
        "",
    );
    desk.marks_in_c();
    let of_part = |student: &str, part: sched_launch::Part| {
        let kept = desk.kept_rules(student);
        let rules = sched_judge::pintos::rules()
            .filter(|&rule| sched_judge::pintos::part_of(rule) == Some(part));
        rules
            .map(|rule| rule.key())
            .filter(|key| kept.contains(key))
            .collect::<Vec<_>>()
    };
    assert_eq!(of_part("stubs", sched_launch::Part::Mlfqs), [""; 0]);
    assert_eq!(of_part("stubs", sched_launch::Part::Locks).len(), 12);
    assert_eq!(of_part("synch", sched_launch::Part::Locks), [""; 0]);
    let kept = desk.kept_rules("synch");
    assert!(
        kept.contains(&"highest-runs") && !kept.contains(&"unblocking-preempts"),
        "{kept:?}"
    );
}

#[test]
fn a_handler_may_compare_a_sleeper_before_it_works_out_new_priorities() {
    let desk = Desk::new();
    desk.tree("x", &["WAKES_BEFORE_LOAD", "WAITS_FOR_SLICE_END"]);
    // A `fix_round` that takes negative numbers towards zero, as a course hands it out.
    desk.edit("x/threads/bsd.c", "(value < 0 ? -ONE : ONE) / 2", "ONE / 2");
    desk.run("hunt --pintos x --part mlfqs").exits(0);
}

#[test]
fn a_regrade_says_when_the_same_work_gets_another_mark() {
    let desk = Desk::new();
    desk.wrong_tree("class/ann", "wakes a tick late");
    desk.write("rubric.toml", "language = \"c\"\n[[section]]\nname = \"all\"\nweight = 10\ncases = [{ file = \"case.toml\", points = 1 }]\n");
    let case = "[[thread]]\nname = \"main\"\nsteps = \"sleep 3\"\n";
    desk.write("case.toml", case);
    let first = desk.run("grade class/ann --rubric rubric.toml").exits(0);
    assert!(!first.out.contains("CHANGED"), "{}", first.out);
    desk.write(
        "case.toml",
        format!("{case}[expect]\nwoke = {{ main = [3] }}\n"),
    );
    desk.run("grade class/ann --rubric rubric.toml")
        .exits(0)
        .says("CHANGED")
        .says("ann: 10.00 -> 0.00");
}

#[test]
fn a_character_that_xml_forbids_stays_out_of_the_report() {
    let desk = Desk::new();
    desk.tree("class/ann", &[]);
    desk.edit(
        "class/ann/threads/synch.c",
        "give_way(); /* after a signal */",
        "PANIC(\"odd \u{ffff}\u{fffe}\u{1} text\");",
    );
    desk.write("rubric.toml", "language = \"c\"\n[[section]]\nname = \"all\"\nweight = 10\ncases = [{ name = \"priority-condvar\", points = 1 }]\n");
    desk.run("grade class/ann --rubric rubric.toml").exits(0);
    assert!(desk.read("grades/junit.xml").contains("odd \u{fffd}"));
    desk.shell("python3 -c 'import xml.dom.minidom as dom; dom.parse(\"grades/junit.xml\")'")
        .exits(0);
}

//! A pass and a point each need evidence.

use crate::support::Desk;

impl Desk {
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

#[test]
fn a_rule_that_only_the_instructors_case_shows_broken_loses_its_points() {
    let desk = Desk::new();
    desk.tree("class/right", &[]);
    desk.tree("class/late", &[]);
    desk.edit(
        "class/late/devices/timer.c",
        "timer_ticks() + ticks",
        "timer_ticks() + ticks + 5 * (ticks == 777)",
    );
    desk.write(
        "long.toml",
        "[[thread]]\nname = 'main'\nsteps = 'sleep 777'\n[expect]\nwoke = { main = [777] }\n",
    );
    desk.write(
        "rubric.toml",
        "language = 'c'\nruns = 50\n[[section]]\nname = 'all'\nweight = 7\ncases = [{ file = 'long.toml', points = 1 }, \
         { rule = 'sleepers-wake', points = 2 }, { rule = 'sleep-long-enough', points = 4 }]\n",
    );
    desk.run("grade class/late class/right --rubric rubric.toml")
        .exits(0);
    assert_eq!(desk.scores(), ["late=4.00", "right=7.00"]);
    let report = desk.read("grades/junit.xml");
    assert!(
        report.contains("the case `long` shows it broken"),
        "{report}"
    );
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
    desk.shell("schedlab grade class/* --rubric pintos")
        .exits(0);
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
fn locks_that_know_no_priorities_still_synchronise() {
    let desk = Desk::new();
    let not_done = [
        "has a ready queue in order of arrival",
        "does not yield to a new thread",
        "does not yield after an up",
        "does not yield after a release",
        "does not yield after a signal",
        "lets a woken sleeper wait for the slice",
        "wakes the first waiter of a semaphore",
        "never donates",
    ];
    desk.tree_with_mistakes("x", &not_done);
    desk.edit(
        "x/threads/synch.c",
        "refresh(thread); /* for the waiters that remain */",
        "",
    );
    desk.write("crowded.toml", include_str!("../crowded-lock.toml"));
    desk.run("run crowded.toml --pintos x --referee")
        .exits(1)
        .says("donates its priority to the holder.\n  should: when g returns from lock_acquire");
    desk.edit(
        "x/threads/synch.c",
        "&lock->in_held);",
        "&lock->in_held); if (thread->base == 30 && list_size(&thread->held) == 2) thread->priority = 63;",
    );
    let too_high = desk.run("run crowded.toml --pintos x --referee").exits(1);
    assert!(
        !too_high.out.contains("A lock has one holder"),
        "{}",
        too_high.out
    );
    too_high.says("it is 63");
}

#[test]
fn sleepers_that_are_woken_only_at_a_switch_break_one_rule() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    desk.edit(
        "x/devices/timer.c",
        "    if (!WAKES_BEFORE_LOAD)\n        wake_sleepers();\n",
        "",
    );
    desk.edit("x/devices/timer.c", "give_way(); /* to a sleeper */", "");
    desk.edit(
        "x/devices/timer.c",
        "void timer_init(void) {",
        "void wake_at_switch(void) { if (now > 0) wake_sleepers(); }\nvoid timer_init(void) {",
    );
    desk.edit(
        "x/threads/thread.c",
        "struct thread *next = list_empty(&ready)",
        "void wake_at_switch(void);\nwake_at_switch();\nstruct thread *next = list_empty(&ready)",
    );
    let found = desk.run("hunt --pintos x --part ready").exits(1);
    assert_eq!(found.rules(), ["waking-preempts"], "{}", found.out);
}

#[test]
fn a_donation_that_ends_at_a_later_release_breaks_one_rule() {
    let desk = Desk::new();
    desk.wrong_tree("x", "keeps a donation until its last lock goes");
    // It yields only to a waiter that it has woken, which is enough if donations end on time.
    desk.edit(
        "x/threads/synch.c",
        "    let_go(lock);\n    intr_set_level(level);\n",
        "    bool wakes = !list_empty(&lock->waiters);\n    let_go(lock);\n    intr_set_level(level);\n    if (wakes)\n",
    );
    let found = desk.run("hunt --pintos x --part locks --runs 250").exits(1);
    assert_eq!(found.rules(), ["donation-ends"], "{}", found.out);
}

#[test]
fn races_are_not_judged_where_a_tick_lets_no_equal_in() {
    let desk = Desk::new();
    desk.tree_with_mistakes(
        "x",
        &["never ends a slice", "tests a semaphore before it masks"],
    );
    let found = desk.run("hunt --pintos x --part ready --runs 50").exits(1);
    let line = found
        .out
        .lines()
        .find(|line| line.contains("because `round-robin` is broken first"));
    assert!(
        line.is_some_and(|line| line.contains("no-race")),
        "{}",
        found.out
    );
}

#[test]
fn a_donation_that_goes_round_a_deadlock_for_ever_is_not_judged() {
    let desk = Desk::new();
    desk.wrong_tree("x", "gives a new holder nothing");
    desk.run("run deadlock --pintos x --referee")
        .exits(1)
        .says("the kernel hangs")
        .says("the referee finds no rule broken")
        .says("not judged: the kernel fails in a deadlock");
}

#[test]
fn a_try_that_fails_on_a_free_lock_is_not_laid_to_donation() {
    let desk = Desk::new();
    desk.tree_with_mistakes(
        "x",
        &[
            "lets lock_try_acquire fail on a free lock",
            "does not count a tried lock as held",
        ],
    );
    let found = desk.run("hunt --pintos x --part locks").exits(1);
    assert_eq!(found.rules(), ["tried-lock-donates", "synchronisation"]);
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

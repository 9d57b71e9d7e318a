//! Jumping from event to event gives the trace that ticking does, at a cost that follows the events.

use fastrand::Rng;
use sched_core::PolicyRole;
use sched_policies::{Selection, assemble, layout_of, mobility_of, policies};
use sched_scenario::{Interpreter, Next, Script};

use crate::{cpus::choice, random, thread, watch};

/// The trace, and how many timer interrupts it took.
fn simulate(
    cpus: usize,
    balance: &str,
    flags: &str,
    parts: &[String],
    jumps: bool,
) -> (String, u64) {
    let mut interrupts = 0;
    let simulated = watch(parts, |program, viewed| {
        let mut scheduler = assemble(
            &choice(cpus, balance, flags),
            &Selection::build,
            None,
            viewed,
        )
        .unwrap();
        let mut interpreter = Interpreter::new(program.clone());
        loop {
            match interpreter.step(&mut scheduler) {
                Next::Step(_) => {}
                Next::Create => {
                    let new = interpreter.new_thread(scheduler.now());
                    assert_ne!(interpreter.create(&mut scheduler, new), Next::End);
                }
                Next::Tick => {
                    interpreter.skip_quiet_ticks(&mut scheduler, if jumps { 1 } else { u64::MAX });
                    interpreter.tick(&mut scheduler);
                    interrupts += 1;
                }
                Next::End => break,
            }
        }
    });
    (simulated.text, interrupts)
}

/// Threads of unlike weights, deadlines and affinities, with all times multiplied by `scale`.
fn bursts(seed: u64, scale: u64) -> Vec<String> {
    let rng = &mut Rng::with_seed(seed);
    let one = |index| {
        let cpus = ["", "", "; cpus = [0]", "; cpus = [0, 1]"][rng.usize(..4)];
        let keys = format!(
            "start = {}; nice = {}; priority = {}; deadline = {}{cpus}",
            scale * rng.u64(..40),
            rng.i8(-6..=6),
            rng.u8(28..34),
            scale * rng.u64(50..400)
        );
        let [work, held, nap] = [60, 9, 50].map(|most| scale * rng.u64(1..most));
        thread(
            &format!("t{index}"),
            &keys,
            &format!("repeat 4; work {work}; acquire l; work {held}; release l; sleep {nap}; end"),
        )
    };
    (0..2 + seed % 7).map(one).collect()
}

fn ready_policies() -> impl Iterator<Item = &'static str> {
    policies(PolicyRole::Ready).iter().map(|policy| policy.name)
}

#[test]
fn jumping_and_ticking_give_one_trace() {
    let settings = [
        "",
        "",
        "no_preempt=1",
        "keep_place=1",
        "boost=17 age=3 latency=50 request=9 interval=7",
        "boost=3 keep_age=1 order30=3 order31=2",
        "strict_order=1 boost=45",
        "lone_stays=1 whole_slices=1",
        "stay=1 fresh_slice=1 allotment=3",
        "linux=1 wakeup_granularity=2 at_zero=1 expired_first=1 order1=3",
        "real_time=30 keep_place=1",
        "sleep=wheel",
        "sleep=busy-wait",
    ];
    for (ready, seed) in ready_policies().flat_map(|ready| (0..330).map(move |seed| (ready, seed)))
    {
        let rng = &mut Rng::with_seed(seed);
        let (cpus, balance) = (
            [1, 1, 2, 4][rng.usize(..4)],
            ["static", "steal", "weighted", "global", "wake-idle"][rng.usize(..5)],
        );
        let cost = [
            if cpus == 1 { "switch" } else { "migration" },
            ["=0", "=0", "=5"][rng.usize(..3)],
        ]
        .concat();
        let flags = format!(
            "ready={ready} slice={} {cost} {}",
            [0, 1, 4, 7, 25][rng.usize(..5)],
            settings[seed as usize % settings.len()]
        );
        if layout_of::<Script>(balance)
            .obstacle(mobility_of::<Script>(ready))
            .is_none()
        {
            let parts = if seed % 3 == 0 {
                vec![random::scenario(seed)]
            } else {
                bursts(seed, 1)
            };
            let [jumped, ticked] =
                [true, false].map(|jumps| simulate(cpus, balance, &flags, &parts, jumps).0);
            assert!(
                jumped == ticked,
                "seed {seed}, {cpus} CPUs, {balance}, {flags}"
            );
        }
    }
}

#[test]
fn times_a_thousand_times_as_long_take_about_as_many_interrupts() {
    for (ready, cpus) in ready_policies()
        .filter(|&ready| ready != "mlfqs")
        .flat_map(|ready| [(ready, 1), (ready, 4)])
    {
        let flags = |scale: u64| {
            format!(
                "ready={ready} slice={} boost={} age={}",
                4 * scale,
                100 * scale,
                10 * scale
            )
        };
        let (_, ticks) = simulate(cpus, "steal", &flags(1), &bursts(6, 1), false);
        let (_, interrupts) = simulate(cpus, "steal", &flags(1_000), &bursts(6, 1_000), true);
        assert!(
            interrupts < ticks * 3 / 2,
            "{ready} on {cpus}: {interrupts} against {ticks}"
        );
    }
}

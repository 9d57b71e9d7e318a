//! What must hold of every scenario, tried on seeded random ones.

use std::collections::HashMap;

use sched_core::{Event, Object, ObjectKind, PolicyRole, Priority, PriorityCause, WakeCause};
use sched_policies::policies;
use sched_scenario::Note;
use sched_trace::Item;

use crate::{random, simulate};

#[test]
fn all_blocking_sleep_policies_give_one_trace_under_every_ready_policy() {
    let mut outcomes = HashMap::new();
    for seed in 0..120 {
        for ready in policies(PolicyRole::Ready).iter().map(|policy| policy.name) {
            let run = |sleep| {
                simulate(
                    &format!("ready={ready} sleep={sleep}"),
                    &[random::scenario(seed)],
                )
            };
            // `countdown` needs every tick, so this also shows that jumping over ticks changes nothing.
            let reference = run("countdown");
            for sleep in ["heap", "wheel", "sorted-list"] {
                assert_eq!(
                    run(sleep).text,
                    reference.text,
                    "seed {seed}, {ready}, {sleep}"
                );
            }
            for outcome in [reference.metrics.outcome, run("busy-wait").metrics.outcome] {
                *outcomes.entry(outcome).or_insert(0) += 1;
            }
        }
    }
    assert!(
        outcomes.len() == 2 && outcomes["finished"] > 200 && outcomes["deadlock"] > 200,
        "{outcomes:?}"
    );
}

#[test]
fn priority_equals_bitmap() {
    for seed in 0..500 {
        let text = |ready| {
            simulate(
                &format!("ready={ready} slice={}", seed % 5),
                &[random::scenario(seed)],
            )
            .text
        };
        assert_eq!(text("priority"), text("bitmap"), "seed {seed}");
    }
}

/// Who holds and wants what, from the events alone.
#[derive(Default)]
struct Model {
    running: usize,
    base: Vec<Priority>,
    reported: Vec<Priority>,
    wants: HashMap<usize, Object>,
    holders: HashMap<Object, usize>,
}

impl Model {
    fn follow(&mut self, event: Event) {
        match event {
            Event::Create { priority, .. } => {
                self.base.push(priority);
                self.reported.push(priority);
            }
            Event::Switch { to: Some(id), .. } => self.running = id.0 as usize,
            Event::SetPriority(priority) => self.base[self.running] = priority,
            Event::Priority { thread, to, .. } => self.reported[thread.0 as usize] = to,
            Event::Block {
                on: Some(object), ..
            } => drop(self.wants.insert(self.running, object)),
            Event::Take(object) => drop(self.holders.insert(object, self.running)),
            Event::Give(object) => drop(self.holders.remove(&object)),
            Event::Wake { thread, cause } => {
                self.wants.remove(&(thread.0 as usize));
                if let WakeCause::Given(object) = cause {
                    self.holders.insert(object, thread.0 as usize);
                }
            }
            _ => {}
        }
    }

    fn effective(&self) -> Vec<Priority> {
        let mut effective = self.base.clone();
        for _ in &self.base {
            for (&waiter, lock) in self
                .wants
                .iter()
                .filter(|(_, object)| object.kind == ObjectKind::Lock)
            {
                effective[self.holders[lock]] =
                    effective[self.holders[lock]].max(effective[waiter]);
            }
        }
        effective
    }
}

#[test]
fn effective_priority_is_right_after_every_event() {
    let mut donations = 0;
    for (seed, ready) in (0..600).zip(["priority", "fifo"].into_iter().cycle()) {
        let run = simulate(&format!("ready={ready}"), &[random::scenario(seed)]);
        let mut model = Model::default();
        for (tick, item) in run.recording.items() {
            // An event and the hand-over and changes of priority that it causes are one moment.
            match item {
                Item::Event(Event::Priority { cause, .. }) => {
                    donations += u32::from(cause == PriorityCause::Donation)
                }
                Item::Event(Event::Wake {
                    cause: WakeCause::Given(_),
                    ..
                })
                | Item::Note(Note::Declared(_)) => {}
                _ => assert_eq!(
                    model.reported,
                    model.effective(),
                    "seed {seed}, tick {tick}, before {item:?}"
                ),
            }
            if let Item::Event(event) = item {
                model.follow(event);
            }
        }
    }
    assert!(donations > 1000, "{donations}");
}

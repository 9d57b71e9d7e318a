//! Balancers that break their contract.

use sched_core::{Balancer, Cpus, Scheduler, ThreadRef};
use sched_policies::{locks::Inherit, ready::Bitmap, sleep::Heap};
use sched_scenario::Script;

use crate::{thread, watch};

struct Rogue(&'static str);

impl Balancer<Script> for Rogue {
    fn place(&mut self, _: &ThreadRef<Script>, cpus: &Cpus<'_, Script>) -> usize {
        if self.0 == "beyond" { cpus.count() } else { 0 }
    }

    fn select_cpu(
        &mut self,
        _: &ThreadRef<Script>,
        previous: usize,
        _: &Cpus<'_, Script>,
    ) -> usize {
        if self.0 == "waking" { 7 } else { previous }
    }

    fn steal(&mut self, _: usize, cpus: &Cpus<'_, Script>) -> Option<ThreadRef<Script>> {
        match self.0 {
            "running" => cpus.running(0).cloned(),
            "bound" => cpus.ready(0).next().cloned(),
            _ => None,
        }
    }

    fn rebalance(&mut self, cpus: &Cpus<'_, Script>) -> Option<(ThreadRef<Script>, usize)> {
        (0..2)
            .find_map(|cpu| Some((cpus.ready(cpu).last()?.clone(), 1 - cpu)))
            .filter(|_| self.0 != "waking")
    }
}

#[test]
fn the_core_distrusts_a_balancer() {
    for (trick, keys, fault) in [
        ("beyond", "", "sent t0 to CPU 2"),
        ("running", "", "moved t0, which is running"),
        (
            "bound",
            "cpus = [0]",
            "sent t1 to CPU 1, where it may not run",
        ),
        ("waking", "", "sent t0 to CPU 7"),
        ("restless", "", "never stops moving threads"),
    ] {
        let run = watch(
            &[thread(
                "t",
                &format!("count = 2; {keys}"),
                "work 5; sleep 1",
            )],
            |program, viewed| {
                let scheduler = Scheduler::new(
                    (Bitmap::default(), Heap::default(), Inherit::default()),
                    4,
                    viewed,
                );
                sched_sim::run_on(
                    program,
                    scheduler.with_cpus(vec![Bitmap::default()], Box::new(Rogue(trick)), 0),
                )
            },
        );
        assert!(
            run.ending.contains("the balance policy") && run.ending.contains(fault),
            "{}",
            run.ending
        );
    }
}

//! EEVDF in terms of lag alone. The real policy keeps virtual runtimes and their mean instead.

use sched_core::{Enqueue, EnqueueReason, Tick};

use super::{Exact, Handle, Model, exact, id, is_below, judge};

struct Client {
    /// The CPU time that it is owed.
    lag: Exact,
    /// `None` while it is not runnable.
    weight: Option<Exact>,
    left: u64,
}

struct Eevdf {
    clients: Vec<Client>,
    request: u64,
    /// Whether it follows `pick_eevdf`, `check_preempt_wakeup_fair` and `yield_task_fair` of Linux 6.12.
    is_linux: bool,
    /// Those that have joined since the last tick or pick.
    joined: Vec<usize>,
}

fn weight(thread: &Handle) -> Exact {
    exact(super::weight(thread))
}

/// A thousandth of a tick of the heaviest thread.
fn margin() -> Exact {
    exact(88_761_000).recip()
}

impl Eevdf {
    /// Shares `ticks` of lag among the runnable threads by weight, and says whether there are any.
    fn share(&mut self, ticks: &Exact) -> bool {
        let all: Exact = self
            .clients
            .iter()
            .filter_map(|client| client.weight.as_ref())
            .sum();
        for client in &mut self.clients {
            if let Some(weight) = &client.weight {
                client.lag += ticks * weight / &all;
            }
        }
        all > exact(0)
    }

    fn leave(&mut self, id: usize) {
        self.clients[id].weight = None;
        self.share(&self.clients[id].lag.clone());
    }

    fn join(&mut self, thread: &Handle) {
        if !self.share(&-&self.clients[id(thread)].lag) {
            self.clients[id(thread)].lag = exact(0);
        }
        self.clients[id(thread)].weight = Some(weight(thread));
    }

    /// From the virtual time of now.
    fn deadline(&self, id: usize) -> Exact {
        let client = &self.clients[id];
        (exact(client.left) - &client.lag) / client.weight.as_ref().unwrap()
    }

    fn is_eligible(&self, id: usize) -> Option<bool> {
        let client = &self.clients[id];
        is_below(
            &exact(0),
            &(&client.lag / client.weight.as_ref().unwrap()),
            &margin(),
        )
    }

    fn has_better(&self, queue: &[Handle], than: usize) -> Option<bool> {
        let is_better = |other| {
            (
                self.is_eligible(other),
                is_below(&self.deadline(other), &self.deadline(than), &margin()),
            )
        };
        let others: Vec<_> = queue
            .iter()
            .map(id)
            .filter(|&other| other != than)
            .map(is_better)
            .collect();
        if others.contains(&(Some(true), Some(true))) {
            return Some(true);
        }
        others
            .iter()
            .all(|&(eligible, earlier)| eligible == Some(false) || earlier == Some(false))
            .then_some(false)
    }
}

impl Model for Eevdf {
    fn choices(&mut self, queue: &[Handle], _: Tick) -> Vec<usize> {
        let may_run = |&id: &usize| {
            self.is_eligible(id) != Some(false) && self.has_better(queue, id) != Some(true)
        };
        queue.iter().map(id).filter(may_run).collect()
    }

    fn outranks(&mut self, queue: &[Handle], running: &Handle, _: Tick) -> Option<bool> {
        if !self.is_linux {
            return self.has_better(queue, id(running));
        }
        let picks = self.choices(queue, Tick(0));
        let is_any_sure = queue
            .iter()
            .any(|other| self.is_eligible(id(other)) == Some(true));
        match (
            self.is_eligible(id(running)),
            picks
                .iter()
                .filter(|pick| self.joined.contains(pick))
                .count(),
        ) {
            (Some(true), _) | (_, 0) => Some(false),
            (Some(false), joined) if joined == picks.len() && is_any_sure => Some(true),
            _ => None,
        }
    }

    fn slice(&self, thread: &Handle, _: u64) -> u64 {
        self.clients[id(thread)].left
    }

    fn created(&mut self, _: &Handle, _: Option<&Handle>) {
        self.clients.push(Client {
            lag: exact(0),
            weight: None,
            left: 0,
        });
    }

    fn enqueued(&mut self, thread: &Handle, cx: Enqueue) {
        if cx.reason.joins() {
            self.join(thread);
            self.joined.push(id(thread));
        }
        if self.is_linux && cx.reason == EnqueueReason::Yielded {
            let is_alone = self
                .clients
                .iter()
                .filter(|client| client.weight.is_some())
                .count()
                == 1;
            let left = self.clients[id(thread)].left;
            if !is_alone && self.clients[id(thread)].lag >= exact(0) {
                self.share(&exact(left));
                self.clients[id(thread)].lag -= exact(left);
            } else if left > 0 {
                return;
            }
        }
        if cx.reason != EnqueueReason::Preempted {
            self.clients[id(thread)].left = self.request;
        }
    }

    fn picked(&mut self, _: Option<&Handle>) {
        self.joined.clear();
    }

    fn ticked(&mut self, _: &[Handle], running: Option<&Handle>, _: Tick) {
        self.joined.clear();
        let Some(running) = running else { return };
        self.share(&exact(1));
        self.clients[id(running)].lag -= exact(1);
        self.clients[id(running)].left -= 1;
    }

    fn niced(&mut self, thread: &Handle) {
        self.leave(id(thread));
        self.join(thread);
    }

    fn stopped(&mut self, thread: &Handle) {
        self.leave(id(thread));
        let (lag, limit) = (&mut self.clients[id(thread)].lag, exact(2 * self.request));
        *lag = lag.clone().clamp(-&limit, limit);
    }
}

#[test]
fn the_earliest_deadline_among_those_with_no_debt_runs() {
    for is_linux in [false, true] {
        judge(
            &format!("ready=eevdf linux={}", u8::from(is_linux)),
            |request| Eevdf {
                clients: Vec::new(),
                request,
                is_linux,
                joined: Vec::new(),
            },
        );
    }
}

//! Who runs, who wakes and in which order: rules 3 to 8 and 12 of `docs/scenarios.md`.

use std::cmp::Reverse;

use sched_core::{EnqueueReason, Object, Tick};
use sched_locale::{tr, tr_str};

use super::{Check, Referee, Rule};

impl Referee<'_> {
    fn next_turn(&mut self) -> u64 {
        self.turns += 1;
        self.turns
    }

    pub(super) fn make_ready(&mut self, index: usize) {
        self.leave_ready_queue(index);
        let turn = self.next_turn();
        self.threads[index].ready_turn = Some(turn);
        self.ready
            .insert((-self.threads[index].priority, turn), index);
    }

    /// Says whether it was in the queue.
    pub(super) fn leave_ready_queue(&mut self, index: usize) -> bool {
        let thread = &mut self.threads[index];
        let key = thread
            .ready_turn
            .take()
            .map(|turn| (-thread.priority, turn));
        key.and_then(|key| self.ready.remove(&key)).is_some()
    }

    pub(super) fn pick(&mut self, picked: usize) {
        if let Some(&first) = self.ready.values().next().filter(|&&first| first != picked) {
            let (rule, why) = match self.threads[first].priority == self.threads[picked].priority {
                true => (
                    Rule::EqualsTakeTurns,
                    tr_str!(", having been ready at that priority for longer"),
                ),
                false => (Rule::HighestRuns, ""),
            };
            let expected = tr!("{} runs{why}", self.ranked(first));
            self.go_on(self.broken(rule, expected, tr!("{} is picked", self.ranked(picked))));
        }
        self.leave_ready_queue(picked);
        (self.running, self.slice_began) = (Some(picked), self.now);
    }

    fn outranker(&self, running: usize) -> Option<usize> {
        let first = *self.ready.values().next()?;
        (self.threads[first].priority > self.threads[running].priority).then_some(first)
    }

    fn slice_is_over(&self) -> bool {
        self.rules.slice != 0 && self.now.since(self.slice_began) >= self.rules.slice
    }

    pub(super) fn keep(&self, running: usize) -> Check {
        let actual = || tr!("{} keeps the CPU", self.ranked(running));
        match self.outranker(running) {
            Some(first) => self.broken(
                Rule::Preemption,
                tr!("{} takes the CPU", self.ranked(first)),
                actual(),
            ),
            None if self.slice_is_over() => self.broken(
                Rule::Slice,
                tr!("the slice that began at tick {} is over", self.slice_began),
                actual(),
            ),
            None => Ok(()),
        }
    }

    pub(super) fn check_requeue(&self, running: usize, reason: EnqueueReason) -> Check {
        if reason == EnqueueReason::Yielded
            || self.slice_is_over()
            || self.outranker(running).is_some()
        {
            return Ok(());
        }
        let expected = tr!("{} keeps the CPU", self.ranked(running));
        match self.ready.values().next() {
            Some(&first) if reason == EnqueueReason::Preempted => self.broken(
                Rule::Preemption,
                expected,
                tr!(
                    "it is preempted, though the best ready thread is {}",
                    self.ranked(first)
                ),
            ),
            _ => self.broken(
                Rule::Slice,
                expected,
                tr!(
                    "its slice ends after {} ticks",
                    self.now.since(self.slice_began)
                ),
            ),
        }
    }

    /// Time is jumped over only while nobody is ready, so a thread that runs is picked again
    /// whenever its slice ends.
    pub(super) fn skip(&mut self, ticks: u64) -> Check {
        self.check_ticks_may_be_skipped(ticks)?;
        let end = self.now.after(ticks);
        let used = end.since(self.slice_began).checked_rem(self.rules.slice);
        self.slice_began = Tick(end.0 - used.unwrap_or(0));
        Ok(())
    }

    fn start_timer(&mut self, index: usize, due: Tick) {
        let timer = (due, self.next_turn());
        self.threads[index].timer = Some(timer);
        self.timers.insert(timer, index);
    }

    pub(super) fn sleep(&mut self, sleeper: usize, until: Tick, polls: bool) -> Check {
        if polls {
            let expected = tr!("{} blocks until tick {until}", self.name(sleeper));
            return self.broken(
                Rule::SleepersBlock,
                expected,
                tr_str!("it stays ready and polls the clock, because `blocks` is false"),
            );
        }
        self.start_timer(sleeper, until);
        Ok(())
    }

    pub(super) fn wait(&mut self, waiter: usize, object: Object, until: Option<Tick>) {
        if let Some(until) = until {
            self.start_timer(waiter, until);
        }
        self.threads[waiter].waits_for = Some(object);
        self.waiters.entry(object).or_default().push(waiter);
        self.unsettled.extend(self.blocker(waiter));
    }

    /// Nothing that was due by `tick` may still be pending.
    pub(super) fn check_timers(&mut self, tick: Tick) -> Check {
        match self.timers.first_key_value() {
            Some((&(due, _), &late)) if due <= tick => {
                self.now = due;
                self.broken(
                    Rule::WakeOnTime,
                    tr!("{} wakes at tick {due}", self.name(late)),
                    tr_str!("it does not"),
                )
            }
            _ => Ok(()),
        }
    }

    pub(super) fn expire(&mut self, woken: usize) {
        if let Some(&first) = self.timers.values().next().filter(|&&first| first != woken) {
            let expected = tr!(
                "{} wakes first, having begun to wait earlier",
                self.name(first)
            );
            let actual = tr!("{} wakes first", self.name(woken));
            self.go_on(self.broken(Rule::WakeInOrder, expected, actual));
        }
        self.wake(woken);
    }

    pub(super) fn wake_waiter(&mut self, woken: usize, object: Object) {
        let waiters = self.waiters.get(&object).into_iter().flatten().copied();
        // Of several equal minima, this gives the first.
        let first = waiters.min_by_key(|&waiter| Reverse(self.threads[waiter].priority));
        if let Some(first) = first.filter(|&first| first != woken) {
            let expected = tr!("{} wakes {}", self.run.object(object), self.ranked(first));
            let actual = tr!("it wakes {}", self.ranked(woken));
            self.go_on(self.broken(Rule::WaiterOrder, expected, actual));
        }
        self.wake(woken);
        self.hand_over(object, Some(woken));
    }

    fn wake(&mut self, woken: usize) {
        self.unsettled.extend(self.blocker(woken));
        let thread = &mut self.threads[woken];
        if let Some(timer) = thread.timer.take() {
            self.timers.remove(&timer);
        }
        if let Some(waiters) = thread
            .waits_for
            .take()
            .and_then(|object| self.waiters.get_mut(&object))
        {
            waiters.retain(|&waiter| waiter != woken);
        }
        self.make_ready(woken);
    }
}

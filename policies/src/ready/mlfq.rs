mod places;
mod settings;

use places::Places;
use sched_core::{
    Accounting, CarriedState, Enqueue, EnqueueReason, Movable, PerThread, Priority, ReadyQueue,
    Tcb, Thread, ThreadRef, Tick,
};
use settings::{Order, Settings};

use crate::{levels::Levels, marked::Marked};

/// The multi-level feedback queue of *Operating Systems: Three Easy Pieces*, chapter 8.
///
/// 1. A higher level runs first, and preempts. Level 0, the top, shows as priority 63.
/// 2. Threads on one level take turns. Each level's slice is `growth` times that of the one above,
///    unless it has its own.
/// 3. A new thread starts at the top.
/// 4. A thread that has used `allotment` slices' worth of CPU on a level moves down, however often
///    it gave up the CPU meanwhile.
/// 5. Every `boost` ticks all threads go to the top with a fresh allotment. The running one gets a
///    full slice, unless its slice has just ended or a boost has renewed it before.
/// 6. The waiter on the highest level wakes first. `set_priority` and donation have no effect: the
///    boost is what gets a demoted lock holder going again.
///
/// Books differ, and these are off unless they are set:
///
/// 7. `lone_stays`: a thread moves down only at the end of a slice at which another is ready.
/// 8. `whole_slices`: a higher level does not preempt.
/// 9. `stay`: a thread that blocks gets a fresh allotment, which lets it game the policy.
/// 10. `strict_order`, as in the book's simulator: a thread keeps the rest of its slice when it is
///     preempted or blocks, and its place too when preempted. Within a tick, first a thread whose
///     slice ends goes to the back; then a boost moves up whole levels, the lowest first, and renews
///     every slice; then threads arrive; then threads wake.
/// 11. `io_bump`: as 10, but a thread that wakes goes to the very front of its level.
/// 12. `fresh_slice`: a thread that is preempted goes to the back of its level with a fresh allotment.
/// 13. `order`: a level may go by first come or by the least work ahead. It then has no slices, and nobody moves down from it.
pub struct Mlfq<T> {
    levels: Levels<T>,
    /// CPU time on the present level.
    used: PerThread<u64>,
    /// Who has run since the last boost. All others are at the top already, with nothing used.
    charged: Marked<T>,
    /// Whether a boost has renewed the running thread's slice.
    is_renewed: bool,
    places: Places,
    settings: Settings,
}

impl<T: Thread> Default for Mlfq<T> {
    fn default() -> Self {
        Self {
            levels: Levels::default(),
            used: PerThread::new(),
            charged: Marked::default(),
            is_renewed: false,
            places: Places::default(),
            settings: Settings::default(),
        }
    }
}

fn level<T>(thread: &Tcb<T>) -> u8 {
    Priority::MAX.get() - thread.priority().get()
}

fn work_ahead<T: Thread>(thread: &Tcb<T>, now: Tick) -> u64 {
    thread.data().work_ahead(now).unwrap_or(u64::MAX)
}

fn priority_of(level: u8) -> Priority {
    Priority::clamped(i64::from(Priority::MAX) - i64::from(level))
}

impl<T: Thread> Mlfq<T> {
    fn file(&mut self, thread: ThreadRef<T>) {
        self.levels
            .list_for(&thread)
            .insert_by_key(thread, |other| self.places.of(other));
    }

    /// Puts `thread` into its level, which goes by the least work ahead.
    #[cold]
    fn file_by_work(&mut self, thread: ThreadRef<T>, now: Tick) {
        self.levels
            .list_for(&thread)
            .insert_by_key(thread, |other| work_ahead(other, now));
    }

    /// Returns the level that the thread is then on.
    fn demote_if_due(&mut self, thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>) -> u8 {
        let allotted = self.settings.allotted(level(thread), cx.configured_slice());
        if allotted.is_none_or(|allotted| self.used[thread] < allotted) {
            return level(thread);
        }
        self.used[thread] = 0;
        cx.set_priority(thread, priority_of(level(thread) + 1));
        level(thread) + 1
    }

    /// Returns the level that the thread is then on.
    fn charge(&mut self, running: &ThreadRef<T>, cx: &mut Accounting<'_, T>) -> u8 {
        self.used[running] += 1;
        self.charged.insert(running);
        if self.settings.stay && running.data().work_ahead(cx.now()) == Some(0) {
            // It is about to block. A slice that ends as it does so still counts.
            let slice = self.settings.slice(level(running), cx.configured_slice());
            self.used[running] = if cx.slice_has_ended() { slice } else { 0 };
        }
        if self.settings.is_strict() && cx.slice_has_ended() {
            self.places.move_to_back(running, cx.now());
        }
        if self.settings.lone_stays {
            level(running)
        } else {
            self.demote_if_due(running, cx)
        }
    }

    /// Gives all below the top their places on it. `running` comes with its level.
    fn line_up(&mut self, running: Option<(&ThreadRef<T>, u8)>, cx: &mut Accounting<'_, T>) {
        for level in (1..=self.settings.lowest).rev() {
            let own = running
                .filter(|&(_, own)| own == level)
                .map(|(running, _)| &**running);
            let (first, last) = if cx.slice_has_ended() {
                (None, own)
            } else {
                (own, None)
            };
            for thread in first
                .into_iter()
                .chain(self.levels.at(priority_of(level)).iter())
                .chain(last)
            {
                self.places.move_to_back(thread, cx.now());
                cx.set_priority(thread, Priority::MAX);
            }
        }
    }

    fn boost_all(&mut self, cx: &mut Accounting<'_, T>) {
        for thread in self.charged.drain() {
            self.used[&thread] = 0;
            cx.set_priority(&thread, Priority::MAX);
        }
        if !cx.slice_has_ended()
            && (self.settings.is_strict() || !core::mem::replace(&mut self.is_renewed, true))
        {
            cx.restart_slice(self.settings.slice(0, cx.configured_slice()));
        }
    }
}

impl<T: Thread> ReadyQueue<T> for Mlfq<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        if self.settings.fresh_slice && cx.reason == EnqueueReason::Preempted {
            self.used[&thread] = 0;
        }
        if self.settings.order(level(&thread)) >= Order::ShortestJob {
            self.file_by_work(thread, cx.now);
        } else if self.settings.is_strict() {
            self.places.enter(&thread, cx, self.settings.io_bump);
            self.file(thread);
        } else {
            self.levels.enqueue(thread, cx);
        }
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        self.is_renewed = false;
        self.levels.pop()
    }

    fn outranks(&mut self, running: &ThreadRef<T>, now: Tick) -> bool {
        let first = || self.levels.at(running.priority()).front();
        let has_lost_place = match self.settings.order(level(running)) {
            Order::ShortestRemaining => {
                first().is_some_and(|first| work_ahead(first, now) < work_ahead(running, now))
            }
            Order::ShortestJob => false,
            _ => {
                self.settings.is_strict()
                    && first().is_some_and(|first| self.places.of(first) < self.places.of(running))
            }
        };
        !self.settings.whole_slices && (has_lost_place || self.levels.has_above(running.priority()))
    }

    fn on_priority_change(&mut self, thread: &ThreadRef<T>, old: Priority) {
        if self.settings.order(level(thread)) >= Order::ShortestJob {
            let thread = self.levels.remove(thread, old);
            return self.file_by_work(thread, Tick(0));
        }
        self.levels.relocate(thread, old);
    }

    fn waiter_rank(&self, thread: &ThreadRef<T>, _: Tick) -> i64 {
        thread.priority().into()
    }

    fn time_slice(&self, thread: &ThreadRef<T>, configured: u64) -> u64 {
        let (slice, used) = (
            self.settings.slice(level(thread), configured),
            self.used[thread],
        );
        match self.settings.allotted(level(thread), configured) {
            _ if self.settings.is_strict() => slice - used.checked_rem(slice).unwrap_or(0),
            Some(allotted) if used < allotted => slice.min(allotted - used),
            _ => slice,
        }
    }

    fn on_create(
        &mut self,
        thread: &ThreadRef<T>,
        _: Option<&ThreadRef<T>>,
        cx: &mut Accounting<'_, T>,
    ) {
        self.used.insert(thread, 0);
        self.charged.reserve(thread);
        if self.settings.is_strict() {
            self.places.make_room(thread);
        }
        cx.set_priority(thread, Priority::MAX);
    }

    fn on_tick(&mut self, cx: &mut Accounting<'_, T>) {
        let is_boost = cx.now().0.is_multiple_of(self.settings.boost);
        // The boost would undo the charge, except for where it leaves the thread in line.
        let running = cx
            .running()
            .filter(|_| !is_boost || self.settings.is_strict());
        let running = running.map(|running| (running, self.charge(running, cx)));
        if is_boost {
            if self.settings.is_strict() {
                self.line_up(running, cx);
            }
            self.boost_all(cx);
        }
    }

    fn on_slice_end(&mut self, thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>) {
        if self.settings.lone_stays && cx.ready_count() > 0 {
            self.demote_if_due(thread, cx);
        }
    }

    fn on_stop(&mut self, thread: &ThreadRef<T>) {
        // `charge` has seen this coming, if the machine gives hints.
        if self.settings.stay && thread.data().work_ahead(Tick(0)).is_none() {
            self.used[thread] = 0;
        }
    }

    fn owns_priorities(&self) -> bool {
        true
    }

    /// Until the running thread moves down, or a boost changes something.
    fn steady_ticks(&self, cx: &Accounting<'_, T>) -> u64 {
        let boost = self.settings.boost;
        let to_boost = cx
            .now()
            .0
            .checked_rem(boost)
            .map_or(u64::MAX, |since| boost - since - 1);
        let Some(running) = cx.running() else {
            // A thread that is being switched to has a slice, which the first boost renews.
            return if self.charged.count() == 0 && self.is_renewed && !self.settings.is_strict() {
                u64::MAX
            } else {
                to_boost
            };
        };
        let allotted = self
            .settings
            .allotted(level(running), cx.configured_slice())
            .filter(|_| !self.settings.lone_stays);
        let to_demotion = allotted.map_or(u64::MAX, |allotted| {
            allotted.saturating_sub(self.used[running] + 1)
        });
        let is_top_alone_charged = level(running) == 0
            && self.charged.count() == usize::from(self.charged.contains(running));
        if self.settings.is_strict() {
            if cx.slice_has_ended() {
                0
            } else {
                to_demotion.min(to_boost)
            }
        } else if self.is_renewed
            && is_top_alone_charged
            && to_demotion >= to_boost
            && allotted.is_none_or(|allotted| allotted >= boost)
        {
            // Each boost only takes back what the running thread has used.
            u64::MAX
        } else {
            to_demotion.min(to_boost)
        }
    }

    fn on_steady_ticks(&mut self, ticks: u64, cx: &Accounting<'_, T>) {
        if let Some(running) = cx.running() {
            let since_boost = cx
                .now()
                .0
                .checked_rem(self.settings.boost)
                .filter(|&since| since < ticks);
            self.used[running] = since_boost.unwrap_or(self.used[running] + ticks);
            self.charged.insert(running);
        }
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        Some(self)
    }
}

impl<T: Thread> Movable<T> for Mlfq<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        self.levels.remove(thread, thread.priority());
        self.charged.remove(thread);
    }

    fn carried_state(&mut self, thread: &ThreadRef<T>) -> CarriedState {
        CarriedState {
            credit: 0,
            count: self.used[thread],
        }
    }

    fn adopt(&mut self, thread: &ThreadRef<T>, CarriedState { count: used, .. }: CarriedState) {
        self.used[thread] = used;
        self.charged.insert(thread);
    }
}

impl<T: Thread> Mlfq<T> {
    /// Takes over the tables of the policy of another CPU; see `tables.rs`.
    pub(crate) fn take_tables(&mut self, other: &mut Self, cpu: u8) {
        core::mem::swap(&mut self.used, &mut other.used);
        self.charged.take_table(&mut other.charged, cpu);
        self.places.take_table(&mut other.places);
    }
}

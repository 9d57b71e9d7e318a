//! A policy that is made of two policies.

use alloc::boxed::Box;

use sched_core::{
    Accounting, CarriedState, ClassView, Enqueue, EnqueueReason, Mobility, Movable, PerThread,
    Priority, ReadyQueue, Thread, ThreadRef, Tick,
};

/// Every waiter of the real-time class ranks above this, and no other does.
const RANK_BETWEEN: i64 = i64::MAX / 2;

#[derive(Clone, Copy, Default, PartialEq)]
enum Class {
    #[default]
    Normal,
    RealTime,
}

const CLASSES: [Class; 2] = [Class::Normal, Class::RealTime];

/// Real-time threads above all others, each class under a policy of its own, as in Linux.
///
/// 1. A thread is real-time while its priority is at least the `floor`. So a donation takes a lock's
///    holder into that class. If the normal policy works out priorities itself, the base priority counts.
/// 2. A normal thread runs only while no real-time one is ready, and real-time waiters wake first.
/// 3. A real-time thread has [its own slice](Thread::real_time_slice). The configured one is the normal class's.
/// 4. A class's policy sees the other's threads as blocked, and the time that they use as idle.
/// 5. A ready thread changes class at once, if its policy is [`Movable`]. A running one is first put back.
pub struct Classes<T> {
    /// These two are indexed by class.
    policies: [Box<dyn ReadyQueue<T>>; 2],
    ready_counts: [usize; 2],
    /// The class whose policy has had each thread last.
    classes: PerThread<Class>,
    floor: Priority,
    goes_by_base: bool,
    mobility: Mobility,
    now: Tick,
    /// Whether a thread is on the CPU. The end of its slice may change its class, and so must not be jumped over.
    is_busy: bool,
}

impl<T: Thread> Classes<T> {
    /// Threads whose priority is at least `floor` run under `real_time`, and the others under `normal`.
    pub fn new(
        floor: Priority,
        mut real_time: impl ReadyQueue<T> + 'static,
        mut normal: impl ReadyQueue<T> + 'static,
    ) -> Self {
        Self {
            mobility: match [Mobility::of(&mut real_time), Mobility::of(&mut normal)] {
                [Mobility::Shareable, other] | [other, Mobility::Shareable] => other,
                [Mobility::Movable, Mobility::Movable] => Mobility::Movable,
                _ => Mobility::Rooted,
            },
            goes_by_base: normal.owns_priorities(),
            policies: [Box::new(normal), Box::new(real_time)],
            ready_counts: [0; 2],
            classes: PerThread::new(),
            floor,
            now: Tick(0),
            is_busy: false,
        }
    }

    fn policy(&mut self, class: Class) -> &mut dyn ReadyQueue<T> {
        &mut *self.policies[class as usize]
    }

    /// The class that `thread` should be in.
    fn due_class(&self, thread: &ThreadRef<T>) -> Class {
        let priority = if self.goes_by_base {
            thread.base_priority()
        } else {
            thread.priority()
        };
        if priority >= self.floor {
            Class::RealTime
        } else {
            Class::Normal
        }
    }

    /// Whether `thread` can ever be in `class`, whose policy then keeps an account for it.
    fn may_join(&self, thread: &ThreadRef<T>, class: Class) -> bool {
        !self.goes_by_base || self.due_class(thread) == class
    }

    fn view(&self, class: Class, cx: &Accounting<'_, T>) -> ClassView {
        ClassView {
            is_running: cx
                .running()
                .is_some_and(|running| self.classes[running] == class),
            ready_count: self.ready_counts[class as usize],
            highest_shown: match class {
                Class::Normal if self.goes_by_base => Priority::clamped(i64::from(self.floor) - 1),
                _ => Priority::MAX,
            },
        }
    }

    fn tell(
        &mut self,
        class: Class,
        cx: &mut Accounting<'_, T>,
        hook: impl FnOnce(&mut dyn ReadyQueue<T>, &mut Accounting<'_, T>),
    ) {
        cx.tell_class(self.view(class, cx), |cx| hook(self.policy(class), cx));
    }

    /// The normal policy, if that can take the account of `thread` to another CPU.
    fn account_of(&mut self, thread: &ThreadRef<T>) -> Option<&mut dyn Movable<T>> {
        self.may_join(thread, Class::Normal)
            .then(|| self.policy(Class::Normal).movable())?
    }
}

impl<T: Thread> ReadyQueue<T> for Classes<T> {
    fn enqueue(&mut self, thread: ThreadRef<T>, mut cx: Enqueue) {
        let (old, class) = (self.classes[&thread], self.due_class(&thread));
        if old != class && !cx.reason.joins() {
            self.policy(old).on_stop(&thread);
            cx = Enqueue::new(cx.now, EnqueueReason::Woken);
        }
        (self.classes[&thread], self.now) = (class, cx.now);
        self.ready_counts[class as usize] += 1;
        self.policy(class).enqueue(thread, cx);
    }

    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        let class = if self.ready_counts[Class::RealTime as usize] > 0 {
            Class::RealTime
        } else {
            Class::Normal
        };
        let next = self.policy(class).pick_next();
        self.is_busy = next.is_some();
        self.ready_counts[class as usize] -= usize::from(self.is_busy);
        next
    }

    fn outranks(&mut self, running: &ThreadRef<T>, now: Tick) -> bool {
        let class = self.classes[running];
        class != self.due_class(running)
            || (class == Class::Normal && self.ready_counts[Class::RealTime as usize] > 0)
            || (self.ready_counts[class as usize] > 0 && self.policy(class).outranks(running, now))
    }

    fn on_priority_change(&mut self, thread: &ThreadRef<T>, old: Priority) {
        let class = self.classes[thread];
        self.policy(class).on_priority_change(thread, old);
        if class != self.due_class(thread) && self.policy(class).movable().is_some() {
            self.remove(thread);
            self.enqueue(thread.clone(), Enqueue::new(self.now, EnqueueReason::Woken));
        }
    }

    fn waiter_rank(&self, thread: &ThreadRef<T>, now: Tick) -> i64 {
        let class = self.due_class(thread);
        let rank = self.policies[class as usize].waiter_rank(thread, now);
        match class {
            Class::Normal => rank.min(RANK_BETWEEN),
            Class::RealTime => rank
                .saturating_add(RANK_BETWEEN / 2 * 3)
                .max(RANK_BETWEEN + 1),
        }
    }

    fn time_slice(&self, thread: &ThreadRef<T>, configured: u64) -> u64 {
        let class = self.classes[thread];
        let slice = if class == Class::RealTime {
            thread.data().real_time_slice()
        } else {
            configured
        };
        self.policies[class as usize].time_slice(thread, slice)
    }

    fn on_create(
        &mut self,
        thread: &ThreadRef<T>,
        parent: Option<&ThreadRef<T>>,
        cx: &mut Accounting<'_, T>,
    ) {
        self.classes.insert(thread, self.due_class(thread));
        for class in CLASSES {
            let parent = parent.filter(|parent| self.may_join(parent, class));
            if self.may_join(thread, class) {
                self.tell(class, cx, |policy, cx| policy.on_create(thread, parent, cx));
            }
        }
    }

    fn on_tick(&mut self, cx: &mut Accounting<'_, T>) {
        self.now = cx.now();
        CLASSES
            .into_iter()
            .for_each(|class| self.tell(class, cx, |policy, cx| policy.on_tick(cx)));
    }

    fn on_slice_end(&mut self, thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>) {
        self.tell(self.classes[thread], cx, |policy, cx| {
            policy.on_slice_end(thread, cx)
        });
    }

    fn on_nice_change(&mut self, thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>) {
        self.tell(self.classes[thread], cx, |policy, cx| {
            policy.on_nice_change(thread, cx)
        });
    }

    fn on_stop(&mut self, thread: &ThreadRef<T>) {
        self.policy(self.classes[thread]).on_stop(thread);
    }

    fn owns_priorities(&self) -> bool {
        self.goes_by_base
    }

    fn needs_ticks(&self) -> bool {
        self.is_busy || self.policies.iter().any(|policy| policy.needs_ticks())
    }

    fn steady_ticks(&self, cx: &Accounting<'_, T>) -> u64 {
        let [normal, real_time] = CLASSES.map(|class| {
            cx.ask_class(self.view(class, cx), |cx| {
                self.policies[class as usize].steady_ticks(cx)
            })
        });
        normal.min(real_time)
    }

    fn on_steady_ticks(&mut self, ticks: u64, cx: &Accounting<'_, T>) {
        for class in CLASSES {
            cx.ask_class(self.view(class, cx), |cx| {
                self.policy(class).on_steady_ticks(ticks, cx)
            });
        }
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        (self.mobility != Mobility::Rooted).then_some(self)
    }

    fn load_avg_x100(&self) -> i64 {
        self.policies[Class::Normal as usize].load_avg_x100()
    }

    fn recent_cpu_x100(&self, thread: &ThreadRef<T>) -> i64 {
        self.policies[self.classes[thread] as usize].recent_cpu_x100(thread)
    }
}

/// Only the normal class's account goes along with a thread.
impl<T: Thread> Movable<T> for Classes<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        let class = self.classes[thread];
        self.ready_counts[class as usize] -= 1;
        if let Some(policy) = self.policy(class).movable() {
            policy.remove(thread);
        }
    }

    fn carried_state(&mut self, thread: &ThreadRef<T>) -> CarriedState {
        self.account_of(thread)
            .map(|policy| policy.carried_state(thread))
            .unwrap_or_default()
    }

    fn adopt(&mut self, thread: &ThreadRef<T>, state: CarriedState) {
        if let Some(policy) = self.account_of(thread) {
            policy.adopt(thread, state);
        }
    }

    fn can_be_shared(&self) -> bool {
        self.mobility == Mobility::Shareable
    }
}

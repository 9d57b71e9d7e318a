use core::marker::PhantomData;

use sched_core::{Donation, LockProtocol, Priority, Thread, ThreadRef};

/// Priority inheritance (Sha, Rajkumar and Lehoczky, 1990): part 3 of the Pintos lab.
///
/// 1. A thread's effective priority is the highest of its base priority and the effective
///    priorities of all waiters on all locks it holds.
/// 2. That holds through chains of any depth.
/// 3. A waiter that gives up takes its donation with it, even out of a deadlocked cycle.
pub struct Inherit<T>(PhantomData<T>);

impl<T: Thread> Default for Inherit<T> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

/// Applies rule 1 to `thread` and on along its chain. Returns the first thread that it left as it
/// was. Priorities move one way only, so even a cycle comes to rest.
fn refresh<T: Thread>(thread: &ThreadRef<T>, cx: &mut Donation<'_, T>) -> Option<ThreadRef<T>> {
    let mut thread = thread.clone();
    loop {
        let donated = cx.highest_waiter(&thread).unwrap_or(Priority::MIN);
        let priority = thread.base_priority().max(donated);
        if priority == thread.priority() {
            return Some(thread);
        }
        cx.set_priority(&thread, priority);
        thread = cx.blocker(&thread)?;
    }
}

/// Whether the chain from `start` leads back to it. A second walker at half speed notices a cycle
/// that `start` only leads into.
fn is_on_cycle<T: Thread>(start: &ThreadRef<T>, cx: &Donation<'_, T>) -> bool {
    let (mut fast, mut slow) = (start.clone(), start.clone());
    for slow_moves in [false, true].into_iter().cycle() {
        match cx.blocker(&fast) {
            Some(next) if next == *start => return true,
            Some(next) if next != slow => fast = next,
            _ => break,
        }
        if slow_moves && let Some(next) = cx.blocker(&slow) {
            slow = next;
        }
    }
    false
}

/// The members of a cycle hold one another up, so work out their priority from outside it.
fn refresh_cycle<T: Thread>(start: &ThreadRef<T>, cx: &mut Donation<'_, T>) {
    let mut priority = Priority::MIN;
    let mut member = start.clone();
    while let Some(holder) = cx.blocker(&member) {
        let outsiders = cx
            .waiters(&holder)
            .filter(|waiter| waiter.id() != member.id());
        priority = outsiders
            .map(|waiter| waiter.priority())
            .fold(priority.max(holder.base_priority()), Ord::max);
        member = holder;
        if member == *start {
            break;
        }
    }
    while member.priority() != priority
        && let Some(holder) = cx.blocker(&member)
    {
        cx.set_priority(&member, priority);
        member = holder;
    }
}

impl<T: Thread> LockProtocol<T> for Inherit<T> {
    fn on_wait(&mut self, _: &ThreadRef<T>, holder: &ThreadRef<T>, cx: &mut Donation<'_, T>) {
        refresh(holder, cx);
    }

    fn on_give_up(
        &mut self,
        waiter: &ThreadRef<T>,
        holder: &ThreadRef<T>,
        cx: &mut Donation<'_, T>,
    ) {
        let donated = waiter.priority();
        if let Some(unchanged) = refresh(holder, cx)
            && unchanged.priority() == donated
            && unchanged.base_priority() < donated
            && is_on_cycle(&unchanged, cx)
        {
            refresh_cycle(&unchanged, cx);
        }
    }

    fn on_release(&mut self, former: &ThreadRef<T>, cx: &mut Donation<'_, T>) {
        refresh(former, cx);
    }

    fn on_base_change(&mut self, thread: &ThreadRef<T>, cx: &mut Donation<'_, T>) {
        refresh(thread, cx);
    }

    fn on_acquire(&mut self, holder: &ThreadRef<T>, cx: &mut Donation<'_, T>) {
        refresh(holder, cx);
    }
}

//! The simplest policies, to stand beside the one that is checked.

use alloc::{collections::VecDeque, vec::Vec};

use super::{TestThread, rig::Handle};
use crate::{
    Donation, Enqueue, EnqueueReason, LockProtocol, Movable, ReadyQueue, SleepQueue, Tick,
};

/// Ignores priority, so that low threads get to take locks as often as high ones.
#[derive(Default)]
pub(super) struct PlainReadyQueue(VecDeque<Handle>);

impl ReadyQueue<TestThread> for PlainReadyQueue {
    fn enqueue(&mut self, thread: Handle, cx: Enqueue) {
        self.0.insert(
            if cx.reason == EnqueueReason::PassedOver {
                0
            } else {
                self.0.len()
            },
            thread,
        );
    }

    fn pick_next(&mut self) -> Option<Handle> {
        self.0.pop_front()
    }

    fn outranks(&mut self, _: &Handle, _: Tick) -> bool {
        false
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<TestThread>> {
        Some(self)
    }
}

impl Movable<TestThread> for PlainReadyQueue {
    fn remove(&mut self, thread: &Handle) {
        self.0.retain(|other| other != thread);
    }

    fn can_be_shared(&self) -> bool {
        true
    }
}

#[derive(Default)]
pub(super) struct PlainSleepQueue(Vec<(Tick, Handle)>);

impl SleepQueue<TestThread> for PlainSleepQueue {
    fn insert(&mut self, thread: Handle, due: Tick, _: Tick) {
        self.0.push((due, thread));
    }

    fn pop_due(&mut self, now: Tick) -> Option<Handle> {
        let index = self.0.iter().position(|&(due, _)| due <= now)?;
        Some(self.0.remove(index).1)
    }

    fn cancel(&mut self, thread: &Handle) {
        self.0.retain(|(_, other)| other != thread);
    }
}

pub(super) struct NoDonation;

impl LockProtocol<TestThread> for NoDonation {
    fn on_wait(&mut self, _: &Handle, _: &Handle, _: &mut Donation<'_, TestThread>) {}
    fn on_give_up(&mut self, _: &Handle, _: &Handle, _: &mut Donation<'_, TestThread>) {}
    fn on_release(&mut self, _: &Handle, _: &mut Donation<'_, TestThread>) {}
    fn on_base_change(&mut self, _: &Handle, _: &mut Donation<'_, TestThread>) {}
}

//! Wait queues, lent to an object for as long as it has waiters.
//!
//! A thread waits for one thing at a time, so one turnstile per thread is always enough, and room
//! for it is reserved when the thread is created. Time-outs and donation follow turnstiles and
//! never the objects, which is why those can live on a stack with no destructor.

use alloc::{rc::Rc, vec::Vec};
use core::{cell::Cell, cmp::Reverse, iter, num::NonZeroU32};

use intrusive_collections::{KeyAdapter, RBTree, RBTreeLink, intrusive_adapter};

use crate::{
    Object, Priority, Tcb, ThreadRef,
    loan::{Loan, TurnstileIndex},
};

intrusive_adapter!(WaitAdapter<T> = Rc<Tcb<T>>: Tcb<T> { wait_link => RBTreeLink });

/// The highest rank first, and the longest waiter among equals.
type WaitKey = (Reverse<i64>, u64);

fn wait_key<T>(thread: &Tcb<T>) -> WaitKey {
    (Reverse(thread.wait_rank.get()), thread.wait_turn.get())
}

impl<T> KeyAdapter<'_> for WaitAdapter<T> {
    type Key = WaitKey;

    fn get_key(&self, thread: &Tcb<T>) -> WaitKey {
        wait_key(thread)
    }
}

pub(crate) struct Turnstile<T> {
    waiters: RBTree<WaitAdapter<T>>,
    pub(crate) object: Object,
    /// The turn of its first waiter, which tells one loan from the next.
    opened: u64,
    /// Who holds the lock, if the object is one.
    pub(crate) holder: Option<ThreadRef<T>>,
    /// The holder's next contended lock, or the next free turnstile.
    next: Option<TurnstileIndex>,
    /// The highest priority among the waiters and how many have it, unless it must be recounted.
    top: Cell<Option<(Priority, usize)>>,
}

impl<T> Turnstile<T> {
    pub(crate) fn waiters(&self) -> impl Iterator<Item = &Tcb<T>> {
        self.waiters.iter()
    }

    pub(crate) fn top_priority(&self) -> Option<Priority> {
        if self.top.get().is_none() {
            let top = self.waiters().map(Tcb::priority).max()?;
            let count = self
                .waiters()
                .filter(|waiter| waiter.priority() == top)
                .count();
            self.top.set(Some((top, count)));
        }
        self.top.get().map(|(top, _)| top)
    }

    fn insert(&mut self, thread: ThreadRef<T>) {
        self.top
            .set(self.top.get().map(|(top, count)| match thread.priority() {
                own if own > top => (own, 1),
                own => (top, count + usize::from(own == top)),
            }));
        self.waiters.insert(thread.tcb);
    }

    /// Takes out `thread`, which had `priority` when it was inserted.
    fn remove(&mut self, thread: &Tcb<T>, priority: Priority) -> ThreadRef<T> {
        let top = self
            .top
            .get()
            .map(|(top, count)| (top, count - usize::from(priority == top)));
        self.top.set(top.filter(|&(_, count)| count > 0));
        let removed = self.waiters.find_mut(&wait_key(thread)).remove();
        ThreadRef::wrap(removed.expect("a waiter is in its turnstile"))
    }
}

pub(crate) struct Turnstiles<T> {
    pool: Vec<Turnstile<T>>,
    free: Option<TurnstileIndex>,
    turns: u64,
}

impl<T> Turnstiles<T> {
    pub(crate) const fn new() -> Self {
        Self {
            pool: Vec::new(),
            free: None,
            turns: 0,
        }
    }

    pub(crate) fn reserve_for(&mut self, threads: usize) {
        self.pool.reserve(threads.saturating_sub(self.pool.len()));
    }

    fn get(&self, index: TurnstileIndex) -> &Turnstile<T> {
        &self.pool[index.0.get() as usize - 1]
    }

    fn get_mut(&mut self, index: TurnstileIndex) -> &mut Turnstile<T> {
        &mut self.pool[index.0.get() as usize - 1]
    }

    /// The turnstile of `loan`, if it still has waiters.
    #[inline]
    fn lent(&self, loan: Option<Loan>) -> Option<TurnstileIndex> {
        let Loan { index, opened } = loan?;
        let turnstile = self.pool.get(index.0.get() as usize - 1)?;
        (turnstile.opened == opened && !turnstile.waiters.is_empty()).then_some(index)
    }

    /// Where `thread` waits.
    pub(crate) fn of(&self, thread: &Tcb<T>) -> Option<&Turnstile<T>> {
        thread.waits_in.get().map(|index| self.get(index))
    }

    /// The turnstiles of the locks that `holder` holds and others want.
    pub(crate) fn held_by<'a>(
        &'a self,
        holder: &Tcb<T>,
    ) -> impl Iterator<Item = &'a Turnstile<T>> + use<'a, T> {
        let first = holder.contended.get().map(|index| self.get(index));
        iter::successors(first, |held| held.next.map(|index| self.get(index)))
    }

    /// Adds `thread` to the waiters of `object`.
    pub(crate) fn join(
        &mut self,
        (object, loan): (Object, &mut Option<Loan>),
        holder: Option<&ThreadRef<T>>,
        thread: ThreadRef<T>,
        rank: i64,
    ) {
        self.turns += 1;
        let index = self.lent(*loan).unwrap_or_else(|| {
            let index = self.open(object);
            *loan = Some(Loan {
                index,
                opened: self.turns,
            });
            self.set_holder(index, holder);
            index
        });
        thread.wait_rank.set(rank);
        thread.wait_turn.set(self.turns);
        thread.waits_in.set(Some(index));
        self.get_mut(index).insert(thread);
    }

    /// Takes `thread` out of the turnstile it waits in.
    pub(crate) fn leave(&mut self, thread: &Tcb<T>) -> Option<ThreadRef<T>> {
        let index = thread.waits_in.take()?;
        let turnstile = self.get_mut(index);
        let thread = turnstile.remove(thread, thread.priority());
        if turnstile.waiters.is_empty() {
            self.set_holder(index, None);
            self.get_mut(index).next = self.free.replace(index);
        }
        Some(thread)
    }

    /// Takes out the first waiter. If the object is a lock, the others now wait for that thread.
    #[inline]
    pub(crate) fn pop(&mut self, loan: Option<Loan>) -> Option<ThreadRef<T>> {
        let index = self.lent(loan)?;
        let first = ThreadRef::wrap(self.get(index).waiters.front().clone_pointer()?);
        self.leave(&first);
        if self.get(index).holder.is_some() {
            self.set_holder(index, Some(&first));
        }
        Some(first)
    }

    /// Moves a waiter whose priority was `old` to its place at `rank`.
    pub(crate) fn rerank(&mut self, thread: &Tcb<T>, old: Priority, rank: i64) {
        if let Some(index) = thread.waits_in.get() {
            let turnstile = self.get_mut(index);
            let thread = turnstile.remove(thread, old);
            thread.wait_rank.set(rank);
            turnstile.insert(thread);
        }
    }

    fn open(&mut self, object: Object) -> TurnstileIndex {
        let fresh = Turnstile {
            waiters: RBTree::new(WaitAdapter::new()),
            object,
            opened: self.turns,
            holder: None,
            next: None,
            top: Cell::new(None),
        };
        if let Some(index) = self.free {
            self.free = core::mem::replace(self.get_mut(index), fresh).next;
            return index;
        }
        let index = TurnstileIndex(NonZeroU32::MIN.saturating_add(self.pool.len() as u32));
        self.pool.push(fresh);
        index
    }

    /// Moves a turnstile from its holder's chain to that of `holder`.
    fn set_holder(&mut self, index: TurnstileIndex, holder: Option<&ThreadRef<T>>) {
        let turnstile = self.get_mut(index);
        let after = turnstile.next.take();
        if let Some(former) = turnstile.holder.take() {
            let before = iter::successors(former.contended.get(), |&held| self.get(held).next)
                .take_while(|&held| held != index)
                .last();
            match before {
                Some(before) => self.get_mut(before).next = after,
                None => former.contended.set(after),
            }
        }
        if let Some(holder) = holder {
            let turnstile = self.get_mut(index);
            turnstile.next = holder.contended.replace(Some(index));
            turnstile.holder = Some(holder.clone());
        }
    }
}

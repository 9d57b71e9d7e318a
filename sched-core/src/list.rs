//! Intrusive lists of threads, safe to misuse.
//!
//! The links are inside the thread, so no operation allocates and removal takes constant time. A
//! bare intrusive list cannot tell whether a node is its own, which makes removal unsafe. Here each
//! list has a number that it writes beside the link, at the price of a word per link.

use alloc::rc::Rc;
use core::{
    cell::Cell,
    fmt,
    mem::offset_of,
    ptr::NonNull,
    sync::atomic::{AtomicUsize, Ordering},
};

use intrusive_collections::{
    Adapter, DefaultPointerOps, LinkedList, LinkedListLink, linked_list::LinkOps,
};

use crate::{Tcb, Thread, ThreadRef};

/// A list for a [`ReadyQueue`](crate::ReadyQueue). A thread can be in one of these at a time.
pub type ReadyList<T> = ThreadList<T, 0>;
/// A list for a [`SleepQueue`](crate::SleepQueue). A thread can be in one of these at a time.
pub type SleepList<T> = ThreadList<T, 1>;
pub(crate) type LiveList<T> = ThreadList<T, 2>;

pub(crate) type Hooks = [Hook; 3];

/// With the link first, a hook and its link have one address.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Hook {
    link: LinkedListLink,
    /// The number of the list that linked it last. Stale unless `link` is linked.
    list: Cell<usize>,
}

struct HookAdapter<T, const HOOK: usize>(LinkOps, DefaultPointerOps<Rc<Tcb<T>>>);

impl<T, const HOOK: usize> HookAdapter<T, HOOK> {
    const OFFSET: usize = {
        assert!((HOOK + 1) * size_of::<Hook>() <= size_of::<Hooks>());
        offset_of!(Tcb<T>, hooks) + HOOK * size_of::<Hook>()
    };
}

// SAFETY: an adapter must turn a value into its link and that link back into the same value. `OFFSET`
// is that of a hook within a `Tcb`, as its assertion checks, and a hook begins with its link. One
// conversion adds it and the other takes it off, and both keep the provenance of the whole `Tcb`.
unsafe impl<T, const HOOK: usize> Adapter for HookAdapter<T, HOOK> {
    type LinkOps = LinkOps;
    type PointerOps = DefaultPointerOps<Rc<Tcb<T>>>;

    #[inline]
    unsafe fn get_value(&self, link: NonNull<LinkedListLink>) -> *const Tcb<T> {
        // SAFETY: `link` came from `get_link`, so the `Tcb` begins `OFFSET` bytes before it.
        unsafe { link.as_ptr().byte_sub(Self::OFFSET).cast() }
    }

    #[inline]
    unsafe fn get_link(&self, value: *const Tcb<T>) -> NonNull<LinkedListLink> {
        // SAFETY: `value` is a live `Tcb`, and `OFFSET` lies within it.
        unsafe { NonNull::new_unchecked(value.byte_add(Self::OFFSET).cast_mut().cast()) }
    }

    fn link_ops(&self) -> &LinkOps {
        &self.0
    }

    fn link_ops_mut(&mut self) -> &mut LinkOps {
        &mut self.0
    }

    fn pointer_ops(&self) -> &Self::PointerOps {
        &self.1
    }
}

/// A doubly linked list of threads that never allocates. Name it as [`ReadyList`] or [`SleepList`].
///
/// # Panics
///
/// On adding a thread that is already in a list of the same kind, and on removing one that is not
/// in this list. The message names the thread and the caller's line.
pub struct ThreadList<T, const HOOK: usize> {
    threads: LinkedList<HookAdapter<T, HOOK>>,
    number: usize,
}

impl<T: Thread, const HOOK: usize> ThreadList<T, HOOK> {
    /// An empty list.
    pub fn new() -> Self {
        static LISTS_MADE: AtomicUsize = AtomicUsize::new(0);
        let number = LISTS_MADE.fetch_add(1, Ordering::Relaxed);
        assert!(number < usize::MAX / 2, "out of list numbers");
        Self {
            threads: LinkedList::new(HookAdapter(LinkOps, DefaultPointerOps::new())),
            number,
        }
    }

    /// Whether it holds no thread.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.threads.is_empty()
    }

    /// Whether `thread` is in this very list, in constant time.
    #[inline]
    pub fn contains(&self, thread: &Tcb<T>) -> bool {
        let hook = &thread.hooks[HOOK];
        hook.link.is_linked() && hook.list.get() == self.number
    }

    /// The first thread.
    #[inline]
    pub fn front(&self) -> Option<&Tcb<T>> {
        self.threads.front().get()
    }

    /// The threads from front to back.
    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Tcb<T>> {
        self.threads.iter()
    }

    /// Adds `thread` at the back.
    #[inline]
    #[track_caller]
    pub fn push_back(&mut self, thread: ThreadRef<T>) {
        self.claim(&thread);
        self.threads.push_back(thread.tcb);
    }

    /// Adds `thread` at the front.
    #[inline]
    #[track_caller]
    pub fn push_front(&mut self, thread: ThreadRef<T>) {
        self.claim(&thread);
        self.threads.push_front(thread.tcb);
    }

    /// Adds `thread` to a list that is in ascending order of `key`, behind those with an equal key.
    #[inline]
    #[track_caller]
    pub fn insert_by_key<K: Ord>(&mut self, thread: ThreadRef<T>, key: impl Fn(&Tcb<T>) -> K) {
        let own_key = key(&thread);
        let mut cursor = self.threads.back_mut();
        while cursor.get().is_some_and(|other| key(other) > own_key) {
            cursor.move_prev();
        }
        // Only now: `key` is foreign code, and might have linked the thread elsewhere.
        Self::claim_for(self.number, &thread);
        cursor.insert_after(thread.tcb);
    }

    /// Takes out the first thread.
    #[inline]
    pub fn pop_front(&mut self) -> Option<ThreadRef<T>> {
        self.threads.pop_front().map(ThreadRef::wrap)
    }

    /// Takes out `thread`, in constant time.
    #[inline]
    #[track_caller]
    pub fn remove(&mut self, thread: &Tcb<T>) -> ThreadRef<T> {
        if !self.contains(thread) {
            misuse(thread, "is removed from a list that it is not in");
        }
        // SAFETY: no two lists share a number, so `contains` proves that `thread` is in this one.
        let at_thread = unsafe { self.threads.cursor_from_ptr(thread) };
        // Step off and back: a pointer made from `&Tcb` may not reach the handle's count, while
        // the one that the neighbour stores came from the handle itself.
        let mut cursor = match at_thread.peek_prev().get_ptr() {
            // SAFETY: it is the neighbour of a thread in this list.
            Some(previous) => unsafe { self.threads.cursor_mut_from_ptr(previous.as_ptr()) },
            None => self.threads.cursor_mut(),
        };
        cursor.move_next();
        ThreadRef::wrap(cursor.remove().expect("the cursor is at the thread"))
    }

    /// Visits every thread in order, and moves those that `chosen` picks to the back of `other`.
    #[inline]
    pub fn move_chosen(&mut self, other: &mut Self, mut chosen: impl FnMut(&Tcb<T>) -> bool) {
        let mut cursor = self.threads.front_mut();
        while let Some(thread) = cursor.get() {
            if !chosen(thread) {
                cursor.move_next();
            } else if let Some(thread) = cursor.remove() {
                other.push_back(ThreadRef::wrap(thread));
            }
        }
    }

    #[inline]
    #[track_caller]
    fn claim(&self, thread: &Tcb<T>) {
        Self::claim_for(self.number, thread);
    }

    #[inline]
    #[track_caller]
    fn claim_for(number: usize, thread: &Tcb<T>) {
        let hook = &thread.hooks[HOOK];
        if hook.link.is_linked() {
            misuse(thread, "is added to a list while it is still in one");
        }
        hook.list.set(number);
    }
}

#[cold]
#[track_caller]
fn misuse<T: Thread>(thread: &Tcb<T>, what: &str) -> ! {
    panic!("thread {} {what}", thread.data().name())
}

impl<T: Thread, const HOOK: usize> Default for ThreadList<T, HOOK> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Thread, const HOOK: usize> fmt::Debug for ThreadList<T, HOOK> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

//! A policy's own state for each thread.
//!
//! It lies in a table beside the threads, not inside them, so that the thread type does not depend
//! on the policy and one build can hold many policies.

use alloc::vec::Vec;
use core::ops::{Index, IndexMut};

use crate::{Tcb, ThreadRef};

/// One `S` for each live thread, indexed by the thread: `table[thread]`.
///
/// Call [`insert`](Self::insert) from your policy's `on_create`. After that, indexing takes
/// constant time and does not allocate.
#[derive(Clone, Debug)]
pub struct PerThread<S>(Vec<S>);

impl<S: Default> PerThread<S> {
    /// An empty table.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Makes room for a new thread and sets its state. It may allocate.
    pub fn insert<T>(&mut self, thread: &Tcb<T>, state: S) {
        if self.0.len() <= thread.slot() {
            self.0.resize_with(thread.slot() + 1, S::default);
        }
        self.0[thread.slot()] = state;
    }
}

impl<S> Default for PerThread<S> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

#[cold]
#[track_caller]
fn missing() -> ! {
    panic!("this thread is not in the PerThread table: call `insert` for it in `on_create`")
}

macro_rules! index_by {
    ($handle:ident) => {
        impl<S, T> Index<&$handle<T>> for PerThread<S> {
            type Output = S;

            #[inline]
            fn index(&self, thread: &$handle<T>) -> &S {
                match self.0.get(thread.slot()) {
                    Some(state) => state,
                    None => missing(),
                }
            }
        }

        impl<S, T> IndexMut<&$handle<T>> for PerThread<S> {
            #[inline]
            fn index_mut(&mut self, thread: &$handle<T>) -> &mut S {
                match self.0.get_mut(thread.slot()) {
                    Some(state) => state,
                    None => missing(),
                }
            }
        }
    };
}

index_by!(Tcb);
index_by!(ThreadRef);

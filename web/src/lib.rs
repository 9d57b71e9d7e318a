//! schedlab for a web page, as a WebAssembly module.
//!
//! The page writes its input where [`make_room`] says, calls one of the other functions, and reads as
//! many bytes of JSON as that returns, from [`reply`].

// A function is exported by `no_mangle`, which this lint counts. No block here is unsafe.
#![allow(unsafe_code)]

mod catalogue;
mod link;
mod results;

use std::cell::RefCell;

use sched_locale::{tr, tr_str};
use serde_json::{Value, json};

thread_local! {
    /// The input, and then the reply.
    static MAILBOX: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

fn serve(answer: impl FnOnce(&[u8]) -> Value) -> usize {
    MAILBOX.with_borrow_mut(|mailbox| {
        *mailbox = answer(mailbox).to_string().into_bytes();
        mailbox.len()
    })
}

// SAFETY (of each `no_mangle`): the module is linked with nothing that has these names.

/// Where the page is to write an input of `length` bytes.
#[unsafe(no_mangle)]
pub extern "C" fn make_room(length: usize) -> *mut u8 {
    MAILBOX.with_borrow_mut(|mailbox| {
        *mailbox = vec![0; length];
        mailbox.as_mut_ptr()
    })
}

/// Where the last reply is.
#[unsafe(no_mangle)]
pub extern "C" fn reply() -> *const u8 {
    MAILBOX.with_borrow(|mailbox| mailbox.as_ptr())
}

/// Lists the policies, their settings and the built-in scenarios.
#[unsafe(no_mangle)]
pub extern "C" fn list_all() -> usize {
    serve(|_| catalogue::catalogue())
}

/// Turns the bytes of a file into text, and says what was guessed in doing so.
#[unsafe(no_mangle)]
pub extern "C" fn decode_file() -> usize {
    serve(
        |bytes| match sched_workloads::text::decode_table(tr_str!("the file"), bytes, None) {
            Ok((text, guess)) => {
                json!({ "text": text, "notes": guess.map(|guess| tr!("note: {guess}")).as_slice() })
            }
            Err(problem) => json!({ "error": tr!("error: {problem}") }),
        },
    )
}

/// Runs what a link asks for. The input is the link's keys and values, as a JSON list of pairs.
#[unsafe(no_mangle)]
pub extern "C" fn run_link() -> usize {
    serve(
        |bytes| match serde_json::from_slice::<Vec<(String, String)>>(bytes) {
            Ok(pairs) => results::of(&pairs),
            Err(error) => json!({ "error": tr!("error: the link cannot be read: {error}") }),
        },
    )
}

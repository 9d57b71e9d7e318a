//! schedlab for a web page, as a WebAssembly module.
//!
//! The page writes its input where [`make_room`] says, calls one of the other functions, and reads as
//! many bytes of JSON as that returns, from [`reply`]. An input begins with a line that names the language.

// A function is exported by `no_mangle`, which this lint counts. No block here is unsafe.
#![allow(unsafe_code)]

mod catalogue;
mod link;
mod results;

use std::cell::RefCell;

use sched_locale::{Locale, tr, tr_str};
use serde_json::{Value, json};

thread_local! {
    /// The input, and then the reply.
    static MAILBOX: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

fn first_line(bytes: &[u8]) -> (&str, &[u8]) {
    let mut parts = bytes.splitn(2, |&byte| byte == b'\n');
    let line = parts.next().and_then(|line| str::from_utf8(line).ok());
    (line.unwrap_or_default(), parts.next().unwrap_or_default())
}

fn serve(answer: impl FnOnce(&[u8]) -> Value) -> usize {
    MAILBOX.with_borrow_mut(|mailbox| {
        let (language, input) = first_line(mailbox);
        language.parse::<Locale>().unwrap_or_default().set();
        *mailbox = answer(input).to_string().into_bytes();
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

/// Turns the bytes of a file into text, and says what was guessed in doing so. The line before them may name a sheet.
#[unsafe(no_mangle)]
pub extern "C" fn decode_file() -> usize {
    serve(|input| {
        let (sheet, bytes) = first_line(input);
        let sheet = Some(sheet).filter(|name| !name.is_empty());
        let mut reply = match sched_workloads::text::decode_sheet(
            tr_str!("the file"),
            bytes,
            None,
            sheet,
        ) {
            Ok((text, guess)) => {
                json!({ "text": text, "notes": guess.map(|guess| tr!("note: {guess}")).as_slice() })
            }
            Err(problem) => json!({ "error": tr!("error: {problem}") }),
        };
        reply["sheets"] = sched_workloads::sheet_names(bytes).into();
        reply
    })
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

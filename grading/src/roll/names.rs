//! Finding ids and names in what a student has called their file.

use sched_workloads::text::{narrow, squashed};

use crate::roster::comparable;

/// A shorter run of digits may be the number of the lab, of a class or of an attempt.
const SHORTEST_ID: usize = 4;
/// The most words that a person's name is taken to have.
const LONGEST_NAME: usize = 6;

/// `name` as written, and turned round at each gap, with all but its letters and digits left out.
pub(super) fn forms(name: &str) -> Vec<String> {
    let words: Vec<String> = name
        .split([' ', ',', '_'])
        .map(squashed)
        .filter(|word| !word.is_empty())
        .collect();
    (0..words.len())
        .map(|gap| words[gap..].concat() + &words[..gap].concat())
        .collect()
}

/// Whether `c` is of a script that puts no spaces between words.
fn is_unspaced(c: char) -> bool {
    c >= '\u{2e80}' && c.is_alphabetic()
}

/// The words of `text`: runs of digits, of letters, and of a script without spaces.
fn words(text: &str) -> Vec<String> {
    let class = |c: char| (c.is_alphanumeric(), c.is_ascii_digit(), is_unspaced(c));
    let letters: Vec<char> = narrow(text).to_lowercase().chars().collect();
    let runs = letters.chunk_by(|&one, &next| class(one) == class(next));
    runs.filter(|run| run[0].is_alphanumeric())
        .map(String::from_iter)
        .collect()
}

/// All that could be a name in `text`: each run of a few words, joined.
pub(super) fn phrases(text: &str) -> Vec<String> {
    let words = words(text);
    (1..=LONGEST_NAME)
        .flat_map(|length| words.windows(length).map(<[String]>::concat))
        .collect()
}

/// Whether `text` has the name `form` inside a longer word, as it can in a script without spaces.
pub(super) fn is_buried_in(form: &str, text: &str) -> bool {
    form.chars().count() > 1 && form.chars().all(is_unspaced) && text.contains(form)
}

/// All that could be an id in `text`, as ids are compared.
pub(super) fn ids(text: &str) -> Vec<String> {
    let narrowed = narrow(text);
    let joined = narrowed.split(|c: char| !c.is_ascii_alphanumeric());
    let numbers = narrowed.split(|c: char| !c.is_ascii_digit());
    let parts = joined
        .chain(numbers)
        .filter(|part| part.len() >= SHORTEST_ID);
    parts.chain([text]).map(comparable).collect()
}

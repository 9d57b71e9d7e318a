//! The words of `headings.toml`, of all languages together.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::LazyLock,
};

pub(super) struct Vocabulary {
    /// Each word, under the key that lists it.
    lists: BTreeMap<String, BTreeSet<String>>,
    /// The longest first.
    pub(super) affixes: Vec<String>,
}

pub(super) static VOCABULARY: LazyLock<Vocabulary> = LazyLock::new(|| {
    let languages: BTreeMap<String, BTreeMap<String, String>> =
        toml::from_str(include_str!("headings.toml")).expect("it is tables of texts");
    let mut lists: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (key, words) in languages.into_values().flatten() {
        lists.entry(key).or_default().extend(
            words
                .split_whitespace()
                .map(|word| word.chars().map(unaccented).collect()),
        );
    }
    let mut affixes = Vec::from_iter(lists["affixes"].iter().cloned());
    affixes.sort_by_key(|affix| std::cmp::Reverse(affix.len()));
    Vocabulary { lists, affixes }
});

impl Vocabulary {
    pub(super) fn words(&self, key: &str) -> impl Iterator<Item = &str> {
        self.lists
            .get(key)
            .into_iter()
            .flatten()
            .map(String::as_str)
    }

    pub(super) fn has(&self, key: &str, word: &str) -> bool {
        self.lists
            .get(key)
            .is_some_and(|words| words.contains(word))
    }
}

/// A small `letter` without its accent, since students often type none.
pub(super) fn unaccented(letter: char) -> char {
    const ACCENTED: [(char, &str); 7] = [
        ('a', "áàâãä"),
        ('c', "ç"),
        ('e', "éèêë"),
        ('i', "íìîï"),
        ('n', "ñ"),
        ('o', "óòôõö"),
        ('u', "úùûü"),
    ];
    let plain = ACCENTED
        .iter()
        .find(|(_, accented)| !letter.is_ascii() && accented.contains(letter));
    plain.map_or(letter, |&(plain, _)| plain)
}

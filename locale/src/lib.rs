//! The language in which messages are worded. It is English unless a program sets another.

#![forbid(unsafe_code)]

use std::{
    cell::Cell,
    env,
    str::FromStr,
    sync::atomic::{AtomicBool, Ordering},
};

pub use sched_catalogue::{tr, tr_str, tr_write};
use serde::{Deserialize, Serialize};

/// A language that schedlab has words in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Locale {
    /// The language of the sources, and of all that programs read.
    #[default]
    #[serde(rename = "en")]
    English,
    /// Simplified Chinese.
    #[serde(rename = "zh")]
    Chinese,
}

static IS_CHINESE: AtomicBool = AtomicBool::new(false);
const CHINESE_DATA: &[(&str, &str)] = sched_catalogue::chinese_data!();

thread_local! {
    static OF_THREAD: Cell<Option<Locale>> = const { Cell::new(None) };
}

impl Locale {
    /// The one that is in use on this thread.
    #[inline]
    pub fn current() -> Self {
        OF_THREAD.get().unwrap_or_else(|| {
            if IS_CHINESE.load(Ordering::Relaxed) {
                Self::Chinese
            } else {
                Self::English
            }
        })
    }

    /// Puts it in use on all threads.
    pub fn set(self) {
        IS_CHINESE.store(self == Self::Chinese, Ordering::Relaxed);
    }

    /// Has it in use on this thread alone, while that does `work`.
    #[inline]
    pub fn during<T>(self, work: impl FnOnce() -> T) -> T {
        let before = OF_THREAD.replace(Some(self));
        let result = work();
        OF_THREAD.set(before);
        result
    }

    /// The one that the user's environment asks for, by the variables that gettext reads and in its order.
    pub fn of_environment() -> Self {
        let variable = |name: &str| env::var(name).ok().filter(|value| !value.is_empty());
        let locale = ["LC_ALL", "LC_MESSAGES", "LANG"]
            .into_iter()
            .find_map(variable);
        let Some(locale) = locale.filter(|locale| locale != "C" && locale != "POSIX") else {
            return Self::English;
        };
        let wishes = variable("LANGUAGE").unwrap_or(locale);
        let known = wishes.split(':').find_map(|wish| wish.parse().ok());
        known.unwrap_or_default()
    }

    /// All that [`translated`] knows in it, for a page's scripts.
    pub fn words(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::English => &[],
            Self::Chinese => CHINESE_DATA,
        }
    }

    /// Its tag in HTML.
    pub fn tag(self) -> &'static str {
        match self {
            Self::English => "en",
            Self::Chinese => "zh-Hans",
        }
    }
}

/// It reads names such as `zh`, `zh-CN` and `en_GB.UTF-8`.
impl FromStr for Locale {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let language = name.split(['_', '-', '.', '@']).next().unwrap_or_default();
        match &*language.to_ascii_lowercase() {
            "en" => Ok(Self::English),
            "zh" => Ok(Self::Chinese),
            _ => Err("expected en or zh"),
        }
    }
}

/// A text that is data, such as a built-in title, in the language that is in use. Any other stays as it is.
pub fn translated(text: &str) -> &str {
    let words = Locale::current().words();
    let found = words.binary_search_by_key(&text, |&(english, _)| english);
    found.map_or(text, |found| words[found].1)
}

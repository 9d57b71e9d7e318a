//! From the keys and values of a link to a request. Each key is a flag of the command.

use sched_core::PolicyRole;
use sched_locale::{tr, tr_str};
use sched_plan::{
    Error, Request, Urgent,
    compare::{Lists, side},
};
use sched_scenario::builtin;

/// What messages and the command call a workload that is not built in.
const FILE: &str = "workload.txt";
/// The four kinds of policy follow the workload, in the order of their roles.
const KEYS: [&str; 16] = [
    "workload",
    "ready",
    "sleep",
    "locks",
    "balance",
    "cpus",
    "slice",
    "conventions",
    "param",
    "urgent",
    "queues",
    "columns",
    "io",
    "in-memory",
    "admit",
    "as-is",
];

#[derive(Default)]
pub(crate) struct Link<'a> {
    pub(crate) file: &'a str,
    pub(crate) text: &'a str,
    pub(crate) request: Request,
    /// The policies of each kind that are named. Several, or one with settings of its own, make a comparison.
    pub(crate) lists: Lists,
    flags: String,
}

fn items(list: &str) -> impl Iterator<Item = &str> {
    list.split(',').map(str::trim)
}

/// `word` as a POSIX shell needs it.
fn quoted(word: &str) -> String {
    if word
        .chars()
        .all(|c| c.is_alphanumeric() || "-_.,:=".contains(c))
    {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', "'\\''"))
    }
}

impl<'a> Link<'a> {
    pub(crate) fn read(pairs: &'a [(String, String)]) -> Result<Self, Error> {
        let mut link = Self {
            file: FILE,
            ..Self::default()
        };
        for (key, value) in pairs.iter().filter(|(_, value)| !value.is_empty()) {
            if !KEYS.contains(&key.as_str()) {
                let known = tr!("there are {}", KEYS.join(", "));
                return Err(Error::unknown(
                    &tr!("a link has no key `{key}`"),
                    key,
                    KEYS,
                    &known,
                ));
            }
            link.set(key, value).map_err(|problem| {
                Error::Input(tr!("invalid value '{value}' for '--{key}': {problem}"))
            })?;
        }
        link.request.table.is_for_page = true;
        link.request.other_ready = link.lists.names[PolicyRole::Ready as usize].clone();
        if !link.is_comparison() {
            link.request.names = link.lists.names.clone().map(|mut names| names.pop());
        }
        Ok(link)
    }

    fn set(&mut self, key: &str, value: &'a str) -> Result<(), String> {
        let request = &mut self.request;
        match key {
            "workload" => {
                let builtin = builtin::find(value.trim());
                (self.file, self.text) =
                    builtin.map_or((FILE, value), |builtin| (builtin.name, builtin.text));
                return Ok(());
            }
            "ready" | "sleep" | "locks" | "balance" => {
                let role = KEYS[1..]
                    .iter()
                    .position(|&known| known == key)
                    .unwrap_or(0);
                self.lists.names[role].extend(items(value).map(String::from));
            }
            "io" => request.table.devices = value.parse()?,
            "in-memory" => {
                request.table.in_memory = Some(
                    value
                        .parse()
                        .map_err(|_| tr_str!("expected a whole number"))?,
                )
            }
            "admit" => request.table.admit_first = value.parse()?,
            "as-is" => {
                request.table.is_as_it_is = true;
                self.flags += " --as-is";
                return Ok(());
            }
            "cpus" => {
                request.cpus = Some(
                    value
                        .parse()
                        .map_err(|_| tr_str!("expected a whole number"))?,
                )
            }
            "slice" => request.slice = Some(value.parse()?),
            "conventions" => request.conventions = Some(value.into()),
            "param" => {
                let (name, amount) = value
                    .split_once('=')
                    .ok_or(tr_str!("expected NAME=N, such as levels=4"))?;
                request.params.push((name.into(), amount.parse()?));
            }
            "urgent" => {
                request.urgent = Some(match &*value.to_lowercase() {
                    "low" => Urgent::Low,
                    "high" => Urgent::High,
                    _ => return Err(tr!("expected low or high")),
                })
            }
            "queues" => request.queues = items(value).map(str::parse).collect::<Result<_, _>>()?,
            _ => request.columns = items(value).map(String::from).collect(),
        }
        self.flags += &format!(" --{key} {}", quoted(value));
        Ok(())
    }

    pub(crate) fn is_comparison(&self) -> bool {
        self.lists
            .names
            .iter()
            .any(|names| names.len() > 1 || names.iter().any(|name| side::policy_of(name) != name))
    }

    /// The command that gives the same.
    pub(crate) fn command(&self) -> String {
        let verb = if self.is_comparison() {
            "compare"
        } else {
            "run"
        };
        format!("schedlab {verb} {}{}", self.file, self.flags)
    }
}

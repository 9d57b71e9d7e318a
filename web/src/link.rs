//! From the keys and values of a link to a request. Each key is a flag of the command.

use sched_core::PolicyRole;
use sched_locale::{tr, tr_str};
use sched_plan::{Error, Request, Urgent, names::normalise};
use sched_policies::listed_name;
use sched_scenario::builtin;

/// What messages and the command call a workload that is not built in.
const FILE: &str = "workload.txt";
const KEYS: [&str; 12] = [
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
];

#[derive(Default)]
pub(crate) struct Link<'a> {
    pub(crate) file: &'a str,
    pub(crate) text: &'a str,
    pub(crate) request: Request,
    /// The ready policies that are named. Several make a comparison.
    pub(crate) ready: Vec<String>,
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
        match &link.ready[..] {
            [only] => link.request = link.request.ready(only),
            several => link.request.other_ready = several.into(),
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
            "ready" => self.ready.extend(items(value).map(String::from)),
            "sleep" => request.names[PolicyRole::Sleep as usize] = Some(value.into()),
            "locks" => request.names[PolicyRole::Locks as usize] = Some(value.into()),
            "balance" => request.names[PolicyRole::Balance as usize] = Some(value.into()),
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

    /// The ready policies, by the names under which they are listed.
    pub(crate) fn listed_ready(&self) -> Vec<String> {
        self.ready
            .iter()
            .map(|name| listed_name(&normalise(name)).into())
            .collect()
    }

    /// The command that gives the same.
    pub(crate) fn command(&self) -> String {
        let verb = if self.ready.len() > 1 {
            "compare"
        } else {
            "run"
        };
        format!("schedlab {verb} {}{}", self.file, self.flags)
    }
}

//! Which runs a comparison has.

pub mod side;
mod sweep;

use sched_core::PolicyRole;
use sched_locale::tr;
use sched_policies::{Property, custom::CUSTOM};
pub use sweep::Sweep;

use crate::{
    Error, OwnCrate, Policies, Request, Workload,
    error::Result,
    names::{Policy, ROLES, normalise},
};

/// The seeds under which a policy that draws random numbers is run, unless the user says otherwise.
pub const SEEDS: u64 = 10;
/// The values of all sweeps, multiplied.
const MOST_POINTS: usize = 10_000;

/// The values to compare. Every combination of them is run.
#[derive(Clone, Default)]
pub struct Lists {
    /// The names of the policies of each kind, in the order of [`ROLES`]. Each may have [settings](side) of its own.
    pub names: [Vec<String>; 4],
    /// Numbers of CPUs.
    pub cpus: Vec<usize>,
    /// Settings whose ranges each combination goes through. Each value of a later one makes a line along the first.
    pub sweeps: Vec<Sweep>,
}

/// One run of a comparison.
pub struct Entry {
    /// What sets its combination apart from the others.
    pub line: String,
    /// Its `line`, with its value of the first sweep if there is one.
    pub label: String,
    /// The position of the crate whose policies it uses, unless all are stock.
    pub own: Option<usize>,
    /// What it runs under.
    pub policies: Policies,
}

/// One value in one of the lists.
#[derive(Clone, Copy)]
enum Variant<'a> {
    Policy(PolicyRole, &'a str),
    Cpus(usize),
}

/// The policies of one kind that `bench` times, each with the position of its crate: those that are
/// `listed`, or with no list all that have a queue. A crate's own come first, unless the list places one.
pub fn to_time(
    role: PolicyRole,
    listed: Option<&[String]>,
    crates: &[OwnCrate],
) -> Result<Vec<(Option<usize>, Policy)>> {
    let own = crates.iter().enumerate().flat_map(|(position, own)| {
        own.policies(role)
            .map(move |policy| (Some(position), policy))
    });
    let Some(listed) = listed else {
        let stock = Policy::stock(role).filter(|policy| !policy.has(Property::Polls));
        return Ok(own.chain(stock.map(|policy| (None, policy))).collect());
    };
    let mut named = Vec::new();
    for name in listed {
        let before = named.len();
        named.extend(
            own.clone()
                .filter(|(_, policy)| policy.name() == normalise(name)),
        );
        if named.len() == before {
            named.push((None, Policy::named(role, name, crates.first().copied())?));
        }
    }
    let lacks_own = !named.is_empty() && named.iter().all(|(position, _)| position.is_none());
    let joining = own.filter(|(_, policy)| lacks_own && joins_lists(*policy));
    Ok(joining.chain(named).collect())
}

/// Whether a crate's policy joins a list that names none of the crate's.
fn joins_lists(policy: Policy) -> bool {
    !policy.is_stock() && !policy.has(Property::BsdFormulas)
}

/// Whether `request` names a policy that only a rival crate has.
fn is_for_a_rival(request: &Request) -> bool {
    ROLES.into_iter().any(|role| {
        let Some(name) = &request.names[role as usize] else {
            return false;
        };
        let has = |own: &OwnCrate| Policy::named(role, name, Some(*own)).is_ok();
        !request.own.iter().any(has) && request.rivals.iter().any(has)
    })
}

/// One combination of policies.
#[derive(Clone)]
struct Line {
    /// What sets it apart from the others.
    words: Vec<String>,
    /// The entries of the lists that it comes from, with any settings of their own.
    sides: Vec<String>,
    request: Request,
}

impl Line {
    fn new(word: &str, request: Request) -> Self {
        Self {
            words: vec![word.into()],
            sides: Vec::new(),
            request,
        }
    }

    /// Whether it is there for a crate's policy.
    fn is_own(&self) -> bool {
        let is_stock = |name: &String| Policy::named(PolicyRole::Ready, name, None).is_ok();
        !self.request.names[PolicyRole::Ready as usize]
            .as_ref()
            .is_some_and(is_stock)
    }

    /// Its words, and each policy of a crate's that they do not name.
    fn label(&self, policies: &Policies) -> String {
        // The lab's parts have one name, which stands for them all unless a list has picked one.
        let stands_for_all = self.request.names.iter().all(Option::is_none);
        let is_named = |role: PolicyRole, policy: Policy| {
            let is_picked = self.request.names[role as usize].is_some();
            self.words.iter().any(|word| {
                if stands_for_all {
                    word == CUSTOM
                } else {
                    is_picked && side::policy_of(word) == policy.name()
                }
            })
        };
        let hidden = policies
            .own()
            .filter(|&(role, policy)| !is_named(role, policy))
            .map(|(role, policy)| match policy.part() {
                Some(_) => format!("{role}={}", policy.name()),
                None => policy.name().into(),
            });
        self.words
            .iter()
            .cloned()
            .chain(hidden)
            .collect::<Vec<String>>()
            .join("/")
    }
}

impl Lists {
    /// The runs, and notes for the user. Each of `crates` has the name that tells it from the others.
    pub fn entries(
        &self,
        request: &Request,
        crates: &[(String, OwnCrate)],
        workload: &Workload,
    ) -> Result<(Vec<Entry>, Vec<String>)> {
        self.check_sweeps()?;
        let rivals: Vec<OwnCrate> = crates.iter().map(|&(_, own)| own).collect();
        let (mut entries, mut notes, mut refusals): (Vec<Entry>, _, _) =
            (Vec::new(), Vec::new(), Vec::new());
        for position in 0..crates.len().max(1) {
            let request = Request {
                own: rivals.get(position).copied(),
                rivals: rivals.clone(),
                ..request.clone()
            };
            let prefix = if crates.len() > 1 {
                format!("{}:", crates[position].0)
            } else {
                String::new()
            };
            for line in self
                .lines(&request)
                .iter()
                .filter(|line| !is_for_a_rival(&line.request))
            {
                match self.along(line, position, &prefix, workload) {
                    // Every crate has the same stock runs.
                    Ok(runs)
                        if position > 0
                            && runs.iter().all(|run| {
                                entries.iter().any(|earlier| {
                                    earlier.own.is_none() && earlier.label == run.label
                                })
                            }) => {}
                    Ok(runs) => entries.extend(runs),
                    Err(Error::Input(why))
                        if self.is_open() && !workload.is_table && !line.is_own() =>
                    {
                        refusals.push((line.words.join("/"), why))
                    }
                    Err(Error::Unsuitable(why)) if self.is_open() => {
                        refusals.push((line.words.join("/"), why))
                    }
                    Err(error) => return Err(error),
                }
            }
        }
        if entries.is_empty() {
            let why = refusals.into_iter().next().map(|(_, why)| why);
            return Err(Error::Input(
                why.unwrap_or(tr!("no crate has all the policies that are named")),
            ));
        }
        notes.extend(
            refusals
                .into_iter()
                .map(|(line, why)| tr!("note: `{line}` is left out: {why}")),
        );
        if self.is_open() && rivals.iter().any(|own| !own.is_bare) {
            notes.push(tr!("note: `{CUSTOM}` has the crate's ready, sleep and lock policies; a list such as `--ready {CUSTOM},fifo` tries one alone"));
        }
        Ok((entries, notes))
    }

    fn is_open(&self) -> bool {
        self.cpus.is_empty() && self.names.iter().all(Vec::is_empty)
    }

    fn lines(&self, request: &Request) -> Vec<Line> {
        let alone = |role: PolicyRole, policy: Policy| {
            Line::new(
                policy.name(),
                Request {
                    only_named: true,
                    ..request.clone()
                }
                .policy(role, policy.name()),
            )
        };
        let stock = Policy::stock(PolicyRole::Ready).map(|policy| alone(PolicyRole::Ready, policy));
        let reference = Line::new("reference", request.reference());
        match request.own {
            _ if !self.is_open() => self.combinations(request),
            None => stock.collect(),
            Some(own) if !own.is_bare => vec![Line::new(CUSTOM, request.clone()), reference],
            Some(own) => {
                let declared = own
                    .declared
                    .iter()
                    .map(|declared| alone(declared.role, Policy::Declared(declared)));
                match own.policies(PolicyRole::Ready).next() {
                    Some(_) => declared.chain(stock).collect(),
                    None => declared.chain([reference]).collect(),
                }
            }
        }
    }

    /// Every combination of the values listed, each labelled with what sets it apart.
    fn combinations(&self, request: &Request) -> Vec<Line> {
        let [ready, sleep, locks, balance]: [Vec<Variant<'_>>; 4] = ROLES.map(|role| {
            self.names[role as usize]
                .iter()
                .map(|name| Variant::Policy(role, name))
                .collect()
        });
        let mut lists = [
            ready,
            sleep,
            locks,
            self.cpus.iter().copied().map(Variant::Cpus).collect(),
            balance,
        ];
        // The crate joins the longest list of a kind that it has, unless the user has placed it.
        let own = |role: PolicyRole| {
            request
                .own
                .into_iter()
                .flat_map(move |own| own.policies(role))
        };
        let is_own = |variant: &Variant<'_>| matches!(*variant, Variant::Policy(role, name) if Policy::named(role, side::policy_of(name), None).is_err());
        let joining = |list: &[Variant<'_>]| -> Vec<Variant<'static>> {
            match list.first() {
                Some(&Variant::Policy(role, _)) => own(role)
                    .filter(|policy| joins_lists(*policy) && !policy.has(Property::Steals))
                    .map(|policy| Variant::Policy(role, policy.name()))
                    .collect(),
                _ => Vec::new(),
            }
        };
        if !lists.iter().flatten().any(is_own)
            && let Some(longest) = lists
                .iter_mut()
                .rev()
                .filter(|list| !joining(list).is_empty())
                .max_by_key(|list| list.len())
        {
            longest.extend(joining(longest));
        }
        // Once a list has placed the crate, a stock column must have nothing of it.
        let request = Request {
            only_named: lists.iter().flatten().any(is_own),
            ..request.clone()
        };
        let shortest_shown = lists.iter().map(Vec::len).max().unwrap_or(0).min(2);
        let mut lines = vec![Line {
            words: Vec::new(),
            sides: Vec::new(),
            request,
        }];
        for list in lists.iter().filter(|list| !list.is_empty()) {
            let with = |mut line: Line, variant: Variant<'_>| {
                let word = match variant {
                    Variant::Policy(role, name) => {
                        line.request = line.request.policy(role, side::policy_of(name));
                        line.sides.push(name.into());
                        side::label(name)
                    }
                    Variant::Cpus(count) => {
                        line.request.cpus = Some(count);
                        format!("cpus={count}")
                    }
                };
                line.words
                    .extend((list.len() >= shortest_shown).then_some(word));
                line
            };
            lines = lines
                .iter()
                .flat_map(|so_far| list.iter().map(|&variant| with(so_far.clone(), variant)))
                .collect();
        }
        lines
    }

    /// The run of `line`, or one for each value of the sweep. `prefix` names the crate at `position`.
    fn along(
        &self,
        line: &Line,
        position: usize,
        prefix: &str,
        workload: &Workload,
    ) -> Result<Vec<Entry>> {
        // Each point has its request, and the words for its values of the later sweeps and of the first.
        let mut points = vec![(line.request.clone(), [String::new(), String::new()])];
        for (axis, sweep) in self.sweeps.iter().enumerate().rev() {
            let at = |(request, words): &(Request, [String; 2]), value: u64| {
                let mut words = words.clone();
                words[usize::from(axis == 0)] += &format!("/{}={value}", sweep.name);
                (sweep.applied(value, request.clone()), words)
            };
            points = points
                .iter()
                .flat_map(|point| sweep.values.iter().map(|&value| at(point, value)))
                .collect();
        }
        let entry = |(request, [later, first]): (Request, [String; 2])| {
            let request = line
                .sides
                .iter()
                .try_fold(request, |request, own| side::with_settings(request, own))?;
            let policies = request.for_workload(workload)?;
            let own = policies.own().next().map(|_| position);
            let line = format!(
                "{}{}{later}",
                own.map_or("", |_| prefix),
                line.label(&policies)
            );
            Ok(Entry {
                label: format!("{line}{first}"),
                line,
                own,
                policies,
            })
        };
        points.into_iter().map(entry).collect()
    }

    fn check_sweeps(&self) -> Result<()> {
        match &self.sweeps[..] {
            [one, other] if one.name == other.name => {
                Err(Error::Input(tr!("both sweeps are of `{}`", one.name)))
            }
            [one, other] if one.values.len() * other.values.len() > MOST_POINTS => {
                Err(Error::Input(tr!(
                    "the two sweeps have over {MOST_POINTS} pairs of values; give a step, as in slice=1..100:10"
                )))
            }
            [_, _, _, ..] => Err(Error::Input(tr!("there can be two sweeps at most"))),
            _ => Ok(()),
        }
    }
}

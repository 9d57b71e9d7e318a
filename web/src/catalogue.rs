//! What the page offers, taken from the tables that the command goes by.

use sched_core::declared::Unit;
use sched_locale::{Locale, translated};
use sched_plan::{names::ROLES, params::CONVENTION_SETS, titles::GROUPS};
use sched_policies::{CONVENTIONS, Param, PolicyInfo, Property, listed_name, policies};
use sched_scenario::builtin;
use serde_json::{Value, json};

/// The examples that are meant to be compared under several policies, each with the key of a link and its value.
const LESSONS: [(&str, [&str; 2]); 5] = [
    ("inversion", ["locks", "plain,inherit"]),
    ("far-donation", ["locks", "plain,inherit"]),
    ("idle-beside-queue", ["balance", "static,steal"]),
    ("moving-costs", ["balance", "static,global"]),
    ("dhall", ["balance", "global,static"]),
];

fn lesson(example: &str) -> Option<[&'static str; 2]> {
    LESSONS
        .iter()
        .find(|(name, _)| *name == example)
        .map(|&(_, pair)| pair)
}

fn param(param: &Param) -> Value {
    // The page shows the default in the field itself.
    let bare = param
        .default
        .and_then(|default| param.summary.strip_suffix(&format!(" (default {default})")));
    json!({
        "name": param.name,
        "summary": translated(bare.unwrap_or(param.summary)),
        "default": param.default,
        "isSwitch": param.max == 1 && param.unit == Unit::Number,
    })
}

fn policy(policy: &PolicyInfo) -> Value {
    let has = |property: Property| policy.properties.contains(&property);
    // `queues` stands for the parameters of a multilevel queue.
    let params = policy.params.iter().filter(|_| !has(Property::HasQueues));
    json!({
        "name": policy.name,
        "summary": translated(policy.summary),
        "params": params.map(param).collect::<Vec<Value>>(),
        "usesSlice": !has(Property::IgnoresSlice),
        "usesPriorities": has(Property::UsesPriorities),
        "preempts": !has(Property::NeverPreempts),
        "hasQueues": has(Property::HasQueues),
    })
}

pub(crate) fn catalogue() -> Value {
    let [ready, sleep, locks, balance] =
        ROLES.map(|role| policies(role).iter().map(policy).collect::<Vec<Value>>());
    let sets = CONVENTION_SETS.map(|(name, summary, params)| {
        json!({ "name": name, "summary": translated(summary), "params": params.iter().map(|&(name, _)| name).collect::<Vec<&str>>() })
    });
    let builtins = builtin::ALL.iter().map(|builtin| {
        json!({ "name": builtin.name, "purpose": format!("{:?}", builtin.purpose), "text": builtin.text, "lesson": lesson(builtin.name) })
    });
    let groups = GROUPS.map(|(heading, members)| {
        let members = members.iter().map(|&(name, title)| json!({ "name": name, "listed": listed_name(name), "title": translated(title) }));
        json!({ "heading": translated(heading), "members": members.collect::<Vec<Value>>() })
    });
    json!({
        "groups": groups,
        "words": Locale::current().words(),
        "policies": { "ready": ready, "sleep": sleep, "locks": locks, "balance": balance },
        "conventions": CONVENTIONS.iter().map(param).collect::<Vec<Value>>(),
        "sets": sets,
        "builtins": builtins.collect::<Vec<Value>>(),
    })
}

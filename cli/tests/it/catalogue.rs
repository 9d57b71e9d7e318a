//! Every message that a student can meet has its Chinese, and the catalogue has nothing else.

use std::{collections::BTreeSet, fs};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::support::checkout;

/// The sources whose texts reach students. `not-messages.txt` lists the exceptions.
const SOURCES: [&str; 9] = [
    "cli/src",
    "grading/src",
    "judge/src",
    "launch/src",
    "plan/src",
    "sched-core/src/fault.rs",
    "trace/src",
    "web/src",
    "workloads/src",
];

fn catalogue(name: &str) -> BTreeSet<String> {
    let file = polib::po_file::parse(&checkout().join("locale/catalogue/zh").join(name)).unwrap();
    let translated = file.messages().filter(|message| message.is_translated());
    translated.map(|message| message.msgid().into()).collect()
}

/// Adds each string of `code` that a user can see, and whether it is the message of a `tr` macro.
fn strings(code: TokenStream, mut is_message: bool, found: &mut Vec<(String, bool)>) {
    let (mut name, mut is_attribute) = (String::new(), false);
    for token in code {
        match &token {
            TokenTree::Ident(ident) if name == "mod" => name = format!("mod {ident}"),
            TokenTree::Ident(ident) => name = ident.to_string(),
            TokenTree::Punct(mark) if mark.as_char() == '!' => continue,
            TokenTree::Literal(literal) => {
                if let syn::Lit::Str(text) = syn::Lit::new(literal.clone()) {
                    found.push((text.value(), std::mem::take(&mut is_message)));
                }
            }
            TokenTree::Group(group) if is_attribute && group.delimiter() == Delimiter::Bracket => {}
            TokenTree::Group(_)
                if ["expect", "unreachable", "mod tests", "probes"].contains(&&*name) => {}
            TokenTree::Group(group) => strings(
                group.stream(),
                ["tr", "tr_str", "tr_write"].contains(&&*name),
                found,
            ),
            TokenTree::Punct(_) => {}
        }
        is_attribute = matches!(&token, TokenTree::Punct(mark) if mark.as_char() == '#');
        if !matches!(token, TokenTree::Ident(_)) {
            name.clear();
        }
    }
}

/// Whether it has a space, and a word that is no placeholder.
fn has_words(text: &str) -> bool {
    let mut outside = text.split(['{', '}']).step_by(2);
    text.contains(' ')
        && outside.any(|part| {
            part.as_bytes()
                .windows(2)
                .any(|pair| pair.iter().all(u8::is_ascii_lowercase))
        })
}

#[test]
fn every_message_has_its_chinese() {
    let (messages, data) = (catalogue("messages.po"), catalogue("data.po"));
    let listed = fs::read_to_string(checkout().join("cli/tests/not-messages.txt")).unwrap();
    let exceptions: Vec<&str> = listed
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .collect();
    let (mut lacking, mut used) = (BTreeSet::new(), BTreeSet::new());
    let files = SOURCES
        .iter()
        .flat_map(|source| walkdir::WalkDir::new(checkout().join(source)))
        .flatten();
    for file in files.filter(|file| file.path().extension().is_some_and(|kind| kind == "rs")) {
        let (name, mut found) = (
            file.path().strip_prefix(checkout()).unwrap().display(),
            Vec::new(),
        );
        strings(
            fs::read_to_string(file.path()).unwrap().parse().unwrap(),
            false,
            &mut found,
        );
        for (text, is_message) in found {
            let place = format!("{name}: {text:?}");
            let is_served = match is_message {
                true => messages.contains(&text),
                false => {
                    !has_words(&text)
                        || data.contains(&text)
                        || exceptions.iter().any(|start| place.starts_with(start))
                }
            };
            lacking.extend((!is_served).then_some(place));
            used.extend(is_message.then_some(text));
        }
    }
    let cases =
        sched_scenario::builtin::all().map(|case| case.scenario().title().unwrap().to_owned());
    lacking.extend(cases.filter(|title| !data.contains(title)));
    assert!(
        lacking.is_empty(),
        "these have no Chinese:\n{}",
        Vec::from_iter(lacking).join("\n")
    );
    let unused: Vec<&String> = messages.difference(&used).collect();
    assert!(unused.is_empty(), "nothing uses {unused:#?}");
}

#[test]
fn every_text_of_the_page_and_every_summary_has_its_chinese() {
    let mut texts = BTreeSet::new();
    let files = ["web/page", "trace/src/pictures"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(checkout().join(folder)).unwrap());
    for file in files.flatten() {
        let source = fs::read_to_string(file.path()).unwrap();
        for (before, after) in [("say(\"", '"'), ("data-label>", '<'), ("data-name=\"", '"')] {
            texts.extend(
                source
                    .split(before)
                    .skip(1)
                    .filter_map(|rest| Some(rest.split_once(after)?.0.to_owned())),
            );
        }
    }
    assert!(texts.contains("Add a process") && texts.contains("Next event"));
    let policies = sched_plan::names::ROLES
        .into_iter()
        .flat_map(sched_policies::policies);
    texts.extend(policies.clone().map(|policy| policy.summary.to_owned()));
    for param in policies
        .flat_map(|policy| policy.params)
        .chain(sched_policies::CONVENTIONS)
    {
        let default = param
            .default
            .map(|default| format!(" (default {default})"))
            .unwrap_or_default();
        texts.insert(param.summary.trim_end_matches(&default).into());
    }
    let data = catalogue("data.po");
    assert_eq!(Vec::from_iter(texts.difference(&data)), [""; 0]);
}

//! The rubric for each course's Pintos: half the points for its tests by its own weights, and half for the rules.

use sched_judge::{cases, pintos};
use sched_launch::pintos::Flavour;
use serde::Deserialize;

use super::rounded;

/// The points of each half.
const HALF: f64 = 50.0;

#[derive(Deserialize)]
struct Stanford {
    section: Vec<Section>,
}

#[derive(Clone, Deserialize)]
struct Section {
    name: String,
    weight: f64,
    cases: Vec<Entry>,
}

#[derive(Clone, Deserialize)]
struct Entry {
    name: Option<String>,
    rule: Option<String>,
    points: f64,
}

/// The text of `sections`, with their weights scaled to add up to [`HALF`].
fn text_of(sections: &[Section]) -> String {
    let (whole, mut left, mut text) = (
        sections.iter().map(|section| section.weight).sum::<f64>(),
        HALF,
        String::new(),
    );
    for (
        position,
        Section {
            name,
            weight,
            cases,
        },
    ) in sections.iter().enumerate()
    {
        let weight = rounded(if position + 1 == sections.len() {
            left
        } else {
            weight / whole * HALF
        });
        left -= weight;
        text += &format!("\n[[section]]\nname = {name:?}\nweight = {weight}\ncases = [\n");
        for Entry { name, rule, points } in cases {
            let keys = [("name", name), ("rule", rule)]
                .map(|(key, value)| Some(format!("{key} = {:?}", value.as_ref()?)));
            text += &format!(
                "  {{ {}, points = {points} }},\n",
                keys.into_iter().flatten().collect::<String>()
            );
        }
        text += "]\n";
    }
    text
}

fn rubric_of(flavour: &Flavour, stanford: &Stanford) -> String {
    let own_cases = flavour.cases();
    let of_tests = flavour.sections.iter().map(|section| {
        let entries = own_cases.iter().filter_map(|case| {
            Some(Entry {
                name: Some(case.name.into()),
                rule: None,
                points: (*section.points.get(case.name)?).into(),
            })
        });
        Section {
            name: section.name.clone(),
            weight: section.percent.into(),
            cases: entries.collect(),
        }
    });
    let parts = cases::parts_among(&own_cases);
    let is_set = |entry: &Entry| {
        pintos::rules().any(|rule| {
            Some(rule.key()) == entry.rule.as_deref()
                && pintos::part_of(rule).is_some_and(|part| parts.contains(&part))
        })
    };
    let mut of_rules = stanford.section.clone();
    of_rules
        .iter_mut()
        .for_each(|section| section.cases.retain(is_set));
    of_rules.retain(|section| !section.cases.is_empty());
    format!(
        "# For {} Pintos: half the points for its tests, and half for the rules of the parts that it sets.\n\
         format = 1\ntitle = \"Threads lab\"\nlanguage = \"c\"\n{}{}",
        flavour.title,
        text_of(&of_tests.collect::<Vec<Section>>()),
        text_of(&of_rules)
    )
}

/// The name and the text of each. They take their rules from the rubric for Stanford's Pintos, which is `stanford`.
pub(super) fn rubrics(stanford: &str) -> Vec<(String, String)> {
    let stanford: Stanford = toml::from_str(stanford).expect("the tests read every rubric");
    let others = Flavour::all()
        .iter()
        .filter(|flavour| !flavour.is_default());
    others
        .map(|flavour| {
            (
                format!("pintos-{}", flavour.name),
                rubric_of(flavour, &stanford),
            )
        })
        .collect()
}

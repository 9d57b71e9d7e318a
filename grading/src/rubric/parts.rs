//! A rubric for each part of the lab in Rust, for a course that has them handed in one by one.

use sched_launch::Part;
use toml_edit::{DocumentMut, Table, Value, value};

/// Each part, with the end of its rubric's name and of its title.
const HAND_INS: [(Part, &str, &str); 4] = [
    (Part::Sleep, "sleep", "sleep"),
    (Part::Ready, "priority", "priority"),
    (Part::Locks, "donation", "locks and donation"),
    (Part::Mlfqs, "mlfqs", "MLFQS"),
];

/// Takes the cases of other parts out of `section`, and says whether any is left.
fn keep_part(section: &mut Table, part: &str) -> bool {
    let is_of_part = section.get("part").and_then(|own| own.as_str()) == Some(part);
    let Some(cases) = section["cases"].as_array_mut() else {
        return false;
    };
    let names_part = |case: &Value, key: &str| {
        case.as_inline_table()
            .and_then(|case| case.get(key)?.as_str())
            == Some(part)
    };
    cases.retain(|case| is_of_part || names_part(case, "part") || names_part(case, "hunt"));
    !cases.is_empty()
}

/// The name and the text of each. They have the cases that the rubric `whole` has for their part.
pub(super) fn rubrics(whole: &str) -> Vec<(String, String)> {
    let rubric = |(part, name, title): (Part, &str, &str)| {
        let mut rubric: DocumentMut = whole.parse().expect("the tests read every rubric");
        rubric["title"] = value(format!("Threads lab: {title}"));
        let sections = rubric["section"]
            .as_array_of_tables_mut()
            .expect("it has sections");
        let kept = sections.iter().cloned().filter_map(|mut section| {
            keep_part(&mut section, &part.to_string()).then_some(section)
        });
        *sections = kept.collect();
        sections
            .iter_mut()
            .for_each(|section| section["weight"] = value(100));
        (format!("lab-{name}"), rubric.to_string())
    };
    HAND_INS.map(rubric).into()
}

//! A whole class's download, sorted into students and their attempts.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use chrono::DateTime;
use sched_launch::{
    Error, Result,
    intake::listing::{self, Entry, archive_stem, report_stem},
};
use sched_workloads::text;
use yaml_rust2::{Yaml, YamlLoader};

use super::{
    Attempt, HandIn, Identity,
    layouts::{self, Label, pattern},
};
use crate::late::Arrival;

/// Gradescope's list of who handed in which folder.
const METADATA: &str = "submission_metadata.yml";
const LARGEST_METADATA: u64 = 512 << 20;

/// A file or folder at the top of a listing, and the entries that it comes to.
struct Item {
    name: String,
    entries: Vec<Entry>,
}

impl Item {
    fn is_folder(&self) -> bool {
        self.entries[0].path != self.name
    }

    fn may_hold_work(&self) -> bool {
        self.is_folder() || archive_stem(&self.name).is_some() || self.entries[0].is_link()
    }

    /// Its entries, as if it were called `name`.
    fn called(&self, name: &str) -> impl Iterator<Item = Entry> {
        self.entries.iter().map(move |entry| {
            let (path, mut entry) = (
                format!("{name}{}", &entry.path[self.name.len()..]),
                entry.clone(),
            );
            entry.path = path.trim_start_matches('/').into();
            entry
        })
    }

    fn children(&self) -> Vec<Self> {
        if self.is_folder() {
            items(self.called("").collect())
        } else {
            Vec::new()
        }
    }
}

fn items(entries: Vec<Entry>) -> Vec<Item> {
    let mut items: BTreeMap<String, Vec<Entry>> = BTreeMap::new();
    for entry in entries {
        items
            .entry(entry.path.split('/').next().unwrap_or_default().into())
            .or_default()
            .push(entry);
    }
    items
        .into_iter()
        .map(|(name, entries)| Item { name, entries })
        .collect()
}

/// Whether these are students, and not the parts of one student's work.
fn is_class(children: &[Item], is_alone: bool) -> bool {
    let is_of_crate = |child: &Item| {
        ["src", "cargo.toml", "lib.rs", "threads", "thread.c"]
            .contains(&child.name.to_lowercase().as_str())
    };
    let holders = children
        .iter()
        .filter(|child| child.may_hold_work())
        .count();
    let named = children
        .iter()
        .filter(|child| layouts::read(&child.name).is_some())
        .count();
    children.iter().any(|child| child.name == METADATA)
        || (!children.iter().any(is_of_crate) && (2 * named > holders || (is_alone && holders > 1)))
}

#[derive(Default)]
struct Sorter {
    /// The items whose names say whose they are, by owner.
    labelled: BTreeMap<String, Vec<(Label, String, Item)>>,
    hand_ins: Vec<HandIn>,
    /// The paths of items that are nobody's.
    strays: Vec<String>,
}

impl Sorter {
    fn sort(&mut self, place: &str, items: Vec<Item>, is_top: bool) -> Result<()> {
        let metadata = items.iter().find(|item| item.name == METADATA);
        let metadata = metadata
            .map(|item| read_metadata(place, &item.entries[0]))
            .transpose()?
            .unwrap_or(Yaml::Null);
        let is_alone = is_top && items.iter().filter(|item| item.may_hold_work()).count() == 1;
        // An archive that has been unpacked beside itself, as we advise, is read from there.
        let folders: Vec<String> = items
            .iter()
            .filter(|item| item.is_folder())
            .map(|item| item.name.clone())
            .collect();
        let is_unpacked = |item: &Item| {
            !item.is_folder()
                && item.entries[0].is_foreign_archive()
                && folders
                    .iter()
                    .any(|folder| archive_stem(&item.name) == Some(folder))
        };
        for item in items
            .into_iter()
            .filter(|item| item.name != METADATA && !is_unpacked(item))
        {
            let origin = format!("{place}/{}", item.name);
            let (described, children) = (&metadata[item.name.as_str()], item.children());
            if described[":submitters"]
                .as_vec()
                .is_some_and(|submitters| !submitters.is_empty())
            {
                self.hand_ins
                    .extend(from_gradescope(described, &origin, &item)?);
            } else if let Some(label) = layouts::read(&item.name)
                .filter(|_| !(is_alone && is_class(&children, false) && children.len() > 1))
            {
                self.labelled
                    .entry(label.owner.clone())
                    .or_default()
                    .push((label, origin, item));
            } else if is_class(&children, is_alone) {
                self.sort(&origin, children, is_alone)?;
            } else if item.may_hold_work() {
                let name = archive_stem(&item.name).unwrap_or(&item.name);
                self.hand_ins
                    .push(HandIn::plain(name, origin, item.entries.clone()));
            } else {
                self.strays.push(origin);
            }
        }
        Ok(())
    }
}

fn read_metadata(place: &str, entry: &Entry) -> Result<Yaml> {
    let text = text::decode(&entry.read(LARGEST_METADATA)?);
    let documents = YamlLoader::load_from_str(&text)
        .map_err(|error| Error::Input(format!("cannot read {place}/{METADATA}: {error}")))?;
    Ok(documents.into_iter().next().unwrap_or(Yaml::Null))
}

/// Each member of a group gets the group's work.
fn from_gradescope(described: &Yaml, origin: &str, item: &Item) -> Result<Vec<HandIn>> {
    let text = |value: &Yaml| match value {
        Yaml::String(text) | Yaml::Real(text) => text.trim().to_owned(),
        Yaml::Integer(number) => number.to_string(),
        _ => String::new(),
    };
    let stamp = text(&described[":created_at"]);
    let time = DateTime::parse_from_rfc3339(
        &pattern!(r" (Z|[+-]\d\d):?(\d\d)?$")
            .replace(&stamp, "$1:$2")
            .replace("Z:", "Z"),
    )
    .ok();
    if time.is_none() && !stamp.is_empty() {
        return Err(Error::Input(format!(
            "{METADATA} gives {origin} the time `{stamp}`, which cannot be read"
        )));
    }
    let hand_in = |submitter: &Yaml| {
        let ids = [":sid", ":email"].map(|key| text(&submitter[key]));
        let identity = Identity {
            ids: ids.into_iter().filter(|id| !id.is_empty()).collect(),
            full_name: text(&submitter[":name"]),
            ..Identity::default()
        };
        let arrival = time.map_or(Arrival::Unknown, Arrival::At);
        HandIn::new(
            identity,
            vec![Attempt {
                origin: origin.into(),
                order: (0, 0),
                arrival,
                entries: item.entries.clone(),
            }],
        )
    };
    Ok(described[":submitters"]
        .as_vec()
        .into_iter()
        .flatten()
        .map(hand_in)
        .collect())
}

/// Blackboard's receipt begins `Name: Full Name (user)`, in the course's language.
fn from_receipt(label: &Label, item: &Item) -> Option<(String, String)> {
    let is_receipt = label.time.is_some() && label.file.is_empty() && !item.is_folder();
    let text = text::decode(&item.entries[0].read(1 << 20).ok().filter(|_| is_receipt)?);
    let parts =
        pattern!(r"^[^:：]+[:：]\s*(.+?)\s*\(([^()]+)\)\s*$").captures(text.lines().next()?)?;
    label
        .owner
        .ends_with(&parts[2])
        .then(|| (parts[2].into(), parts[1].into()))
}

/// All of one owner's items, as attempts.
fn gather(mut labelled: Vec<(Label, String, Item)>) -> HandIn {
    labelled.sort_by_key(|(label, ..)| label.version);
    let receipt = labelled
        .iter()
        .find_map(|(label, _, item)| from_receipt(label, item));
    let mut identity = labelled
        .last()
        .expect("an owner has an item")
        .0
        .identity
        .clone();
    if let Some((id, full_name)) = receipt {
        (identity.ids, identity.full_name) = (vec![id], full_name);
    }
    let is_unpacked = |label: &Label, item: &Item| {
        label.attempt.is_empty() && label.version > 0 && item.is_folder()
    };
    let is_report = |item: &Item| !item.is_folder() && report_stem(&item.name).is_some();
    let has_more = labelled.iter().any(|(.., item)| !is_report(item));
    let (mut attempts, mut reports) = (BTreeMap::<&str, Attempt>::new(), Vec::new());
    for (label, origin, item) in &labelled {
        if has_more && is_report(item) {
            reports.extend(item.entries.iter().cloned());
            continue;
        }
        let attempt = attempts
            .entry(if is_unpacked(label, item) {
                &item.name
            } else {
                &label.attempt
            })
            .or_default();
        let name = if label.file.is_empty() {
            &item.name
        } else {
            &label.file
        };
        // A file that was uploaded again takes the place of the earlier one.
        attempt.entries.retain(|entry| entry.path != *name);
        attempt.entries.extend(item.called(name));
        attempt.order = (
            label.version,
            attempt
                .entries
                .iter()
                .map(|entry| entry.modified)
                .max()
                .unwrap_or(0),
        );
        if attempt.origin.is_empty() || item.may_hold_work() {
            attempt.origin = origin.clone();
        }
        attempt.arrival = match label.time {
            Some(time) => Arrival::AtLocal(time),
            None if label.is_late => Arrival::Late,
            None => attempt.arrival,
        };
    }
    // Canvas's loose files go with each of its archives. A folder is an archive that has been unpacked.
    if attempts.len() > 1
        && let Some(loose) = attempts.remove("")
    {
        for attempt in attempts.values_mut() {
            attempt.entries.extend(loose.entries.iter().cloned());
        }
    }
    let mut hand_in = HandIn::new(identity, attempts.into_values().collect());
    let archives = labelled
        .iter()
        .filter(|(label, ..)| label.may_be_part && !label.attempt.is_empty());
    hand_in.has_parts = archives
        .map(|(label, ..)| &label.file)
        .collect::<BTreeSet<&String>>()
        .len()
        > 1;
    hand_in.reports = reports;
    hand_in
}

/// The students in the folder or zip at `path`, and what is there besides.
pub(crate) fn read_class(path: &Path) -> Result<(Vec<HandIn>, Vec<String>)> {
    path.metadata()
        .map_err(|error| Error::file("read", path, error))?;
    let (mut sorter, items) = (Sorter::default(), items(listing::list(path)?));
    if items
        .iter()
        .any(|item| item.name.eq_ignore_ascii_case("src"))
    {
        return Err(Error::Input(format!(
            "{} is one crate, not a class; leave out --class",
            path.display()
        )));
    }
    sorter.sort(path.to_string_lossy().trim_end_matches('/'), items, true)?;
    for labelled in std::mem::take(&mut sorter.labelled).into_values() {
        sorter.hand_ins.push(gather(labelled));
    }
    if sorter.hand_ins.is_empty() {
        return Err(Error::Input(format!(
            "{} holds no student's folder or archive",
            path.display()
        )));
    }
    Ok((sorter.hand_ins, sorter.strays))
}

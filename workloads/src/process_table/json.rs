//! Process tables in JSON: a list of processes, an object of them by name, or a list for each column.

use sched_locale::tr;

use super::layout::Grid;
use crate::{
    json::{Kind, Value},
    sheet::Row,
};

fn cell(value: &Value) -> String {
    match &value.kind {
        Kind::Number(number) => number.to_string(),
        Kind::Text(text) => text.trim().into(),
        Kind::Flag(flag) => flag.to_string(),
        Kind::List(items) => items.iter().map(cell).collect::<Vec<String>>().join(" "),
        Kind::Object(entries) => entries
            .iter()
            .map(|(_, value)| cell(value))
            .collect::<Vec<String>>()
            .join(" "),
        Kind::Nothing => String::new(),
    }
}

fn is_object(value: &Value) -> bool {
    matches!(value.kind, Kind::Object(_))
}

/// `processes` are objects, each with its name if that is not among its keys.
fn of_objects<'a>(
    processes: impl Iterator<Item = (Option<&'a str>, &'a Value)>,
    line: u64,
) -> Result<Grid, (u64, String)> {
    let (mut headings, mut rows): (Vec<String>, Vec<Row>) = (Vec::new(), Vec::new());
    for (name, process) in processes {
        let entries = process
            .entries()
            .map_err(|(line, problem)| (line as u64, problem))?;
        let mut cells = vec![String::new(); headings.len()];
        for (key, text) in name.map(|name| ("name", name.into())).into_iter().chain(
            entries
                .iter()
                .map(|(key, value)| (key.as_str(), cell(value))),
        ) {
            match headings.iter().position(|heading| heading == key) {
                Some(position) => cells[position] = text,
                None if headings.len() == 40 => {
                    return Err((
                        process.line as u64,
                        tr!("the processes have over 40 different keys"),
                    ));
                }
                None => {
                    headings.push(key.into());
                    cells.push(text);
                }
            }
        }
        rows.push(Row {
            line: process.line as u64,
            cells,
        });
    }
    Ok(Grid {
        header: Row {
            line,
            cells: headings,
        },
        rows,
        trailing: None,
        has_settings_above: false,
    })
}

/// The table that `file` holds, and the keys beside it.
pub(super) fn grid(file: &Value) -> Result<(Grid, Vec<&str>), (u64, String)> {
    let line = file.line as u64;
    let entries = match &file.kind {
        Kind::List(processes) => {
            return Ok((
                of_objects(processes.iter().map(|process| (None, process)), line)?,
                Vec::new(),
            ));
        }
        Kind::Object(entries) => entries,
        _ => return Err((line, tr!("expected a list of processes"))),
    };
    let beside = |is_used: &dyn Fn(&Value) -> bool| {
        entries
            .iter()
            .filter(|(_, value)| !is_used(value))
            .map(|(key, _)| key.as_str())
            .collect()
    };
    let is_table = |value: &Value| matches!(&value.kind, Kind::List(items) if items.first().is_some_and(is_object));
    if let Some((_, table)) = entries.iter().find(|(_, value)| is_table(value)) {
        return Ok((grid(table)?.0, beside(&|value| std::ptr::eq(value, table))));
    } else if entries.iter().all(|(_, value)| is_object(value)) {
        return Ok((
            of_objects(
                entries
                    .iter()
                    .map(|(name, process)| (Some(name.as_str()), process)),
                line,
            )?,
            Vec::new(),
        ));
    }
    let columns: Vec<(&String, &Vec<Value>)> = entries
        .iter()
        .filter_map(|(key, value)| match &value.kind {
            Kind::List(cells) => Some((key, cells)),
            _ => None,
        })
        .collect();
    let length = columns.first().map_or(0, |(_, cells)| cells.len());
    if let Some((key, _)) = columns.iter().find(|(_, cells)| cells.len() != length) {
        return Err((line, tr!("the list `{key}` is not as long as the first")));
    }
    let row = |index: usize| Row {
        line: columns[0].1[index].line as u64,
        cells: columns
            .iter()
            .map(|(_, cells)| cell(&cells[index]))
            .collect(),
    };
    let header = Row {
        line,
        cells: columns.iter().map(|&(key, _)| key.clone()).collect(),
    };
    Ok((
        Grid {
            header,
            rows: (0..length).map(row).collect(),
            trailing: None,
            has_settings_above: false,
        },
        beside(&|value| matches!(value.kind, Kind::List(_))),
    ))
}

//! `schedlab review`.

use std::io::{self, IsTerminal, Write};

use crate::{
    args::Review,
    error::{Error, Result, Status},
    grading::{
        class::{Class, Difference},
        reports,
        reviews::{Reviews, Ruling},
    },
    output::{self, Stdout, indent},
};

pub(super) fn review(arguments: &Review) -> Result<Status> {
    let class = Class::load(&arguments.out)?;
    let mut reviews = Reviews::read(arguments.reviews.as_ref().unwrap_or(&class.reviews_path))?;
    let differences = class.differences();
    let named = [
        (&arguments.accept, Ruling::Accept),
        (&arguments.reject, Ruling::Reject),
    ];
    let named = named
        .into_iter()
        .flat_map(|(ids, ruling)| ids.iter().map(move |id| (id, ruling)));
    // All ids are looked up before any decision is saved.
    let rulings: Vec<(&Difference<'_>, Ruling)> = named
        .map(|(id, ruling)| Ok((find(&differences, id)?, ruling)))
        .collect::<Result<_>>()?;
    let undecided: Vec<&Difference<'_>> = differences
        .iter()
        .filter(|difference| reviews.find(difference.case, difference.digest).is_none())
        .collect();
    if !rulings.is_empty() {
        for (difference, ruling) in rulings {
            reviews.decide(
                difference,
                ruling,
                arguments.comment.as_deref().unwrap_or_default(),
            )?;
        }
    } else if arguments.list {
        differences
            .iter()
            .for_each(|difference| show(difference, &reviews));
    } else if arguments.ask || io::stdin().is_terminal() {
        ask(&undecided, &mut reviews)?;
    } else {
        undecided
            .iter()
            .for_each(|difference| show(difference, &reviews));
    }
    // Even with no new decision: the file may have been edited by hand.
    reports::write_all(&class, &reviews, &arguments.out)?;
    output::print(reports::review_status(&class, &reviews));
    Ok(Status::Success)
}

fn find<'a, 'c>(differences: &'a [Difference<'c>], id: &str) -> Result<&'a Difference<'c>> {
    let wanted = id.trim().to_lowercase();
    let mut matching = differences
        .iter()
        .filter(|difference| !wanted.is_empty() && difference.id().starts_with(&wanted));
    match (matching.next(), matching.next()) {
        (Some(only), None) => Ok(only),
        (None, _) => Err(Error::Input(format!(
            "no difference has the id `{id}`; `schedlab review --list` shows them"
        ))),
        _ => Err(Error::Input(format!(
            "several differences have an id that begins with `{id}`"
        ))),
    }
}

fn show(difference: &Difference<'_>, reviews: &Reviews) {
    const NAMED: usize = 8;
    let status = reviews
        .find(difference.case, difference.digest)
        .map_or("undecided".into(), |decision| decision.to_string());
    let students = &difference.students;
    let more = if students.len() > NAMED { ", …" } else { "" };
    output::print(format_args!(
        "{} {} ({status})",
        difference.id(),
        difference.case
    ));
    output::print(indent(&format!(
        "{} of the class: {}{more}\n{}",
        students.len(),
        students[..students.len().min(NAMED)].join(", "),
        difference.divergence
    )));
    output::print("");
}

/// `None` at the end of the input.
fn prompt(question: &str) -> Option<String> {
    Stdout
        .write_all(question.as_bytes())
        .and_then(|()| Stdout.flush())
        .ok()?;
    io::stdin()
        .lines()
        .next()?
        .ok()
        .map(|answer| answer.trim().into())
}

/// Each decision is saved as it is made.
fn ask(undecided: &[&Difference<'_>], reviews: &mut Reviews) -> Result<()> {
    for (number, difference) in (1..).zip(undecided) {
        show(difference, reviews);
        let question = format!(
            "{number}/{}: [a]ccept, [r]eject, [s]kip or [q]uit? ",
            undecided.len()
        );
        loop {
            match prompt(&question)
                .map(|answer| answer.to_lowercase())
                .as_deref()
            {
                None | Some("q" | "quit") => return Ok(()),
                Some("s" | "skip") => {}
                Some("a" | "accept") => reviews.decide(difference, Ruling::Accept, "")?,
                Some("r" | "reject") => match prompt("Comment for the students: ") {
                    None => return Ok(()),
                    Some(comment) if comment.is_empty() => continue,
                    Some(comment) => reviews.decide(difference, Ruling::Reject, &comment)?,
                },
                Some(_) => continue,
            }
            break;
        }
    }
    Ok(())
}

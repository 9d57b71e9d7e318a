//! `schedlab review`.

use std::{
    io::{self, IsTerminal, Write},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use sched_grading::{Class, Difference, Folder, Reviews, Ruling};
use sched_launch::{Error, Result};
use signal_hook::{
    consts::{SIGHUP, SIGINT, SIGTERM},
    flag, low_level,
};

use crate::output::Status;
use crate::{
    args::Review,
    output::{self, Stdout, indent},
};

struct Session<'a> {
    arguments: &'a Review,
    /// Whether a signal may end the program now, and whether one has come while it might not.
    is_idle: Arc<AtomicBool>,
    interrupted: Arc<AtomicBool>,
}

impl<'a> Session<'a> {
    fn new(arguments: &'a Review) -> Result<Self> {
        let session = Self {
            arguments,
            is_idle: Arc::new(true.into()),
            interrupted: Arc::default(),
        };
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            flag::register_conditional_default(signal, session.is_idle.clone())?;
            flag::register(signal, session.interrupted.clone())?;
        }
        Ok(session)
    }

    /// Makes a change to the decisions and writes the reports again, as one step that neither
    /// Ctrl-C nor another schedlab comes into.
    fn change(
        &self,
        change: impl FnOnce(&Class, &mut Reviews) -> Result<()>,
    ) -> Result<(Class, Reviews)> {
        let (folder, class) = Folder::open(&self.arguments.out)?;
        let mut reviews = folder.reviews(self.arguments.reviews.as_deref(), Some(&class))?;
        self.is_idle.store(false, SeqCst);
        let changed = change(&class, &mut reviews);
        let saved = folder.save(&class, &reviews);
        self.is_idle.store(true, SeqCst);
        if self.interrupted.load(SeqCst) {
            low_level::emulate_default_handler(SIGINT)?;
        }
        changed.and(saved).map(|_| (class, reviews))
    }
}

pub(super) fn review(arguments: &Review) -> Result<Status> {
    let session = Session::new(arguments)?;
    // The reports are written even with no new decision: a file may have been edited by hand.
    let (mut class, mut reviews) =
        session.change(|class, reviews| follow_flags(arguments, class, reviews))?;
    let has_decided =
        !(arguments.accept.is_empty() && arguments.reject.is_empty() && arguments.merge.is_empty());
    let mut differences = class.differences(arguments.by_cause);
    differences
        .retain(|difference| arguments.list || (!has_decided && !difference.is_decided(&reviews)));
    if !arguments.list && (arguments.ask || io::stdin().is_terminal()) {
        ask(&differences, &session, &reviews)?;
        (class, reviews) = session.change(|_, _| Ok(()))?;
    } else {
        differences
            .iter()
            .for_each(|difference| show(difference, &reviews));
    }
    output::print(class.review_status(&reviews));
    Ok(Status::Success)
}

fn follow_flags(arguments: &Review, class: &Class, reviews: &mut Reviews) -> Result<()> {
    let named = [
        (&arguments.accept, Ruling::Accept),
        (&arguments.reject, Ruling::Reject),
    ];
    let named = named
        .into_iter()
        .flat_map(|(ids, ruling)| ids.iter().map(move |id| (id, ruling)));
    // All that is named is looked up before any decision is saved.
    let rulings: Vec<(Difference<'_>, Ruling)> = named
        .map(|(id, ruling)| Ok((class.find_difference(id)?, ruling)))
        .collect::<Result<_>>()?;
    let others = arguments.merge.iter().map(|path| {
        path.metadata()
            .map_err(|error| Error::file("read", path, error))
            .and_then(|_| Reviews::read(path))
    });
    for other in others.collect::<Result<Vec<Reviews>>>()? {
        reviews.merge(&other)?;
    }
    let comment = arguments.comment.as_deref().unwrap_or_default();
    rulings
        .iter()
        .try_for_each(|(difference, ruling)| difference.decide(reviews, *ruling, comment))
}

fn show(difference: &Difference<'_>, reviews: &Reviews) {
    output::print(difference.heading(reviews));
    output::print(indent(&difference.description()));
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
fn ask(undecided: &[Difference<'_>], session: &Session<'_>, reviews: &Reviews) -> Result<()> {
    for (number, difference) in (1..).zip(undecided) {
        show(difference, reviews);
        let decide = |ruling: Ruling, comment: &str| {
            session
                .change(|_, reviews| difference.decide(reviews, ruling, comment))
                .map(drop)
        };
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
                Some("a" | "accept") => decide(Ruling::Accept, "")?,
                Some("r" | "reject") => match prompt("Comment for the students: ") {
                    None => return Ok(()),
                    Some(comment) if comment.is_empty() => continue,
                    Some(comment) => decide(Ruling::Reject, &comment)?,
                },
                Some(_) => continue,
            }
            break;
        }
    }
    Ok(())
}

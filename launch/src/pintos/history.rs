//! What the kernel has seen of one test program.

use sched_locale::tr;
use sched_scenario::{
    Note,
    calls::{Checksum, EndReason, Observation, PassedPoint, RecentObservations},
    wire::Frame,
};
use serde::{Deserialize, Serialize};

use super::{Place, backtrace::Symbols};

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum End {
    /// As the kernel says.
    Reported(EndReason),
    /// The kernel did not get to say, or what it said cannot be trusted, for this reason.
    Lost(String),
}

/// The run of one test program.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct History {
    /// Switches, ticks and returns, in order.
    pub observations: Vec<Observation>,
    /// What the solution printed, each piece with the number of observations before it.
    pub printed: Vec<(usize, String)>,
    /// How it ended.
    pub end: End,
    /// What a panic said.
    pub message: String,
    /// The calls in which it has crashed, from the innermost on.
    pub backtrace: Vec<Place>,
    /// How many of those are within an interrupt handler. The rest are what it has interrupted.
    pub calls_in_handler: u8,
    /// The test program's preemptions, as far as the run came to their points.
    pub preemptions: Vec<Preemption>,
    /// The points that the test program has asked for, each with the number of observations before it.
    pub points: Vec<(usize, PassedPoint)>,
    /// The watched instructions that this run was the first of its boot to reach.
    pub reached: Vec<u32>,
}

/// Where a run was when one of its preemptions began.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Preemption {
    /// How many observations come before it.
    pub at: usize,
    /// The addresses of the solution's calls, from the innermost on.
    pub calls: Vec<u32>,
}

impl History {
    /// The innermost call of a crash that is in the solution, and not in Pintos's library.
    pub fn own_place(&self) -> Option<&Place> {
        self.backtrace.iter().find(|place| place.is_own())
    }

    /// Takes the next run from the kernel's `bytes`. If they break off, it has ended for that `cause`.
    pub(super) fn take(
        bytes: &mut &[u8],
        recent: &mut RecentObservations,
        secret: u64,
        cause: &str,
        symbols: &Symbols<'_>,
    ) -> Self {
        let mut history = Self {
            observations: Vec::new(),
            printed: Vec::new(),
            end: End::Lost(cause.into()),
            message: String::new(),
            backtrace: Vec::new(),
            calls_in_handler: 0,
            preemptions: Vec::new(),
            points: Vec::new(),
            reached: Vec::new(),
        };
        let mut checksum = Checksum::new(secret);
        while let Some(frame) = recent
            .take(bytes)
            .map(Frame::Observation)
            .or_else(|| Frame::take(bytes))
        {
            match frame {
                Frame::Observation(Observation::Ended(reason, claimed))
                    if claimed == checksum.with_end(reason) =>
                {
                    history.end = End::Reported(reason);
                    return history;
                }
                Frame::Observation(Observation::Ended(..)) => {
                    history.end =
                        End::Lost(tr!("the kernel's report has been written to by other code"));
                    history.observations.clear();
                    history.preemptions.clear();
                    history.points.clear();
                    break;
                }
                Frame::Observation(observation) => {
                    checksum.add(&observation);
                    recent.code_of(observation);
                    match observation {
                        Observation::Caller(address) => {
                            if symbols.add_calls_at(address, &mut history.backtrace) {
                                history.calls_in_handler = history.backtrace.len() as u8;
                            }
                        }
                        Observation::Passed(point) => {
                            history.points.push((history.observations.len(), point))
                        }
                        Observation::Preemption => history.preemptions.push(Preemption {
                            at: history.observations.len(),
                            calls: Vec::new(),
                        }),
                        Observation::PreemptedIn(address) => history
                            .preemptions
                            .last_mut()
                            .into_iter()
                            .for_each(|last| last.calls.push(address)),
                        Observation::Reached(address) => history.reached.push(address),
                        _ => history.observations.push(observation),
                    }
                }
                Frame::Note(Note::Log(text)) => history
                    .printed
                    .push((history.observations.len(), text.into())),
                Frame::Note(Note::Crash(text)) => history.message = text.into(),
                _ => {}
            }
        }
        *bytes = &[];
        history
    }
}

//! A finding as a test in C, for the student's own tree.
//!
//! The test makes the same calls, and notes each return as this judge does. It fails if they come in
//! the order that was found, up to the violation, and that is there again.

use std::fmt::Write;

use sched_scenario::{
    Scenario,
    calls::{Call, Unrolled},
};

use super::{
    Diagnosis,
    record::{Record, RunEvent},
    violation::{Quantity, Symptom},
};

const FRAME: &str = include_str!("c_test.c.in");

/// The statement that makes `call`. A lock that cannot be had makes the thread go on at a label.
fn statement(call: Call, priorities: &[u8]) -> String {
    match call {
        Call::Start | Call::Say(_) | Call::Exit => String::new(),
        Call::Work(ticks) => format!("work ({ticks}); "),
        Call::WorkUntil(tick) => format!("while (now () < {tick}) continue; "),
        Call::WorkFor(ticks) => format!("work ({ticks}); "),
        Call::Sleep(ticks) => format!("timer_sleep ({ticks}LL); "),
        Call::SleepUntil(tick) => format!("if (now () < {tick}) timer_sleep ({tick} - now ()); "),
        Call::Yield => "thread_yield (); ".into(),
        Call::Spawn(routine) => format!(
            "thread_create (\"role{routine}\", {}, role{routine}, NULL); ",
            priorities[routine as usize]
        ),
        Call::Acquire(lock) => format!("lock_acquire (&locks[{lock}]); "),
        Call::TryAcquire { lock, .. } => format!("got = lock_try_acquire (&locks[{lock}]); "),
        Call::Release(lock) => format!("lock_release (&locks[{lock}]); "),
        Call::Down(semaphore) => format!("sema_down (&semaphores[{semaphore}]); "),
        Call::Up(semaphore) => format!("sema_up (&semaphores[{semaphore}]); "),
        Call::Wait { condvar, lock } => {
            format!("cond_wait (&conditions[{condvar}], &locks[{lock}]); ")
        }
        Call::Signal { condvar, lock } => {
            format!("cond_signal (&conditions[{condvar}], &locks[{lock}]); ")
        }
        Call::Broadcast { condvar, lock } => {
            format!("cond_broadcast (&conditions[{condvar}], &locks[{lock}]); ")
        }
        Call::SetPriority(priority) => format!("thread_set_priority ({priority}); "),
        Call::SetNice(nice) => format!("thread_set_nice ({nice}); "),
    }
}

impl Record<'_> {
    fn routines_in_c(&self, scenario: &Scenario) -> String {
        let (routines, mut text) = (&self.program.routines, String::new());
        let priorities: Vec<u8> = routines.iter().map(|routine| routine.priority).collect();
        (0..routines.len())
            .for_each(|routine| text += &format!("static thread_func role{routine};\n"));
        for (number, routine) in routines.iter().enumerate() {
            let name = scenario
                .program()
                .thread_name(number as u32)
                .map(|name| name.to_string())
                .unwrap_or_default();
            let _ = write!(
                text,
                "\n/* The thread `{name}`. */\nstatic void\nrole{number} (void *aux UNUSED)\n{{\n  bool got UNUSED;\n"
            );
            for (position, &call) in routine.calls.iter().enumerate() {
                if routine.calls.iter().any(|earlier| matches!(earlier, Call::TryAcquire { otherwise, .. } if *otherwise as usize == position)) {
                    let _ = writeln!(text, " step{position}:;");
                }
                if call != Call::Exit {
                    let _ = writeln!(
                        text,
                        "  {}done ({number}, {position});",
                        statement(call, &priorities)
                    );
                }
                if let Call::TryAcquire { otherwise, .. } = call {
                    let _ = writeln!(text, "  if (!got) goto step{otherwise};");
                }
            }
            text += "}\n";
        }
        text
    }

    /// How many returns show the violation, and the condition in C that holds if it is there again.
    fn sign(&self, diagnosis: &Diagnosis) -> (usize, String) {
        let is_done = |event: RunEvent| matches!(event, RunEvent::Done { .. });
        let before = self.events[..diagnosis.violation.at]
            .iter()
            .filter(|seen| is_done(seen.event))
            .count();
        let next = self.events[diagnosis.violation.at..]
            .iter()
            .find(|seen| is_done(seen.event));
        match (&diagnosis.violation.symptom, next) {
            (
                Symptom::Misread {
                    quantity, allowed, ..
                },
                _,
            ) => {
                let field = match quantity {
                    Quantity::Priority => "priority",
                    Quantity::Nice => "nice",
                    Quantity::RecentCpu => "recent_cpu",
                    Quantity::LoadAvg => "load_avg",
                };
                (
                    before + 1,
                    format!(
                        "last->{field} < {} || last->{field} > {}",
                        allowed.start(),
                        allowed.end()
                    ),
                )
            }
            (Symptom::WokeEarly { due, .. }, _) => (before + 1, format!("last->tick < {due}LL")),
            (Symptom::ChangedLevel(_), _) => (before + 1, "last->level == INTR_OFF".into()),
            (Symptom::Polls, _) => (0, "sleepers_poll ()".into()),
            // The crash itself fails the test.
            (Symptom::Crash, _) => (0, "false".into()),
            (Symptom::Outranked { running: None, .. }, Some(_)) => (
                before + 1,
                format!("last->tick > {}", diagnosis.violation.tick),
            ),
            (Symptom::Forgotten(_), _) | (_, None) => (before, format!("count == {before}")),
            (_, Some(next)) if next.tick > diagnosis.violation.tick => (
                before + 1,
                format!("last->tick > {}", diagnosis.violation.tick),
            ),
            _ => (before + 1, "true".into()),
        }
    }

    /// The text of a test that is called `name`, and shows `diagnosis`. The course runs it with `command`, and `is_mlfqs` is
    /// its expression for that.
    pub(crate) fn as_c_test(
        &self,
        diagnosis: &Diagnosis,
        scenario: &Scenario,
        unrolled: &Unrolled,
        name: &str,
        (command, is_mlfqs): (String, &str),
    ) -> String {
        let (program, (count, sign)) = (&unrolled.program, self.sign(diagnosis));
        let returns = self.events.iter().filter_map(|seen| match seen.event {
            RunEvent::Done {
                thread, position, ..
            } => Some(format!("{{{}, {position}}}, ", self.routines[thread])),
            _ => None,
        });
        let counts: String = program
            .semaphores
            .iter()
            .map(|count| format!("{count}, "))
            .collect();
        let fields = [
            ("RULE", format!("{}.", diagnosis.rule)),
            ("KEY", diagnosis.rule.key().into()),
            ("FUNCTION", name.replace('-', "_")),
            ("NAME", name.into()),
            ("COMMAND", command),
            ("IS_MLFQS", is_mlfqs.into()),
            ("MLFQS", program.mlfqs.to_string()),
            (
                "POLLS",
                u8::from(matches!(diagnosis.violation.symptom, Symptom::Polls)).to_string(),
            ),
            ("LOCKS", program.locks.to_string()),
            ("CONDITIONS", program.condvars.to_string()),
            ("SEMAPHORES", program.semaphores.len().to_string()),
            ("COUNTS", counts),
            ("ORDER", returns.take(count).collect()),
            ("STEPS", count.to_string()),
            (
                "TICKS",
                (diagnosis
                    .violation
                    .tick
                    .max(self.now.min(diagnosis.violation.tick + 300))
                    + 20)
                    .to_string(),
            ),
            ("MAIN", program.main.to_string()),
            ("SIGN", sign),
            ("ROLES", self.routines_in_c(scenario)),
        ];
        fields
            .iter()
            .fold(FRAME.into(), |text: String, (field, value)| {
                text.replace(&format!("@{field}@"), value)
            })
    }
}

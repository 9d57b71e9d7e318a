//! The length of a thread's next burst of CPU, for policies that are told the future.

use sched_core::Tick;

use crate::{
    Script,
    expr::Expr,
    program::{MAX_DEPTH, Op},
    script::Loop,
};

/// The work before the thread next sleeps, yields, downs, waits, ends a job or exits.
///
/// A loop is walked for one whole round and the other rounds are taken to be as long, so the cost
/// does not depend on how often it repeats.
pub(crate) fn burst(script: &Script, now: Tick) -> u64 {
    let mut loops = [Loop::default(); MAX_DEPTH + 1];
    for (copy, state) in loops.iter_mut().zip(&script.loops) {
        *copy = state.get();
    }
    // For each loop, the total when its present round began, if that was seen.
    let mut round_began: [Option<u64>; MAX_DEPTH + 1] = [None; MAX_DEPTH + 1];
    let mut total = script.work_left(now);
    let mut next = script.next_step.get() as usize;
    // Each step is seen at most once per level; the bound only matters for a damaged program.
    for _ in 0..script.group.steps.len() * (script.loops.len() + 1) {
        let Some(step) = script.group.steps.get(next) else {
            break;
        };
        next += 1;
        let variable = |index: u8| match index.checked_sub(1) {
            None => script.copy.into(),
            Some(level) => loops
                .get(usize::from(level))
                .map_or(0, |state| state.counter),
        };
        let value = |expr: &Expr| expr.eval(&variable).map_or(0, |value| value.max(0) as u64);
        match &step.op {
            Op::Work(ticks) | Op::WorkFor(ticks) => total = total.saturating_add(value(ticks)),
            Op::WorkUntil(end) => total = total.max(Tick(value(end)).since(now)),
            Op::Sleep(ticks) if value(ticks) > 0 => break,
            Op::SleepUntil(end) if Tick(value(end)) > now.after(total) => break,
            Op::Yield
            | Op::Period { .. }
            | Op::Io { .. }
            | Op::Down { .. }
            | Op::Wait { .. }
            | Op::EndJob { .. } => break,
            Op::Repeat { count, after, .. } if value(count) == 0 => next = *after as usize,
            Op::Repeat { count, level, .. } if usize::from(*level) <= MAX_DEPTH => {
                loops[usize::from(*level)] = Loop {
                    counter: 0,
                    count: value(count) as i64,
                };
                round_began[usize::from(*level)] = Some(total);
            }
            Op::End { level, body } if usize::from(*level) <= MAX_DEPTH => {
                let level = usize::from(*level);
                let rounds = loops[level].rounds_after_this() as u64;
                match round_began[level].take() {
                    Some(began) => {
                        total = total.saturating_add((total - began).saturating_mul(rounds))
                    }
                    None if rounds > 0 => {
                        loops[level].counter += 1;
                        round_began[level] = Some(total);
                        next = *body as usize;
                    }
                    None => {}
                }
            }
            _ => {}
        }
    }
    total
}

//! The lab crate or the Pintos tree that the user is in, if any.

use sched_launch::{
    intake::{MARK, declares_policies, enclosing_crate},
    pintos::enclosing_tree,
};
use sched_locale::tr;

use crate::{args::Command, output};

/// Gives `command` that tree as its `--pintos`, or that crate as its `--policy`, unless the user has chosen.
pub(crate) fn adopt(command: &mut Command) {
    if !adopt_tree(command) {
        adopt_crate(command);
    }
}

/// Says whether the command is now for a solution in C.
fn adopt_tree(command: &mut Command) -> bool {
    let gives_verdict = matches!(command, Command::Check(_) | Command::Hunt(_));
    let (flags, has_chosen) = match command {
        Command::Hunt(hunt) => {
            let has_chosen = !hunt.policy.is_empty()
                || hunt.stock
                || hunt.names().iter().any(|name| name.is_some());
            (&mut hunt.c, has_chosen)
        }
        Command::Run(run) => (&mut run.c, run.policies.are_chosen()),
        Command::Check(check) => (&mut check.c, check.policies.are_chosen()),
        Command::Explain(explain) if explain.chart => {
            (&mut explain.c, explain.policies.are_chosen())
        }
        _ => return false,
    };
    if flags.pintos.is_none() && !has_chosen && enclosing_crate().is_none() {
        flags.pintos = enclosing_tree();
        flags.is_in_tree = flags.pintos.is_some();
        // A student in the wrong folder would otherwise take the pass for their own.
        if gives_verdict && !flags.is_in_tree {
            output::report(tr!(
                "no Pintos tree or lab crate is here, so this tests schedlab's own policies; name your code with --pintos or --policy"
            ));
        }
    }
    flags.pintos.is_some()
}

fn adopt_crate(command: &mut Command) {
    let (policy, is_stock) = match command {
        Command::Hunt(hunt) => (&mut hunt.policy, hunt.stock),
        Command::Bench(bench) => (&mut bench.policy, bench.stock),
        Command::Run(run) => run.policies.settings.choice(),
        Command::Check(check) => check.policies.settings.choice(),
        Command::Explain(explain) if explain.chart => explain.policies.settings.choice(),
        Command::Compare(compare) => compare.settings.choice(),
        Command::Boot(boot) => {
            let settings = &mut boot.policies.settings;
            settings.is_adopted = settings.policy.is_empty()
                && !settings.stock
                && enclosing_crate().is_some_and(|(_, is_marked)| is_marked);
            settings.choice()
        }
        Command::Stress(stress) => stress.policies.settings.choice(),
        // Listing must not wait for the build of a lab, which declares nothing.
        Command::List(list)
            if list.name.is_none()
                && enclosing_crate().is_some_and(|(path, _)| declares_policies(&path)) =>
        {
            (&mut list.policy, false)
        }
        _ => return,
    };
    match enclosing_crate().filter(|_| policy.is_empty() && !is_stock) {
        Some((path, true)) => {
            output::report(tr!(
                "using the policies of this crate (--policy {}); --stock uses the stock ones",
                path.display()
            ));
            policy.push(path);
        }
        Some((path, false)) => output::report(tr!(
            "warning: this runs the stock policies, and not this crate's. Add --policy {}, or put the line {MARK} at the end of its Cargo.toml",
            path.display()
        )),
        None => {}
    }
}

//! `schedlab hunt`.

use std::path::Path;

use sched_core::PolicyRole;
use sched_judge::hunt::{self, Finding, Hunt, PolicyHunt};
use sched_launch::{Error, Part, Result, Submission, build::Image, intake};
use sched_locale::tr_str;
use sched_plan::{
    OwnCrate,
    names::{Policy, ROLES},
};

use super::pintos;
use crate::{
    args,
    findings::{names_of, show_all},
    output::{self, Status, quoted},
    setup::only_crate,
};

pub(super) fn hunt(arguments: &args::Hunt) -> Result<Status> {
    let &args::Hunt { seed, runs, .. } = arguments;
    if let Some(solution) = arguments.c.solution()? {
        return pintos::hunt(solution, arguments).map(Status::of);
    }
    let runs = runs.unwrap_or(Hunt::RUNS);
    let (path, save) = (only_crate(&arguments.policy)?, arguments.save.as_deref());
    let submission = path.map(intake::read_crate).transpose()?;
    let own = submission.as_ref().map(Image::describe).transpose()?;
    let policies = policies_to_try(arguments, own)?;
    if !policies.is_empty() {
        let hunts: Vec<PolicyHunt> = policies
            .into_iter()
            .map(|(role, policy)| PolicyHunt {
                role,
                policy,
                own,
                seed,
                runs,
            })
            .collect();
        let names: Vec<(String, u64)> = hunts
            .iter()
            .map(|hunt| (format!("{} {}", hunt.role, hunt.policy.name()), runs))
            .collect();
        return search_and_show(&names, path, save, |progress| {
            PolicyHunt::search(&hunts, submission.as_ref(), progress)
        })
        .map(Status::of);
    }
    if let Some((own, part)) = own.zip(arguments.part) {
        own.require(part).map_err(Error::Input)?;
    }
    let optional = own.filter(|own| own.has_balancer).map(|_| Part::Balance);
    let parts: Vec<Part> = arguments
        .part
        .map_or(Part::ALL.into_iter().chain(optional).collect(), |part| {
            vec![part]
        });
    let hunts: Vec<Hunt> = parts
        .into_iter()
        .map(|part| Hunt { part, seed, runs })
        .collect();
    search(submission.as_ref(), &hunts, path, save).map(Status::of)
}

/// The policies that are named, or else those of a crate that has no lab in it.
fn policies_to_try(
    arguments: &args::Hunt,
    own: Option<OwnCrate>,
) -> Result<Vec<(PolicyRole, Policy)>> {
    let named = ROLES.into_iter().zip(arguments.names());
    let named = named.filter_map(|(role, name)| {
        Some(Policy::named(role, name?, own).map(|policy| (role, policy)))
    });
    let named: Vec<(PolicyRole, Policy)> = named.collect::<std::result::Result<_, _>>()?;
    Ok(match own {
        Some(own) if own.is_bare && named.is_empty() && arguments.part.is_none() => own
            .declared
            .iter()
            .map(|declared| (declared.role, Policy::Declared(declared)))
            .collect(),
        _ => named,
    })
}

/// Prints what each of `hunts` finds, saves the scenarios, and says whether there was none.
pub(super) fn search(
    submission: Option<&Submission>,
    hunts: &[Hunt],
    policy: Option<&Path>,
    save: Option<&Path>,
) -> Result<bool> {
    search_and_show(&names_of(hunts), policy, save, |progress| {
        hunt::search(submission, hunts, progress)
    })
}

fn search_and_show(
    hunts: &[(String, u64)],
    policy: Option<&Path>,
    save: Option<&Path>,
    search: impl FnOnce(&(dyn Fn() + Sync)) -> Result<Vec<Vec<Finding>>>,
) -> Result<bool> {
    let bar = output::progress(
        hunts.iter().map(|&(_, runs)| runs as usize).sum(),
        tr_str!("hunting"),
    );
    let findings = search(&|| bar.inc(1));
    bar.finish_and_clear();
    let options = policy.map(|path| format!(" --policy {}", quoted(path)));
    show_all(hunts, &findings?, &options.unwrap_or_default(), save)
}

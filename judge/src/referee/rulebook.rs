//! Which rules a run is held to.

use sched_core::PolicyRole;
use sched_plan::{DEFAULT_SLICE, Policies};
use sched_policies::Property;

use super::Claims;

/// Which of the lab's rules apply.
#[derive(Clone, Copy, Debug)]
pub struct Rulebook {
    /// Whether priorities come from the 4.4BSD formulas.
    pub mlfqs: bool,
    /// Whether waiters donate. Under the MLFQS they never do.
    pub donation: bool,
    /// The time slice; 0 for no end.
    pub slice: u64,
    /// Whether it is work stealing that is judged, and none of the above.
    pub stealing: bool,
    /// For policies that are not the lab's: they are held only to what all must keep, and to these claims.
    pub claims: Option<Claims>,
}

impl Rulebook {
    /// The rules that `policies` are meant to keep; `None` if they are not the lab's.
    pub fn of(policies: &Policies) -> Option<Self> {
        let [ready, locks, balance] = [PolicyRole::Ready, PolicyRole::Locks, PolicyRole::Balance]
            .map(|role| policies.get(role));
        let (stealing, mlfqs, donation) = (
            policies.cpus > 1,
            ready.has(Property::BsdFormulas),
            locks.has(Property::Donates),
        );
        let applies = match stealing {
            true => balance.has(Property::Steals),
            false => {
                (mlfqs || ready.has(Property::StrictPriority))
                    && (donation || locks.has(Property::NeverDonates))
                    && policies.conventions() == Default::default()
            }
        };
        (applies && (stealing || !policies.has_classes())).then_some(Self {
            mlfqs: mlfqs && !stealing,
            donation,
            slice: policies.slice,
            stealing,
            claims: None,
        })
    }

    /// What any `policies` must keep, with the ready policy's claims if it has its default settings.
    pub fn general(policies: &Policies) -> Self {
        let is_usual = policies.cpus == 1
            && policies.slice == DEFAULT_SLICE
            && policies.choice().params.is_empty();
        let claims = is_usual.then(|| Claims::of(policies.get(PolicyRole::Ready)));
        Self {
            mlfqs: false,
            donation: false,
            slice: policies.slice,
            stealing: false,
            claims: Some(claims.unwrap_or_default()),
        }
    }
}

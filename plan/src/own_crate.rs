//! What is known of a user's crate of policies.

use sched_core::{Layout, Mobility, PolicyRole, declared::Description};
use sched_locale::{tr, tr_str};
use sched_policies::{
    CONVENTIONS, PolicyInfo,
    custom::{CUSTOM, CUSTOM_MLFQS},
    listed_name, policies,
};

use crate::Part;

/// A policy that a crate declares.
#[derive(Debug)]
pub struct Declared {
    /// Its kind.
    pub role: PolicyRole,
    /// Its name, its parameters and its claims.
    pub info: PolicyInfo,
    /// What a ready policy can do on several CPUs.
    pub mobility: Mobility,
    /// What a balancer needs of the ready queues.
    pub layout: Layout,
}

/// What is known of the user's policy crate. The default is one made for the lab.
#[derive(Clone, Copy, Debug, Default)]
pub struct OwnCrate {
    /// Whether it lacks the lab's four parts, and has only the policies that it declares.
    pub is_bare: bool,
    /// Whether it has the lab's optional part on work stealing.
    pub has_balancer: bool,
    /// The policies that it declares.
    pub declared: &'static [Declared],
    /// What the lab's `Ready` and `Mlfqs` can do on several CPUs.
    pub lab_mobility: [Mobility; 2],
}

/// Why a declaration cannot be used, given the `earlier` ones of its crate.
fn mistake_in(own: &Description, earlier: &[Declared]) -> Option<String> {
    let is_word = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_lowercase())
            && name
                .chars()
                .all(|c| matches!(c, 'a'..='z' | '0'..='9' | '-' | '_'))
    };
    let name = own.name.as_str();
    let is_stock = policies(own.role)
        .iter()
        .any(|stock| stock.name == listed_name(name));
    if !is_word(name) {
        return Some(tr!(
            "a name begins with a small letter, and has only those, digits, `-` and `_`"
        ));
    } else if is_stock || [CUSTOM, CUSTOM_MLFQS].contains(&name) {
        return Some(tr!(
            "that is one of schedlab's own names; choose another, such as `my-{name}`"
        ));
    } else if earlier
        .iter()
        .any(|other| other.role == own.role && other.info.name == name)
    {
        return Some(tr!("it is declared twice"));
    } else if own.role != PolicyRole::Ready && !own.claims.is_empty() {
        return Some(tr!("only a ready policy can make claims"));
    }
    own.params.iter().find_map(|param| {
        let mut taken = CONVENTIONS
            .iter()
            .map(|convention| convention.name)
            .chain(["slice", "cpus"]);
        let why = if !is_word(&param.name) {
            tr_str!("must be in small letters")
        } else if taken.any(|name| name == param.name) {
            tr_str!("has the name of a setting of every run; choose another")
        } else if !param
            .range
            .contains(&param.default.unwrap_or(*param.range.start()))
        {
            tr_str!("has a range that is empty, or that lacks its default")
        } else {
            return None;
        };
        Some(tr!("its parameter `{}` {why}", param.name))
    })
}

impl OwnCrate {
    /// The crate whose simulator has given these `descriptions`, or what is wrong with them.
    pub fn described(descriptions: Vec<Description>) -> Result<Self, String> {
        let (mut own, mut declared) = (
            Self {
                is_bare: true,
                ..Self::default()
            },
            Vec::new(),
        );
        for description in descriptions {
            let Description {
                role,
                mobility,
                layout,
                ..
            } = description;
            if description.is_lab_part {
                own.is_bare = false;
                own.has_balancer |= role == PolicyRole::Balance;
                if role == PolicyRole::Ready {
                    own.lab_mobility[usize::from(description.name == CUSTOM_MLFQS)] = mobility;
                }
            } else if let Some(why) = mistake_in(&description, &declared) {
                return Err(tr!(
                    "`declare_policies!` in src/lib.rs has the {role} policy `{}`, but {why}",
                    description.name
                ));
            } else {
                declared.push(Declared {
                    role,
                    info: description.into(),
                    mobility,
                    layout,
                });
            }
        }
        Ok(Self {
            declared: declared.leak(),
            ..own
        })
    }

    /// Refuses a `part` that the crate does not have.
    pub fn require(self, part: Part) -> Result<(), String> {
        if self.is_bare {
            Err(tr!(
                "the crate declares policies of its own, and has none of the lab's parts; `schedlab new DIR` makes a crate that has"
            ))
        } else if part == Part::Balance && !self.has_balancer {
            Err(tr!(
                "the crate has no balancer: it exports no `Balance<T>` with `Balancer` and `Default`. `schedlab new --balance DIR` adds one"
            ))
        } else {
            Ok(())
        }
    }
}

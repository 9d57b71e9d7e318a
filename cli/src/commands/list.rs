//! `schedlab list`.

#[cfg(feature = "grading")]
use sched_grading::rubric::all as rubrics;
use sched_judge::Rule;
use sched_launch::{Error, Result, Submission, intake::CASE_PREFIX};
use sched_locale::{tr, tr_str, translated};
use sched_plan::{
    OwnCrate,
    names::{ROLES, normalise},
    params::CONVENTION_SETS,
};
use sched_policies::{CONVENTIONS, policies};
use sched_scenario::builtin::{self, Purpose};
use sched_trace::table;

use crate::{
    args::List,
    output::{self, Status},
    setup::read_crates,
};

#[cfg(not(feature = "grading"))]
fn rubrics() -> impl Iterator<Item = (&'static str, &'static str)> + Clone {
    std::iter::empty()
}

pub(super) fn list(arguments: &List) -> Result<Status> {
    match &arguments.name {
        Some(name) => print_file(name)?,
        None => print_catalogue(&read_crates(&arguments.policy)?),
    }
    Ok(Status::Success)
}

fn print_file(name: &str) -> Result<()> {
    let files = builtin::all()
        .map(|builtin| (builtin.name, builtin.text))
        .chain(rubrics());
    let unknown = || {
        Error::unknown(
            &tr!("nothing built in is called `{name}`"),
            name,
            files.clone().map(|(name, _)| name),
            tr_str!("`schedlab list` shows all"),
        )
    };
    let (_, text) = files
        .clone()
        .find(|&(known, _)| known == normalise(name).trim_start_matches(CASE_PREFIX))
        .ok_or_else(unknown)?;
    output::print(text);
    Ok(())
}

fn section(heading: &str, rows: impl Iterator<Item = (String, String)>) {
    let rows: Vec<Vec<String>> = rows
        .map(|(name, about)| vec![format!("  {name}"), about])
        .collect();
    output::print(format_args!("{heading}:\n{}", table(&rows, 2)));
    output::print("");
}

fn print_catalogue(crates: &[(Submission, OwnCrate)]) {
    for (purpose, heading) in [
        (Purpose::Lab, tr_str!("Lab cases")),
        (Purpose::Extra, tr_str!("Extra cases (check --extra)")),
        (
            Purpose::Stealing,
            tr_str!("Cases on work stealing (check --part balance)"),
        ),
        (
            Purpose::Course,
            tr_str!("Cases that some courses add to Pintos"),
        ),
        (Purpose::Example, "Examples"),
    ] {
        let builtins = builtin::all().filter(|builtin| builtin.purpose == purpose);
        section(
            heading,
            builtins.map(|builtin| {
                (
                    builtin.name.into(),
                    translated(builtin.scenario().title().unwrap_or_default()).into(),
                )
            }),
        );
    }
    for (role, flag) in ROLES
        .into_iter()
        .zip(["--ready", "--sleep", "--locks", "--balance"])
    {
        let declared = crates
            .iter()
            .flat_map(|(_, own)| own.declared)
            .filter(|declared| declared.role == role);
        let stock = policies(role).iter().map(|policy| (policy, ""));
        let rows = stock
            .chain(declared.map(|declared| (&declared.info, tr_str!(" (the crate's)"))))
            .flat_map(|(policy, origin)| {
                let params = policy.params.iter().map(|param| {
                    (
                        format!("  --param {}=N", param.name),
                        translated(param.summary).into(),
                    )
                });
                [(
                    policy.name.into(),
                    format!("{}{origin}", translated(policy.summary)),
                )]
                .into_iter()
                .chain(params)
            });
        section(&tr!("Policies for {flag} (the first is the default)"), rows);
    }
    section(
        tr_str!("Conventions, for any policy"),
        CONVENTIONS.iter().map(|param| {
            (
                format!("--param {}=N", param.name),
                translated(param.summary).into(),
            )
        }),
    );
    section(
        tr_str!("Sets for --conventions"),
        CONVENTION_SETS
            .iter()
            .map(|&(name, summary, _)| (name.into(), translated(summary).into())),
    );
    section(
        tr_str!("Rules, by the names that rubrics and reviews use"),
        Rule::ALL
            .iter()
            .map(|rule| (rule.key().into(), rule.words().into())),
    );
    output::print(tr!(
        "Rubrics: {}\n`schedlab list NAME` prints a scenario or a rubric.",
        rubrics()
            .map(|(name, _)| name)
            .collect::<Vec<&str>>()
            .join(", ")
    ));
}

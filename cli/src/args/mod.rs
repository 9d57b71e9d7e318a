//! The command line. These comments are its help.

#[cfg(feature = "grading")]
mod grading;
mod shared;

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
#[cfg(feature = "grading")]
pub(crate) use grading::{Grade, Review, Term};
use sched_judge::hunt;
use sched_locale::Locale;
use sched_plan::{
    Part,
    compare::{SEEDS, Sweep},
};
use sched_scenario::calls::{CallStyle, Point};
pub(crate) use shared::*;

const EXIT_STATUS: &str = "\
Exit status: 0 all well; 1 a run did not end as expected or a check failed; \
2 bad usage or input; 3 something is missing from this machine.";

/// Learn, compare and grade CPU schedulers, in a simulator and in a real i386 kernel.
#[derive(Parser)]
#[command(name = "schedlab", version, after_help = EXIT_STATUS)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// The language of what a student reads: en or zh [default: that of the locale]
    #[arg(long, global = true, value_name = "LANGUAGE")]
    pub(crate) lang: Option<Locale>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run one scenario and show its trace
    #[command(after_help = "Example: schedlab run inversion --locks plain --format gantt")]
    Run(Run),
    /// Run the lab's 27 cases and say which pass
    #[command(after_help = "Example: schedlab check alarm --policy my-lab --machine qemu")]
    Check(Check),
    /// Find the rules that a solution breaks, each with the smallest scenario that shows it
    #[command(after_help = "Example: schedlab hunt --policy my-lab --part locks --save found.toml")]
    Hunt(Hunt),
    /// Say what a test or a rule is for, how a right run goes, and why the untouched kernel fails or passes it
    #[command(after_help = "Example: schedlab explain priority-donate-nest")]
    Explain(Explain),
    /// Run one scenario under several policies, side by side
    #[command(after_help = "Example: schedlab compare interactive --ready fifo,mlfq,eevdf")]
    Compare(Compare),
    /// Time your queues and the stock ones with criterion, and see how their costs grow
    #[command(after_help = "Example: schedlab bench --policy my-lab --ready bitmap")]
    Bench(Bench),
    /// List the built-in scenarios and policies, or print a built-in scenario or rubric
    List(List),
    /// Make a crate in which to do the lab, or with --bare one for policies of your own
    New(New),
    /// Score submissions by a rubric
    #[command(
        after_help = "Example: schedlab grade --class download.zip --roster gradebook.csv --rubric thorough"
    )]
    #[cfg(feature = "grading")]
    Grade(Grade),
    /// Accept or reject traces that pass but differ from the reference
    #[cfg(feature = "grading")]
    Review(Review),
    /// Join the hand-ins of a term into one gradebook
    #[command(after_help = "Example: schedlab term lab1 lab2 lab3 lab4 --weights 20,20,30,30")]
    #[cfg(feature = "grading")]
    Term(Term),
    /// Boot the kernel with C code written for the Pintos thread API
    #[command(after_help = "Example: schedlab boot --c tests.c --include . -- -q run alarm-single")]
    Boot(Boot),
    /// Test the kernel with spinning threads under a fast, jittered timer
    Stress(Stress),
    /// Say what this machine can do, and how to install what it lacks
    Doctor,
    /// Show the folder in which builds are kept, or empty it
    Cache {
        /// Remove all that is not in use; it is built again when it is needed
        #[arg(long)]
        clear: bool,
    },
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum TraceFormat {
    /// One event a line
    Text,
    /// One object with the events, the threads and the metrics
    Json,
    /// Each thread's times, their means and a Gantt line, as an exercise asks
    Answer,
    /// Each event in the terms of a process table, with the reason for each pick
    Steps,
    /// The metrics only; keeps no events
    Summary,
    /// A chart for the terminal
    Gantt,
    /// A self-contained page with a chart to zoom into
    Html,
    /// For ui.perfetto.dev
    Perfetto,
}

#[derive(Args)]
pub(crate) struct Run {
    #[command(flatten)]
    pub(crate) workload: WorkloadFlags,
    /// What to print [default: text, or answer for a process table]
    #[arg(long, value_enum, ignore_case = true)]
    pub(crate) format: Option<TraceFormat>,
    /// Have the referee follow the run, and name the rules that it breaks: the lab's, or else those for any policy
    #[arg(long)]
    pub(crate) referee: bool,
    /// Show each call into the policies, with its arguments and its result
    #[arg(long)]
    pub(crate) calls: bool,
    /// Show the trace from this tick on
    #[arg(long, value_name = "TICK")]
    pub(crate) from: Option<u64>,
    /// Show the trace up to this tick
    #[arg(long, value_name = "TICK")]
    pub(crate) to: Option<u64>,
    /// With --machine qemu, also report the kernel's peak memory and its preemptions
    #[arg(long, short)]
    pub(crate) verbose: bool,
    #[command(flatten)]
    pub(crate) policies: PolicyFlags,
    #[command(flatten)]
    pub(crate) machine: MachineFlags,
    #[command(flatten)]
    pub(crate) debugger: Debugger,
    #[command(flatten)]
    pub(crate) c: PintosFlags,
    /// Let ticks come in the middle of the solution's calls, where this seed says
    #[arg(long, value_name = "N", help_heading = "Solutions in C")]
    pub(crate) seed: Option<u64>,
    /// Preempt the solution at this point of a call, as a finding gives it; may be repeated
    #[arg(long, value_name = "POINT", value_parser = parse_point, conflicts_with = "seed", help_heading = "Solutions in C")]
    pub(crate) tick_at: Vec<Point>,
    /// Call the solution as other parts of Pintos do
    #[arg(long, value_name = "STYLE", value_parser = call_styles(), help_heading = "Solutions in C")]
    pub(crate) call_style: Option<CallStyle>,
}

fn parse_point(text: &str) -> Result<Point, &'static str> {
    let numbers = text
        .split_once(':')
        .and_then(|(returns, index)| returns.parse().ok().zip(index.parse().ok()));
    numbers
        .map(|(returns, index)| Point { returns, index })
        .ok_or("expected two numbers, such as 12:3")
}

fn call_styles() -> impl TypedValueParser<Value = CallStyle> {
    PossibleValuesParser::new(CallStyle::NAMES.map(|(_, name)| name))
        .map(|name| CallStyle::named(&name).unwrap_or_default())
}

#[derive(Args)]
pub(crate) struct Check {
    /// Only the cases whose names contain this; * and ? are wildcards
    pub(crate) pattern: Option<String>,
    /// Add the cases for mistakes that the 27 let through
    #[arg(long)]
    pub(crate) extra: bool,
    /// Show the score that `grade` gives by this rubric: a file, or a built-in one such as thorough or pintos
    #[arg(long, conflicts_with_all = ["stock", "pattern", "extra", "ready", "sleep", "locks", "cpus", "balance", "slice", "params", "no_preempt", "conventions", "timeout", "memory"])]
    pub(crate) rubric: Option<PathBuf>,
    /// Check one part of the lab, by its cases and a hunt: sleep, ready, locks, mlfqs or balance, or its number
    #[arg(long, value_parser = parse_part, conflicts_with_all = ["rubric", "pattern", "extra", "ready", "sleep", "locks", "cpus", "balance", "slice", "params", "no_preempt", "conventions"])]
    pub(crate) part: Option<Part>,
    /// Run this test, written in C as Pintos's own are and with its .ck file beside it, on your tree; may be repeated
    #[arg(long, value_name = "FILE", conflicts_with_all = ["rubric", "pattern", "part", "extra"], help_heading = "Solutions in C")]
    pub(crate) test: Vec<PathBuf>,
    /// Check again whenever the sources change, until Ctrl-C
    #[arg(long)]
    pub(crate) watch: bool,
    /// Explain every failure in full, and every pass whose trace differs from the reference
    #[arg(long, short)]
    pub(crate) verbose: bool,
    #[command(flatten)]
    pub(crate) policies: PolicyFlags,
    #[command(flatten)]
    pub(crate) machine: MachineFlags,
    #[command(flatten)]
    pub(crate) c: PintosFlags,
}

#[derive(Args)]
pub(crate) struct Explain {
    /// A test or a rule, as `check` and `hunt` name it
    pub(crate) name: String,
    /// Write a web page instead, with the right run above that of your solution
    #[arg(long)]
    pub(crate) chart: bool,
    #[command(flatten)]
    pub(crate) policies: PolicyFlags,
    #[command(flatten)]
    pub(crate) machine: MachineFlags,
    #[command(flatten)]
    pub(crate) c: PintosFlags,
}

#[derive(Args)]
pub(crate) struct Hunt {
    /// A crate made by `schedlab new` [default: the crate that you are in, or the stock policies]
    #[arg(long, value_name = "DIR")]
    pub(crate) policy: Vec<PathBuf>,
    /// Use the stock policies, even inside such a crate
    #[arg(long, conflicts_with = "policy")]
    pub(crate) stock: bool,
    /// Only this part: sleep, ready, locks, mlfqs or balance [default: each in turn]
    #[arg(long, value_parser = parse_part)]
    pub(crate) part: Option<Part>,
    /// Try this ready policy, a stock one or the crate's, for what all must keep and what it claims [default: each that the crate declares]
    #[arg(long, value_name = "POLICY", conflicts_with_all = ["part", "pintos"])]
    pub(crate) ready: Option<String>,
    /// Likewise, this sleep policy
    #[arg(long, value_name = "POLICY", conflicts_with_all = ["part", "pintos"])]
    pub(crate) sleep: Option<String>,
    /// Likewise, this lock policy
    #[arg(long, value_name = "POLICY", conflicts_with_all = ["part", "pintos"])]
    pub(crate) locks: Option<String>,
    /// Likewise, this balancer
    #[arg(long, value_name = "POLICY", conflicts_with_all = ["part", "pintos"])]
    pub(crate) balance: Option<String>,
    /// Another seed gives other scenarios
    #[arg(long, value_name = "N", default_value_t = hunt::Hunt::SEED)]
    pub(crate) seed: u64,
    /// How many scenarios to try on each part [default: 2000, or 1500 for a solution in C]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=1_000_000_000))]
    pub(crate) runs: Option<u64>,
    /// Write the first scenario that is found to this file, and each further one to FILE-RULE.toml; for a solution in C, a test in C beside each
    #[arg(long, value_name = "FILE")]
    pub(crate) save: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) c: PintosFlags,
}

impl Hunt {
    /// The policy of each kind that is to be tried, if any is named.
    pub(crate) fn names(&self) -> [Option<&str>; 4] {
        [&self.ready, &self.sleep, &self.locks, &self.balance].map(Option::as_deref)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum ComparisonFormat {
    /// A table
    Text,
    /// One object with a list of runs
    Json,
    /// A line for each run
    Csv,
    /// A terminal chart for each run
    Gantt,
    /// A self-contained page with the table and the charts
    Html,
}

#[derive(Args)]
pub(crate) struct Compare {
    #[command(flatten)]
    pub(crate) workload: WorkloadFlags,
    /// What to print
    #[arg(long, value_enum, ignore_case = true, default_value = "text")]
    pub(crate) format: ComparisonFormat,
    /// Ready policies to compare. Each can have its own settings, as in rr:slice=2,priority:no_preempt=1 [default: all, if no list is given]
    #[arg(
        long,
        value_name = "P,Q,...",
        value_delimiter = ',',
        help_heading = "Policies"
    )]
    pub(crate) ready: Vec<String>,
    /// Sleep policies to compare
    #[arg(
        long,
        value_name = "P,Q,...",
        value_delimiter = ',',
        help_heading = "Policies"
    )]
    pub(crate) sleep: Vec<String>,
    /// Lock policies to compare
    #[arg(
        long,
        value_name = "P,Q,...",
        value_delimiter = ',',
        help_heading = "Policies"
    )]
    pub(crate) locks: Vec<String>,
    /// Run over a range of the slice, the CPUs or a parameter, such as slice=1..20, boost=0..200:25 or cpus=1,2,4. Give it twice for two
    #[arg(long, value_name = "NAME=RANGE", help_heading = "Policies")]
    pub(crate) sweep: Vec<Sweep>,
    /// Under how many seeds to run a policy that draws random numbers, unless its `seed` is set
    #[arg(long, value_name = "N", default_value_t = SEEDS, value_parser = value_parser!(u64).range(1..=1000), help_heading = "Policies")]
    pub(crate) seeds: u64,
    /// Numbers of CPUs to compare
    #[arg(long, value_name = "N,M,...", value_delimiter = ',', help_heading = "Policies", value_parser = cpu_count())]
    pub(crate) cpus: Vec<u8>,
    /// Balancers to compare
    #[arg(
        long,
        value_name = "P,Q,...",
        value_delimiter = ',',
        help_heading = "Policies"
    )]
    pub(crate) balance: Vec<String>,
    #[command(flatten)]
    pub(crate) settings: PolicySettings,
    #[command(flatten)]
    pub(crate) machine: MachineFlags,
}

#[derive(Args)]
pub(crate) struct Bench {
    /// A crate made by `schedlab new`; give it twice to compare two [default: the crate that you are in]
    #[arg(long, value_name = "DIR")]
    pub(crate) policy: Vec<PathBuf>,
    /// Time only stock policies, even inside such a crate
    #[arg(long, conflicts_with = "policy")]
    pub(crate) stock: bool,
    /// Ready policies to time [default: all, if no list is given]
    #[arg(long, value_name = "P,Q,...", value_delimiter = ',')]
    pub(crate) ready: Vec<String>,
    /// Sleep policies to time [default: all, if no list is given]
    #[arg(long, value_name = "P,Q,...", value_delimiter = ',')]
    pub(crate) sleep: Vec<String>,
    /// Where to write the page with the curves
    #[arg(long, value_name = "FILE", default_value = "bench.html")]
    pub(crate) out: PathBuf,
}

#[derive(Args)]
pub(crate) struct List {
    /// The built-in scenario or rubric to print
    pub(crate) name: Option<String>,
    /// Also list the policies of this crate [default: the crate that you are in]
    #[arg(long, value_name = "DIR")]
    pub(crate) policy: Vec<PathBuf>,
}

#[derive(Args)]
pub(crate) struct New {
    /// Where to make it; it must be new or empty
    pub(crate) dir: PathBuf,
    /// Add the optional part on work stealing, to a new crate or to one that is there
    #[arg(long)]
    pub(crate) balance: bool,
    /// Make a crate for policies of your own, with none of the lab in it
    #[arg(long, conflicts_with = "balance")]
    pub(crate) bare: bool,
}

#[derive(Args)]
pub(crate) struct Boot {
    /// The C files; one of them defines run_test(const char *)
    #[arg(long = "c", value_name = "FILE", required = true, num_args = 1..)]
    pub(crate) files: Vec<PathBuf>,
    /// A further folder of headers
    #[arg(long, short = 'I', value_name = "DIR")]
    pub(crate) include: Vec<PathBuf>,
    /// Define a macro for the C files
    #[arg(long = "define", short = 'D', value_name = "NAME[=VALUE]", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub(crate) defines: Vec<String>,
    /// Preempt at moments that this seed decides, every few thousand instructions, with a slice of 1 unless one is given
    #[arg(long, value_name = "N", conflicts_with = "real_time")]
    pub(crate) seed: Option<u64>,
    /// Try the seeds 1 to N, and stop at the first that fails
    #[arg(long, value_name = "N", conflicts_with_all = ["seed", "real_time", "trace", "gdb"], value_parser = value_parser!(u64).range(1..))]
    pub(crate) seeds: Option<u64>,
    /// Save the schedule in this file
    #[arg(long, value_name = "FILE")]
    pub(crate) trace: Option<PathBuf>,
    /// The form of that file [default: html or json by its extension, or else text]
    #[arg(long, value_enum, ignore_case = true, requires = "trace")]
    pub(crate) format: Option<TraceFormat>,
    /// Tick 100 times a second by the host's clock; runs then differ
    #[arg(long)]
    pub(crate) real_time: bool,
    /// The kernel's command line: -q powers off at the end, -mlfqs selects that policy, -rs=N seeds random.h, and `run NAME` calls run_test
    #[arg(last = true, value_name = "KERNEL ARGS")]
    pub(crate) kernel_arguments: Vec<String>,
    #[command(flatten)]
    pub(crate) policies: PolicyFlags,
    #[command(flatten)]
    pub(crate) limits: MachineLimits,
    #[command(flatten)]
    pub(crate) debugger: Debugger,
}

#[derive(Args)]
pub(crate) struct Stress {
    /// On one CPU, the same seed gives the same run
    #[arg(long, default_value_t = 1)]
    pub(crate) seed: u64,
    /// How many timer interrupts to go through
    #[arg(long, default_value_t = 100_000)]
    pub(crate) interrupts: u64,
    /// Build the kernel with no interrupt masking in its critical section, to see the test fail
    #[arg(long)]
    pub(crate) unmasked: bool,
    /// Build it with no spin lock round the scheduler, to see the test fail on several CPUs
    #[arg(long, conflicts_with = "unmasked")]
    pub(crate) unlocked: bool,
    #[command(flatten)]
    pub(crate) policies: PolicyFlags,
    #[command(flatten)]
    pub(crate) limits: MachineLimits,
}

fn parse_part(text: &str) -> Result<Part, &'static str> {
    let word = text.trim().trim_end_matches(".rs");
    let is_meant = |part: &Part| {
        part.to_string().eq_ignore_ascii_case(word) || part.number().to_string() == word
    };
    let mut parts = Part::ALL.into_iter().chain([Part::Balance]);
    parts.find(is_meant).ok_or("the parts are sleep, ready, locks and mlfqs, or 1 to 4; and balance, or 6. Part 5 is checked by `boot`")
}

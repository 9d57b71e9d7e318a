//! The flags that several commands have.

use std::{num::NonZeroU32, path::PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum, value_parser};
use sched_launch::pintos::Flavour;
use sched_scenario::units::Amount;

/// What tunes the policies, whichever they are.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Policies")]
pub(crate) struct PolicySettings {
    /// Use the policies of a crate made by `schedlab new`; the lab's are called `custom` and `custom-mlfqs`. `compare` takes several crates [default: the crate that you are in]
    #[arg(long, value_name = "DIR")]
    pub(crate) policy: Vec<PathBuf>,
    /// Use the stock policies, even inside such a crate
    #[arg(long, conflicts_with = "policy")]
    pub(crate) stock: bool,
    /// Whether `policy` is the crate that the user is in, and was not named
    #[arg(skip)]
    pub(crate) is_adopted: bool,
    /// The time slice in ticks; 0 never expires [default: the scenario's, or 4]
    #[arg(long, value_name = "TICKS")]
    pub(crate) slice: Option<Amount>,
    /// Let a thread that is picked run until it stops, under any policy
    #[arg(long)]
    pub(crate) no_preempt: bool,
    /// Follow a book or a standard: posix, ostep, stallings, stallings-doubling or chinese
    #[arg(long, value_name = "SET")]
    pub(crate) conventions: Option<String>,
    /// Set a policy's parameter; `schedlab list` shows them
    #[arg(long = "param", value_name = "NAME=N", value_parser = parse_param, value_delimiter = ',')]
    pub(crate) params: Vec<(String, Amount)>,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Policies")]
pub(crate) struct PolicyFlags {
    /// Who runs next [default: the scenario's, or priority]
    #[arg(long, value_name = "POLICY")]
    pub(crate) ready: Option<String>,
    /// How sleepers are kept [default: the scenario's, or heap]
    #[arg(long, value_name = "POLICY")]
    pub(crate) sleep: Option<String>,
    /// Whether locks donate priority [default: the scenario's, or inherit]
    #[arg(long, value_name = "POLICY")]
    pub(crate) locks: Option<String>,
    /// How many CPUs: up to 64 in the simulator, and 8 in the kernel [default: the scenario's, or 1]
    #[arg(long, value_name = "N", value_parser = cpu_count())]
    pub(crate) cpus: Option<u8>,
    /// How threads are spread over several CPUs [default: the scenario's, or steal]
    #[arg(long, value_name = "POLICY")]
    pub(crate) balance: Option<String>,
    #[command(flatten)]
    pub(crate) settings: PolicySettings,
}

fn flavours() -> impl TypedValueParser<Value = &'static Flavour> {
    PossibleValuesParser::new(Flavour::all().iter().map(|flavour| &*flavour.name))
        .try_map(|name| Flavour::named(&name).ok_or("there is no such flavour"))
}

/// A solution in C.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Solutions in C")]
pub(crate) struct PintosFlags {
    /// Use the thread.c, synch.c and timer.c of Pintos in this folder or archive [default: the tree that you are in]
    #[arg(long, value_name = "PATH", conflicts_with_all = ["policy", "stock"])]
    pub(crate) pintos: Option<PathBuf>,
    /// The course's own tree, for the files that the solution lacks [default: schedlab's headers and library]
    #[arg(long, value_name = "DIR")]
    pub(crate) base: Option<PathBuf>,
    /// The course whose Pintos it is [default: what its files show]
    #[arg(long, alias = "flavor", value_name = "NAME", ignore_case = true, value_parser = flavours())]
    pub(crate) flavour: Option<&'static Flavour>,
    /// Whether `pintos` is the tree that the user is in, and was not named
    #[arg(skip)]
    pub(crate) is_in_tree: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum MachineName {
    /// The simulator
    Sim,
    /// The i386 kernel under QEMU, built when needed
    Qemu,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Machine")]
pub(crate) struct MachineLimits {
    /// Stop QEMU, or the simulator of a --policy, after this much CPU time on one run; `boot` and `stress` go by the clock
    #[arg(long, value_name = "SECONDS", default_value_t = 120, value_parser = value_parser!(u64).range(1..=1_000_000))]
    pub(crate) timeout: u64,
    /// The kernel's memory; a thread takes about 24 kB
    #[arg(long, value_name = "MB", default_value_t = 512, value_parser = value_parser!(u64).range(8..=3072))]
    pub(crate) memory: u64,
}

#[derive(Args)]
#[command(next_help_heading = "Machine")]
pub(crate) struct MachineFlags {
    /// Where to run
    #[arg(long, value_enum, ignore_case = true, default_value = "sim")]
    pub(crate) machine: MachineName,
    #[command(flatten)]
    pub(crate) limits: MachineLimits,
}

#[derive(Args)]
#[command(next_help_heading = "Machine")]
pub(crate) struct Debugger {
    /// Debug with gdb: the simulator runs inside it, and QEMU waits for it on this port of 127.0.0.1
    #[arg(long, value_name = "PORT", num_args = 0..=1, require_equals = true, default_missing_value = "1234")]
    pub(crate) gdb: Option<u16>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum UrgentEnd {
    /// A smaller number runs first
    Low,
    /// A larger number runs first
    High,
}

#[derive(Args)]
pub(crate) struct WorkloadFlags {
    /// A scenario file, a process table, rt-app's JSON, the name of a built-in scenario, or - for standard input
    pub(crate) scenario: PathBuf,
    /// Which of a process table's priorities run first
    #[arg(long, value_enum, ignore_case = true)]
    pub(crate) urgent: Option<UrgentEnd>,
    /// The names of a table's columns, if it has no header or that will not do; - leaves one out
    #[arg(
        long,
        value_name = "NAME,...",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub(crate) columns: Vec<String>,
    /// For --ready mlq, the policy of each queue from the top, such as rr:2,fcfs; also sjf and srtf
    #[arg(long, value_name = "P,Q,...", value_delimiter = ',')]
    pub(crate) queues: Vec<sched_plan::Queue>,
    /// The devices for a table's bursts of I/O: unlimited, one, or by-heading for one to each heading
    #[arg(long, value_name = "DEVICES", default_value = "unlimited")]
    pub(crate) io: sched_plan::Devices,
    /// How many of a table's processes can be in memory at once [default: all]
    #[arg(long, value_name = "N")]
    pub(crate) in_memory: Option<NonZeroU32>,
    /// Which of those that wait for memory is admitted first: fcfs, sjf or priority
    #[arg(
        long,
        value_name = "ORDER",
        default_value = "fcfs",
        requires = "in_memory"
    )]
    pub(crate) admit: sched_plan::AdmitFirst,
    /// Read a table as CSV with its header on the first line, and guess nothing of its layout
    #[arg(long)]
    pub(crate) as_is: bool,
    /// The sheet of a workbook to read [default: the first]
    #[arg(long, value_name = "NAME")]
    pub(crate) sheet: Option<String>,
    /// A process table's encoding, such as gbk [default: what the file shows]
    #[arg(long, value_name = "NAME")]
    pub(crate) encoding: Option<String>,
    /// The time that a tick of an rt-app workload stands for, such as 100us or 1ms [default: the longest that is exact]
    #[arg(long, value_name = "TIME", value_parser = parse_microseconds)]
    pub(crate) tick: Option<u64>,
}

pub(super) fn cpu_count() -> impl clap::builder::TypedValueParser<Value = u8> {
    value_parser!(u8).range(1..=sched_core::MAX_CPUS as i64)
}

fn parse_microseconds(text: &str) -> Result<u64, &'static str> {
    let number = text.trim().trim_end_matches(char::is_alphabetic);
    let unit = match &text.trim()[number.len()..] {
        "" | "us" | "µs" | "μs" => 1.0,
        "ms" => 1e3,
        "s" => 1e6,
        _ => f64::NAN,
    };
    let time = number.trim().parse().unwrap_or(f64::NAN) * unit;
    let is_usable = (1.0..=1e9).contains(&time) && (time - time.round()).abs() < 1e-6;
    is_usable
        .then(|| time.round() as u64)
        .ok_or("expected a whole number of microseconds, such as 100us or 1ms")
}

fn parse_param(text: &str) -> Result<(String, Amount), String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("expected NAME=N, such as levels=4")?;
    Ok((name.into(), value.parse()?))
}

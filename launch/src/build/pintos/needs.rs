//! Meeting what the lab's three files need: from other files, from `init.c`, or with stand-ins.

use std::{collections::BTreeSet, fs};

use rayon::prelude::*;
use sched_locale::{tr, tr_str};
use tree_sitter::Node;

use super::{
    Builder, SET_UP, Step, Stop, complaints,
    set_up::{INIT, SetUp},
    symbols::{self, Unit, Use},
    unit, unless_over_limit,
};
use crate::pintos::{
    LATER_PROJECTS,
    syntax::{CFile, descendants, nodes_below},
};

const ROOT: &str = "schedlab_driver";
const STAND_INS: &str = "schedlab/stand-ins.c";
/// What Rust's own library has for C code: copying, and arithmetic in 64 bits.
const BUILT_IN: [&str; 11] = [
    "memcpy",
    "memmove",
    "memset",
    "memcmp",
    "strlen",
    "__divdi3",
    "__moddi3",
    "__udivdi3",
    "__umoddi3",
    "__divmoddi4",
    "__udivmoddi4",
];
/// How the names of Pintos's later projects begin, for a hand-in that lacks their folders.
const LATER_NAMES: [&str; 7] = [
    "process_", "syscall_", "pagedir_", "file_", "filesys_", "dir_", "inode_",
];
/// The machine here takes the place of this file, so a solution must not have put work into it.
const INTERRUPTS: &str = "threads/interrupt.c";
const TIMER: &str = "devices/timer.c";

impl Builder<'_> {
    /// Adds those of the `untried` files that define something needed, until none does.
    /// Those that were compiled in vain are kept as `spare`.
    pub(super) fn add_needed_files(
        &mut self,
        untried: &mut Vec<&str>,
        spare: &mut Vec<Unit>,
    ) -> Step<()> {
        loop {
            let needs = symbols::needs(&self.units, ROOT);
            let wanted: BTreeSet<&str> = needs
                .missing
                .keys()
                .chain(&needs.weak)
                .map(String::as_str)
                .filter(|name| !BUILT_IN.contains(name))
                .collect();
            let may_define = |file: &mut &str| self.solution.may_define(file, &wanted);
            let likely: Vec<&str> = untried.extract_if(.., may_define).collect();
            let compiled: Vec<_> = likely
                .par_iter()
                .map(|file| self.compiler.object(file))
                .collect();
            for (file, code) in likely.into_iter().zip(compiled) {
                match unless_over_limit(file, code?)? {
                    Ok(code) => spare.push(unit(file, code)?),
                    Err(printed) => self.notes.push(tr!(
                        "{file} is left out, since it does not compile: {}",
                        printed
                            .lines()
                            .find(|line| line.contains("error"))
                            .unwrap_or_default()
                    )),
                }
            }
            let Some(useful) = spare
                .iter()
                .position(|unit| wanted.iter().any(|name| unit.defines(name)))
            else {
                return Ok(());
            };
            self.units.push(spare.remove(useful));
        }
    }

    fn own_units(&self) -> impl Iterator<Item = &Unit> {
        self.units
            .iter()
            .filter(|unit| self.solution.files.contains_key(&unit.file))
    }

    pub(super) fn add_set_up(&mut self) -> Step<()> {
        let expanded = match self
            .solution
            .files
            .contains_key(INIT)
            .then(|| unless_over_limit(INIT, self.compiler.expanded(INIT)?))
            .transpose()?
        {
            Some(Err(_)) => {
                self.notes.push(tr!(
                    "{INIT} does not compile here, so any set-up that was added to it is not done"
                ));
                None
            }
            other => other.and_then(std::result::Result::ok),
        };
        let is_of_lab = |name: &str| self.own_units().any(|unit| unit.defines(name));
        let set_up = expanded
            .as_ref()
            .map(|code| SetUp::read(&String::from_utf8_lossy(code), &is_of_lab))
            .unwrap_or_default();
        let missing = symbols::needs(&self.units, ROOT)
            .missing
            .into_keys()
            .collect::<Vec<String>>();
        let has_variable = expanded.is_some()
            && self.solution.mentions_any(
                INIT,
                &missing
                    .iter()
                    .map(String::as_str)
                    .filter(|name| !BUILT_IN.contains(name))
                    .collect(),
            );
        fs::write(
            self.compiler.root.join(SET_UP),
            set_up.source(
                self.solution.flavour,
                !set_up.added.is_empty() || has_variable,
            ),
        )?;
        self.units.push(self.compile(
            SET_UP,
            &tr!("it needs set-up from {INIT} that cannot be done without the rest of that file"),
        )?);
        let lines = set_up.added;
        self.notes.extend(
            (!lines.is_empty()).then(|| tr!("of {INIT}, only this is run: {}", lines.join(" "))),
        );
        Ok(())
    }

    pub(super) fn check_interrupts(&self) -> Step<()> {
        let expanded = self
            .solution
            .files
            .get(INTERRUPTS)
            .map(|_| unless_over_limit(INTERRUPTS, self.compiler.expanded(INTERRUPTS)?))
            .transpose()?;
        let code = expanded
            .and_then(std::result::Result::ok)
            .unwrap_or_default();
        let is_added_call = |word: &&str| {
            let defines = |unit: &&Unit| unit.defines_function(word);
            // What our library has too, such as `debug_panic`, is Pintos's own.
            let (own, all) = (
                self.own_units().filter(defines).count(),
                self.units.iter().filter(defines).count(),
            );
            *word != "thread_yield" && own > 0 && own == all
        };
        let code = String::from_utf8_lossy(&code);
        let file = CFile::parse(&code);
        let handler = file.functions().find(|&(name, _)| name == "intr_handler");
        match handler
            .and_then(|(_, body)| names_for_kernel_threads(&file, body).find(is_added_call))
        {
            Some(name) => Err(Stop::Refused(tr!(
                "its {INTERRUPTS} calls `{name}` on each interrupt, and that file is not run here"
            ))),
            None => Ok(()),
        }
    }

    /// Ticks here come at no real rate, so a timer that measures them by the processor's clock would be blamed unfairly.
    pub(super) fn check_clock(&self) -> Step<()> {
        let file = CFile::parse(self.solution.text(TIMER));
        let reads_clock = |node: &Node<'_>| {
            node.kind() == "gnu_asm_expression" && file.text(*node).contains("rdtsc")
        };
        match descendants(file.root()).find(reads_clock) {
            Some(node) => Err(Stop::Refused(tr!(
                "{TIMER}:{} reads the processor's clock with rdtsc, and ticks here are simulated and do not follow that clock",
                node.start_position().row + 1
            ))),
            None => Ok(()),
        }
    }

    /// Only what belongs to a later project gets one: any other could hide a function that is missing.
    pub(super) fn add_stand_ins(&mut self) -> Step<()> {
        let mut missing = symbols::needs(&self.units, ROOT).missing;
        missing.retain(|name, _| !BUILT_IN.contains(&&**name));
        let later: Vec<&String> = self
            .solution
            .files
            .keys()
            .filter(|file| {
                file.ends_with(".c") && LATER_PROJECTS.iter().any(|folder| file.starts_with(folder))
            })
            .collect();
        let is_later = |name: &str, used: Use| {
            let defines = |file: &&String| {
                if used == Use::Call {
                    self.solution.may_define(file, &[name].into())
                } else {
                    self.solution.mentions_any(file, &[name].into())
                }
            };
            LATER_NAMES.iter().any(|start| name.starts_with(start)) || later.iter().any(defines)
        };
        let lacking = missing
            .iter()
            .filter(|(name, (used, ..))| !is_later(name, *used));
        let lacking: Vec<(&str, &str, &str)> = lacking
            .map(|(name, (_, file, function))| (&**name, &**file, &**function))
            .collect();
        if !lacking.is_empty() {
            let notes: String = self.notes.iter().map(|note| format!("\n{note}")).collect();
            return Err(Stop::Refused(
                complaints::undefined(&lacking, self.solution, &self.units) + &notes,
            ));
        }
        if missing.is_empty() {
            return Ok(());
        }
        let stand_in = |(name, (used, ..)): (&String, &(Use, String, String))| match used {
            Use::Call => format!("long long {name}() {{ return 0; }}\n"),
            Use::Address => format!("char {name}[4096];\n"),
        };
        fs::write(
            self.compiler.root.join(STAND_INS),
            missing.iter().map(stand_in).collect::<String>(),
        )?;
        self.units.push(self.compile(
            STAND_INS,
            tr_str!("it needs names of a later project that can have no stand-in"),
        )?);
        let names: Vec<String> = missing.into_keys().collect();
        self.notes.push(tr!(
            "these belong to a later project, and here do nothing: {}",
            names.join(", ")
        ));
        Ok(())
    }
}

/// The names in the `body` of `intr_handler` that can matter while no user program runs.
fn names_for_kernel_threads<'a>(file: &CFile<'a>, body: Node<'_>) -> impl Iterator<Item = &'a str> {
    let is_for_user_programs = |node: Node<'_>| {
        let condition = node
            .child_by_field_name("condition")
            .filter(|_| node.child_by_field_name("alternative").is_none());
        condition.is_some_and(|condition| {
            let text: String = file.text(condition).split_whitespace().collect();
            text.starts_with("(is_trap_from_userspace(") && !text.contains("||")
        })
    };
    let nodes: Vec<Node<'_>> = nodes_below(body, is_for_user_programs).collect();
    // Asking for the running thread changes nothing, unless a field is then written.
    let writes_field = nodes.iter().any(|node| {
        let target = match node.kind() {
            "assignment_expression" => node.child_by_field_name("left"),
            "update_expression" => node.child_by_field_name("argument"),
            _ => None,
        };
        target.is_some_and(|target| target.kind() != "identifier")
    });
    let names: Vec<&str> = nodes
        .iter()
        .filter(|node| node.kind() == "identifier")
        .map(|&node| file.text(node))
        .collect();
    names
        .into_iter()
        .filter(move |&name| writes_field || name != "thread_current")
}

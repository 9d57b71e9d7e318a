//! The lines that a solution has added to `init.c`, which is otherwise not run.

use std::collections::BTreeSet;

use tree_sitter::Node;

use crate::pintos::{
    Flavour,
    syntax::{CFile, children, descendants},
};

pub(super) const INIT: &str = "threads/init.c";
/// The driver makes these calls itself, in this order: `schedlab_boot_to(N)` makes the first N.
const MILESTONES: [&str; 3] = ["thread_init", "timer_init", "thread_start"];
/// The functions that lead to a test. Each is past its set-up from its first mention of one of these names.
const ENDS_OF_MAIN: &[&str] = &["run_actions", "shutdown", "power_off", "thread_exit"];
const LATER_FUNCTIONS: [&str; 3] = ["run_actions", "run_task", "run_threads_kernel_task"];
const ENDS_OF_LATER: &[&str] = &["run_test", "run_threads_test", "process_execute"];
/// What Pintos's own `main` calls in `init.c` or the lab's files, and the machine here makes needless.
const NEEDLESS: [&str; 7] = [
    "bss_init",
    "ram_init",
    "read_command_line",
    "parse_options",
    "paging_init",
    "locate_block_devices",
    "timer_calibrate",
];

/// The kernel's options that choose a scheduler, each with the variable that it sets, and the test for it.
const OPTIONS: [(&str, &str, &str); 2] = [
    ("\"-mlfqs\"", "thread_mlfqs", "thread_mlfqs"),
    (
        "\"-aging\"",
        "thread_prior_aging",
        "schedlab_scheduler == SCHEDLAB_AGING",
    ),
];

/// What is run of `init.c`.
#[derive(Default)]
pub(super) struct SetUp {
    /// The solution's own statements, for telling the user.
    pub(super) added: Vec<String>,
    /// Those, in their places among the milestones.
    body: String,
}

/// One statement, with each needless call replaced by 0 and each milestone by the driver's call.
struct Statement<'a> {
    code: String,
    names: BTreeSet<&'a str>,
    declares: Vec<&'a str>,
    has_milestone: bool,
}

impl<'a> Statement<'a> {
    fn of(file: &CFile<'a>, node: Node<'_>) -> Self {
        let declares = file.declared_by(node);
        let mut statement = Self {
            code: String::new(),
            names: BTreeSet::new(),
            declares,
            has_milestone: false,
        };
        let (text, mut done) = (file.text(node), 0);
        for part in descendants(node) {
            let start = part.start_byte() - node.start_byte();
            let callee = part
                .child_by_field_name("function")
                .map(|callee| file.text(callee))
                .unwrap_or_default();
            let milestone = MILESTONES.iter().position(|&name| name == callee);
            if start < done {
                continue;
            } else if part.kind() == "identifier" {
                statement.names.insert(file.text(part));
            } else if milestone.is_some() || NEEDLESS.contains(&callee) {
                statement.has_milestone |= milestone.is_some();
                statement.code += &text[done..start];
                statement.code += &milestone.map_or("0".into(), |index| {
                    format!("schedlab_boot_to({})", index + 1)
                });
                done = start + part.byte_range().len();
            }
        }
        statement.code += &text[done..];
        statement
    }
}

impl SetUp {
    /// Takes from `code`, which is `init.c` with its macros put in, the statements that set up something of
    /// the lab's: those that name what `is_of_lab`, or a function that has been added to that file.
    pub(super) fn read(code: &str, is_of_lab: &dyn Fn(&str) -> bool) -> Self {
        let (file, mut set_up) = (CFile::parse(code), Self::default());
        let functions: Vec<(&str, Node<'_>)> = file.functions().collect();
        let mentions =
            |node: Node<'_>, names: &[&str]| file.names_in(node).any(|name| names.contains(&name));
        let Some(&(_, main)) = functions
            .iter()
            .find(|&&(_, body)| mentions(body, &MILESTONES[..1]))
        else {
            return set_up;
        };
        for (option, variable, scheduler) in OPTIONS {
            let is_added = |&action: &Node<'_>| file.names_in(action).any(|name| name != variable);
            if let Some(action) = action_of(option, &file).filter(is_added) {
                set_up.add(&format!("if ({scheduler}) {}", file.text(action)), true);
            }
        }
        let own_functions = functions.iter().filter(|&&(name, body)| {
            !LATER_FUNCTIONS.contains(&name) && file.names_in(body).any(is_of_lab)
        });
        let own_functions: Vec<&str> = own_functions.map(|&(name, _)| name).collect();
        let later = LATER_FUNCTIONS
            .iter()
            .filter_map(|wanted| functions.iter().find(|(name, _)| name == wanted));
        for (body, ends) in [(main, ENDS_OF_MAIN)]
            .into_iter()
            .chain(later.map(|&(_, body)| (body, ENDS_OF_LATER)))
        {
            let nodes = children(body)
                .into_iter()
                .take_while(|&node| !mentions(node, ends));
            // In `run_actions`, the table of actions and the loop over it are what leads on to the test.
            let nodes = nodes.filter(|&node| !mentions(node, &["actions"]));
            let statements: Vec<Statement<'_>> =
                nodes.map(|node| Statement::of(&file, node)).collect();
            set_up.add_block(&statements, |name| {
                is_of_lab(name) || own_functions.contains(&name)
            });
        }
        set_up
    }

    /// Adds the milestones, the `statements` that name what `is_own`, and those that work out their local variables.
    fn add_block(&mut self, statements: &[Statement<'_>], is_own: impl Fn(&str) -> bool) {
        let locals: BTreeSet<&str> = statements
            .iter()
            .flat_map(|statement| statement.declares.clone())
            .collect();
        let mut needed: BTreeSet<&str> = BTreeSet::new();
        let is_kept = |statement: &Statement<'_>, needed: &BTreeSet<&str>| {
            statement
                .names
                .iter()
                .any(|name| needed.contains(name) || (is_own(name) && !locals.contains(name)))
        };
        for _ in 0..locals.len() {
            let kept = statements
                .iter()
                .filter(|statement| statement.has_milestone || is_kept(statement, &needed));
            needed = kept
                .flat_map(|statement| &statement.names & &locals)
                .collect();
        }
        self.body += "{\n";
        for statement in statements {
            if is_kept(statement, &needed) || statement.has_milestone {
                self.add(&statement.code, is_kept(statement, &needed));
            }
        }
        self.body += "schedlab_boot_to(3); }\n";
    }

    fn add(&mut self, code: &str, is_added: bool) {
        self.body += &format!("{code}\n");
        self.added
            .extend(is_added.then(|| code.split_whitespace().collect::<Vec<&str>>().join(" ")));
    }

    /// The C file that boots the solution. With `init.c` in it, it has that file's names and variables.
    pub(super) fn source(&self, flavour: &Flavour, with_init: bool) -> String {
        let (init, body) = match with_init {
            true => (format!("#include \"{INIT}\"\n"), &*self.body),
            false => (String::new(), ""),
        };
        format!(
            "#include \"threads/synch.h\"\n#include \"threads/thread.h\"\n{init}#include \"kernel.h\"\n{}\
             void schedlab_set_up(enum schedlab_scheduler schedlab_scheduler) {{\n\
             schedlab_choose(schedlab_scheduler);\n{body}schedlab_boot_to(3);\n}}\n",
            flavour.boot
        )
    }
}

/// What is done when the command line has `option`, which is a string in C.
fn action_of<'t>(option: &str, file: &'t CFile<'_>) -> Option<Node<'t>> {
    let tests_it =
        |condition: Node<'_>| descendants(condition).any(|node| file.text(node) == option);
    descendants(file.root())
        .find(|node| {
            node.kind() == "if_statement"
                && node.child_by_field_name("condition").is_some_and(tests_it)
        })?
        .child_by_field_name("consequence")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_statements_that_touch_the_lab_are_taken_with_their_variables() {
        let code = r#"static void mine(void) { queue_init(); }
            static void parse_options(void) { if (!strcmp(name, "-mlfqs")) { thread_mlfqs = 1; mode = 2; } else mode = 3; }
            static void run_task(char **argv) { printf("go"); mode = 4; run_test(argv[1]); mode = 5; }
            int main(void) { char **argv; int i, n = 4; argv = parse_options(); thread_init(); puts("load; }"); n *= 2;
                for (i = 0; i < n; i++) queue_init(i); kbd_init(); timer_init(); do { load = 0; } while (0); thread_start();
                if (thread_mlfqs) { mine(); printf("}"); timer_calibrate(); } timer_calibrate(); run_actions(argv); load = 2; }"#;
        let is_of_lab =
            |word: &str| ["load", "queue_init", "mode", "timer_calibrate"].contains(&word);
        let expected = r#"if (thread_mlfqs) { thread_mlfqs = 1; mode = 2; }
            { int i, n = 4; schedlab_boot_to(1); n *= 2; for (i = 0; i < n; i++) queue_init(i); schedlab_boot_to(2);
            do { load = 0; } while (0); schedlab_boot_to(3); if (thread_mlfqs) { mine(); printf("}"); 0; } schedlab_boot_to(3); }
            { mode = 4; schedlab_boot_to(3); }"#;
        let body = SetUp::read(code, &is_of_lab).body;
        assert_eq!(
            Vec::from_iter(body.split_whitespace()),
            Vec::from_iter(expected.split_whitespace())
        );
    }
}

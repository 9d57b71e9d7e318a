//! The lines that a solution has added to `init.c`, which is otherwise not run.

use std::fmt::Write;

use crate::pintos::words;

pub(super) const INIT: &str = "threads/init.c";
/// The driver has a phase of set-up before, between and after these calls.
const MILESTONES: [&str; 3] = ["thread_init", "timer_init", "thread_start"];
/// From its first mention of one of these, `main` is past its set-up.
const ENDS: [&str; 4] = ["run_actions", "shutdown", "power_off", "thread_exit"];
/// The functions that lead from `main` to a test, and what they call to go on towards it.
const TO_THE_TEST: [&str; 2] = ["run_actions", "run_task"];
const ONWARDS: [&str; 3] = ["actions", "run_test", "process_execute"];
/// What Pintos's own `main` calls in `init.c` or the lab's files, and the machine here makes needless.
const NEEDLESS: [&str; 8] = [
    "bss_init",
    "ram_init",
    "read_command_line",
    "parse_options",
    "paging_init",
    "locate_block_devices",
    "timer_calibrate",
    "printf",
];

/// The characters of `code` that are outside quotes, each with its position.
fn unquoted(code: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut quote, mut is_escaped) = (None, false);
    code.char_indices().filter(move |&(_, c)| {
        let was_inside = quote.is_some();
        match quote {
            Some(_) if is_escaped || c == '\\' => is_escaped = !is_escaped,
            Some(open) if c == open => quote = None,
            None if c == '"' || c == '\'' => quote = Some(c),
            _ => {}
        }
        !was_inside && quote.is_none()
    })
}

/// Whether `rest` begins with the `else` of the statement before it.
fn goes_on(rest: &str) -> bool {
    rest.trim_start().starts_with("else") && words(rest).next() == Some("else")
}

/// The statements or definitions of `code`, up to a brace that closes what lies around it.
fn statements(code: &str) -> Vec<&str> {
    let (mut found, mut start, mut depth) = (Vec::new(), 0, 0);
    for (position, c) in unquoted(code) {
        depth += i32::from("({".contains(c)) - i32::from(")}".contains(c));
        let end = position + c.len_utf8();
        if depth < 0 {
            break;
        } else if depth == 0 && ";}".contains(c) && !goes_on(&code[end..]) {
            found.push(code[start..end].trim());
            start = end;
        }
    }
    found
}

/// The name and the body of a definition of a function.
fn function(definition: &str) -> Option<(&str, &str)> {
    let (head, body) = definition.split_once('{')?;
    Some((words(head.split_once('(')?.0).last()?, body))
}

/// The body of the function `name` in `code`.
pub(super) fn body_of<'a>(code: &'a str, name: &str) -> Option<&'a str> {
    statements(code)
        .into_iter()
        .filter_map(function)
        .find_map(|(own, body)| (own == name).then_some(body))
}

/// What is done when the command line has `-mlfqs`, besides setting `thread_mlfqs`.
fn for_mlfqs(code: &str) -> Option<String> {
    let after = code
        .split_once("\"-mlfqs\"")?
        .1
        .trim_start_matches([')', ' ', '\n']);
    Some(statements(after.strip_prefix('{')?).join(" "))
}

/// The statements of `init.c`, given with its macros put in, that set up something of the lab's:
/// those that name what `is_of_lab`, or a function that has been added to that file. Each has its phase.
pub(super) fn added(code: &str, is_of_lab: &dyn Fn(&str) -> bool) -> Vec<(usize, String)> {
    let functions: Vec<(&str, &str)> = statements(code).into_iter().filter_map(function).collect();
    let mentions = |code: &str, names: &[&str]| words(code).any(|word| names.contains(&word));
    let Some(&(_, main)) = functions
        .iter()
        .find(|(_, body)| mentions(body, &MILESTONES[..1]))
    else {
        return Vec::new();
    };
    let mut added = Vec::from_iter(
        for_mlfqs(code).map(|block| (0, format!("if (thread_mlfqs) {{ {block} }}"))),
    );
    let is_own = |word: &str| {
        is_of_lab(word)
            || functions
                .iter()
                .any(|&(name, body)| name == word && words(body).any(is_of_lab))
    };
    let before = |body, ends: &'static [&str]| {
        statements(body)
            .into_iter()
            .take_while(move |statement| !mentions(statement, ends))
    };
    let later = TO_THE_TEST
        .into_iter()
        .filter_map(|name| body_of(code, name));
    // In `run_actions`, the table of actions comes first, and is no end.
    let later = later.flat_map(|body| {
        before(body, &ONWARDS[1..]).filter(|statement| {
            !mentions(statement, &ONWARDS) && !mentions(statement, &TO_THE_TEST)
        })
    });
    let mut phase = 0;
    for statement in before(main, &ENDS).chain(later) {
        let bare: String = unquoted(statement).map(|(_, c)| c).collect();
        if mentions(&bare, &MILESTONES) {
            phase += 1;
        } else if !mentions(&bare, &NEEDLESS) && words(&bare).any(is_own) {
            added.push((phase.min(MILESTONES.len()), statement.into()));
        }
    }
    added
}

/// The C file that does the `added` set-up. With `init.c` in it, it has that file's names and variables.
pub(super) fn source(added: &[(usize, String)], with_init: bool) -> String {
    let mut text = if with_init {
        format!("#include \"{INIT}\"\n")
    } else {
        String::new()
    };
    text += "void schedlab_set_up(int schedlab_stage) {\n";
    for (phase, statement) in added {
        let _ = writeln!(text, "    if (schedlab_stage == {phase}) {{ {statement} }}");
    }
    text + "}\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lines_that_touch_the_lab_are_taken_each_at_its_stage() {
        let code = r#"static void mine(void) { queue_init(); }
            static void parse_options(void) { if (!strcmp(name, "-mlfqs")) { thread_mlfqs = 1; mode = 2; } else mode = 3; }
            static void run_task(char **argv) { printf("go"); mode = 4; run_test(argv[1]); mode = 5; }
            int main(void) { char **argv; parse_options(); thread_init(); puts("load; }"); load = 0; kbd_init(); timer_init();
                thread_start(); if (thread_mlfqs) mine(); else { load = 1; } timer_calibrate(); run_actions(argv); load = 2; }"#;
        let is_of_lab =
            |word: &str| ["load", "queue_init", "mode", "timer_calibrate"].contains(&word);
        let expected = [
            (0, "if (thread_mlfqs) { thread_mlfqs = 1; mode = 2; }"),
            (1, "load = 0;"),
            (3, "if (thread_mlfqs) mine(); else { load = 1; }"),
            (3, "mode = 4;"),
        ];
        assert_eq!(
            added(code, &is_of_lab),
            expected.map(|(phase, text)| (phase, text.to_owned()))
        );
    }
}

//! Writing a scenario file, for all that is made into one: tables, rt-app's workloads and hunts.

use std::fmt;

use toml::Value;

use sched_scenario::Scenario;

/// The text of a scenario file, built key by key.
#[derive(Default)]
pub struct Draft {
    text: String,
    /// From which byte of the text on it is made from which line of the user's file.
    origins: Vec<(usize, u64)>,
}

impl Draft {
    /// Begins the table `[name]`.
    pub fn table(&mut self, name: &str) -> &mut Self {
        self.text += &format!("\n[{name}]\n");
        self
    }

    /// Begins a thread. Braces in its `name` stay as they are.
    pub fn thread(&mut self, name: &str) -> &mut Self {
        self.table("[thread]")
            .text("name", &name.replace('{', "{{"))
    }

    /// Sets `key` to a number, or to a list of numbers.
    pub fn number(&mut self, key: &str, value: impl fmt::Debug) -> &mut Self {
        self.text += &format!("{key} = {value:?}\n");
        self
    }

    /// Sets `key` to a number or a list if there is one, and otherwise leaves it out.
    pub fn optional(&mut self, key: &str, value: Option<impl fmt::Debug>) -> &mut Self {
        match value {
            Some(value) => self.number(key, value),
            None => self,
        }
    }

    /// Sets `key` to any text, quoted as it needs.
    pub fn text(&mut self, key: &str, value: &str) -> &mut Self {
        self.text += &format!("{key} = {}\n", Value::from(value));
        self
    }

    /// Gives the thread its steps, a line each.
    pub fn steps(&mut self, steps: &[String]) -> &mut Self {
        match steps {
            [] => self,
            [only] => self.text("steps", only),
            _ => self.text("steps", &(steps.join("\n") + "\n")),
        }
    }

    /// Says that what follows is made from this line of the user's file.
    pub(crate) fn comes_from(&mut self, line: u64) {
        self.origins.push((self.text.len(), line));
    }

    /// The scenario. A mistake in it is laid to the line of the user's `file` that it is made from.
    pub(crate) fn compile(self, file: &str) -> Result<Scenario, String> {
        Scenario::parse(file, &self.text).map_err(|diagnostic| {
            let (position, message) = diagnostic.bare();
            let origin = self
                .origins
                .iter()
                .rfind(|&&(start, _)| position.is_some_and(|position| start <= position));
            format!(
                "{file}{}: {message}",
                origin.map_or(String::new(), |(_, line)| format!(":{line}"))
            )
        })
    }

    /// The file.
    pub fn finish(self) -> String {
        self.text
    }
}

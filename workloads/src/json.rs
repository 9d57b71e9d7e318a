//! JSON as rt-app's files have it, with the line of each value. No crate reads it: besides comments and
//! trailing commas, it has keys that repeat, whose order matters, and keys with no value.

use sched_locale::{tr, tr_str};

const DEEPEST: usize = 32;

/// A line, and what is wrong there.
pub(crate) type Problem = (usize, String);

#[derive(Debug)]
pub(crate) enum Kind {
    /// `null`, or no value at all.
    Nothing,
    Flag(bool),
    Number(f64),
    Text(String),
    List(Vec<Value>),
    Object(Vec<(String, Value)>),
}

#[derive(Debug)]
pub(crate) struct Value {
    pub(crate) line: usize,
    pub(crate) kind: Kind,
}

impl Value {
    pub(crate) fn problem<T>(&self, message: impl Into<String>) -> Result<T, Problem> {
        Err((self.line, message.into()))
    }

    pub(crate) fn entries(&self) -> Result<&[(String, Value)], Problem> {
        match &self.kind {
            Kind::Object(entries) => Ok(entries),
            _ => self.problem(tr_str!("expected an object in braces")),
        }
    }

    /// The last value of `key`.
    pub(crate) fn get(&self, key: &str) -> Option<&Value> {
        self.entries()
            .ok()?
            .iter()
            .rfind(|(own, _)| own == key)
            .map(|(_, value)| value)
    }

    pub(crate) fn text(&self) -> Result<&str, Problem> {
        match &self.kind {
            Kind::Text(text) => Ok(text),
            _ => self.problem(tr_str!("expected a name in quotes")),
        }
    }

    pub(crate) fn integer(&self, least: i64, most: i64) -> Result<i64, Problem> {
        match self.kind {
            Kind::Number(value)
                if value.fract() == 0.0 && (least as f64..=most as f64).contains(&value) =>
            {
                Ok(value as i64)
            }
            _ => self.problem(tr!("expected a whole number from {least} to {most}")),
        }
    }
}

struct Parser<'a> {
    rest: &'a str,
    line: usize,
}

/// Whether `text` begins as JSON does, and not as TOML's `[table]` or as a title in brackets.
pub(crate) fn is_meant(text: &str) -> bool {
    let text = text.trim_start();
    let in_list = text.strip_prefix('[').map(str::trim_start);
    text.starts_with('{')
        || ((text.starts_with("/*") || text.starts_with("//")) && text.contains('{'))
        || in_list.is_some_and(|rest| rest.starts_with(['{', ']']))
}

pub(crate) fn parse(text: &str) -> Result<Value, Problem> {
    let mut parser = Parser {
        rest: text,
        line: 1,
    };
    let value = parser.value(0)?;
    parser.skip_blanks()?;
    if parser.rest.is_empty() {
        Ok(value)
    } else {
        parser.expected(tr_str!("the end of the file"))
    }
}

impl<'a> Parser<'a> {
    fn expected<T>(&self, what: &str) -> Result<T, Problem> {
        let found = self
            .rest
            .chars()
            .next()
            .map_or(tr!("the end of the file"), |next| format!("`{next}`"));
        Err((self.line, tr!("expected {what}, and found {found}")))
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        self.line += taken.matches('\n').count();
        taken
    }

    fn skip_blanks(&mut self) -> Result<(), Problem> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            if let Some(comment) = self.rest.strip_prefix("/*") {
                let length = comment
                    .find("*/")
                    .ok_or((self.line, tr!("this comment has no `*/`")))?;
                self.take(length + 4);
            } else if self.rest.starts_with("//") {
                self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
            } else {
                return Ok(());
            }
        }
    }

    fn eat(&mut self, sign: char) -> Result<bool, Problem> {
        self.skip_blanks()?;
        let is_next = self.rest.starts_with(sign);
        self.take(is_next.into());
        Ok(is_next)
    }

    fn text(&mut self) -> Result<String, Problem> {
        self.skip_blanks()?;
        let mut texts = serde_json::Deserializer::from_str(self.rest).into_iter::<String>();
        let Some(Ok(text)) = texts.next() else {
            return self.expected(tr_str!("text in quotes"));
        };
        self.take(texts.byte_offset());
        Ok(text)
    }

    fn items<T>(
        &mut self,
        close: char,
        mut item: impl FnMut(&mut Self) -> Result<T, Problem>,
    ) -> Result<Vec<T>, Problem> {
        let mut items = Vec::new();
        while !self.eat(close)? {
            items.push(item(self)?);
            if !self.eat(',')? && !self.rest.starts_with(close) {
                return self.expected(&tr!("`,` or `{close}`"));
            }
        }
        Ok(items)
    }

    fn entry(&mut self, depth: usize) -> Result<(String, Value), Problem> {
        let (key, line) = (self.text()?, self.line);
        Ok((
            key,
            if self.eat(':')? {
                self.value(depth + 1)?
            } else {
                Value {
                    line,
                    kind: Kind::Nothing,
                }
            },
        ))
    }

    fn value(&mut self, depth: usize) -> Result<Value, Problem> {
        self.skip_blanks()?;
        let line = self.line;
        let kind = if depth > DEEPEST {
            return Err((line, tr!("values nest deeper than {DEEPEST}")));
        } else if self.eat('{')? {
            Kind::Object(self.items('}', |parser| parser.entry(depth))?)
        } else if self.eat('[')? {
            Kind::List(self.items(']', |parser| parser.value(depth + 1))?)
        } else if self.rest.starts_with('"') {
            Kind::Text(self.text()?)
        } else {
            let length = self
                .rest
                .find(|c: char| !c.is_ascii_alphanumeric() && !"+-.".contains(c))
                .unwrap_or(self.rest.len());
            let word = self.rest[..length].to_lowercase();
            let kind = match (word.as_str(), word.parse()) {
                ("null", _) => Kind::Nothing,
                ("true" | "false", _) => Kind::Flag(word == "true"),
                (_, Ok(number)) => Kind::Number(number),
                _ => return self.expected(tr_str!("a value")),
            };
            self.take(length);
            kind
        };
        Ok(Value { line, kind })
    }
}

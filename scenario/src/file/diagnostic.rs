//! Messages that point into a file.

use std::{fmt, format, ops::Range, prelude::rust_2024::*};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

/// Something wrong at a place in a [`Source`](crate::Source).
#[derive(Clone, Debug)]
pub struct Mistake {
    span: Range<usize>,
    message: String,
    help: Option<String>,
}

/// A message, ready to print, with the file, the line and column, and the line itself.
#[derive(Clone, PartialEq, Eq)]
pub struct Diagnostic {
    text: String,
    /// The byte at which the mistake is, and the message without its place.
    bare: Option<(usize, String)>,
    line: Option<u64>,
}

impl Diagnostic {
    /// A message that points at no line.
    pub(super) fn plain(text: String) -> Self {
        Self {
            text,
            bare: None,
            line: None,
        }
    }

    /// A message about a whole `line` of `file`.
    #[doc(hidden)]
    pub fn in_line(file: &str, line: u64, problem: &str) -> Self {
        Self {
            line: Some(line),
            ..Self::plain(format!("error: {file}:{line}: {problem}"))
        }
    }

    /// The line that it is about, counted from 1.
    #[doc(hidden)]
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// Where in the text the mistake is, if that is known, and the message alone.
    #[doc(hidden)]
    pub fn bare(&self) -> (Option<usize>, &str) {
        match &self.bare {
            Some((position, message)) => (Some(*position), message),
            None => (None, self.text.trim_start_matches("error: ")),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Diagnostic {}

/// The one among `valid` that `word` is most likely a typo for, if any is close.
pub fn nearest<'a>(word: &str, valid: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    let candidates = valid
        .into_iter()
        .filter(|valid| valid.len() <= 256)
        .take(10_000);
    let scored = candidates.map(|valid| {
        (
            strsim::normalized_damerau_levenshtein(&word, &valid.to_lowercase()),
            valid,
        )
    });
    scored
        .filter(|&(score, _)| score >= 0.5)
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map(|(_, valid)| valid)
}

impl Mistake {
    /// `message` about the bytes at `span`.
    pub fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self {
            span,
            message: message.into(),
            help: None,
        }
    }

    /// Adds how to put it right.
    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self {
            help: Some(help.into()),
            ..self
        }
    }

    /// Adds the nearest of the `valid` words, or else the first few.
    #[must_use]
    pub fn suggest<'a>(self, word: &str, valid: impl IntoIterator<Item = &'a str> + Clone) -> Self {
        let listed: Vec<&str> = valid.clone().into_iter().take(25).collect();
        match nearest(word, valid) {
            Some(nearest) => self.help(format!("did you mean `{nearest}`?")),
            None if listed.is_empty() => self,
            None => self.help(format!("expected one of: {}", listed.join(", "))),
        }
    }

    pub(super) fn at(self, span: Range<usize>) -> Self {
        Self { span, ..self }
    }

    pub(super) fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// Shows it in its line of `text`, which is that of the file `name`.
    pub(super) fn in_file(&self, name: &str, text: &str) -> Diagnostic {
        let start = text.floor_char_boundary(self.span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let line_end = text[start..]
            .find('\n')
            .map_or(text.len(), |length| start + length);
        let end = text.ceil_char_boundary(self.span.end.clamp(start, line_end.min(start + 100)));
        let line = &text[line_start..text.floor_char_boundary(line_end.min(end + 200))];
        let number = text[..start].matches('\n').count() + 1;
        let snippet = Snippet::source(line)
            .path(name)
            .line_start(number)
            .annotation(AnnotationKind::Primary.span(start - line_start..end - line_start));
        let message = &self.message[..self.message.floor_char_boundary(400)];
        let lookalike = lookalike_help(&text[start..line_start + line.len()]);
        let fence = line
            .starts_with("```")
            .then(|| "this is a Markdown fence; delete it and its twin at the end".to_owned());
        let helps = lookalike
            .iter()
            .chain(&fence)
            .chain(&self.help)
            .map(|help| Level::HELP.message(help));
        let text = Renderer::plain().render(&[Level::ERROR
            .primary_title(message)
            .element(snippet)
            .elements(helps)]);
        Diagnostic {
            text,
            bare: Some((start, message.into())),
            line: Some(number as u64),
        }
    }
}

/// Names a character that a word processor or an input method has put for an ASCII one.
fn lookalike_help(text: &str) -> Option<String> {
    text.chars().find_map(|found| {
        let (what, plain) = match found {
            '“' | '”' | '„' | '＂' | '「' | '」' => ("a curly or full-width quote", '"'),
            '‘' | '’' | '＇' => ("a curly or full-width quote", '\''),
            '−' | '–' | '—' => ("a typographic dash", '-'),
            '\u{a0}' | '\u{202f}' | '\u{3000}' => ("a no-break or full-width space", ' '),
            '\u{ff01}'..='\u{ff5e}' => (
                "a full-width character",
                char::from_u32(found as u32 - 0xfee0)?,
            ),
            '\u{200b}' | '\u{feff}' => {
                return Some(format!(
                    "U+{:04X} is an invisible character; delete it",
                    found as u32
                ));
            }
            _ => return None,
        };
        Some(format!(
            "`{found}` (U+{:04X}) is {what}; type `{plain}` instead",
            found as u32
        ))
    })
}

//! Text files as people save them, and messages that point into them.
//!
//! Scenarios, rubrics and review files all come in through here.

use std::{fmt, format, fs::File, io::Read, ops::Range, path::Path, prelude::rust_2024::*};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use serde::{Deserialize, de::DeserializeOwned};
use toml::Spanned;

const MAX_FILE_BYTES: u64 = 16 << 20;
/// The TOML parser needs memory for each of these, up to a kilobyte for a table.
const MAX_TOML_MARKS: usize = 1_000_000;
/// The `format` that this release writes, and the newest that it reads.
const FORMAT: u64 = 1;

/// A decoded text file: UTF-8, with `\n` for every line ending.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
}

/// Something wrong at a place in a [`Source`].
#[derive(Clone, Debug)]
pub struct Mistake {
    span: Range<usize>,
    message: String,
    help: Option<String>,
}

/// A message, ready to print, with the file, the line and column, and the line itself.
#[derive(Clone, PartialEq, Eq)]
pub struct Diagnostic(String);

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Diagnostic {}

/// The one among `valid` that `word` is most likely a slip for, if any is close.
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
}

impl Source {
    /// Reads and decodes the file at `path`, if it is at most 16 MiB.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| Diagnostic(format!("error: cannot read {name}: {error}")))?;
        Self::decode(&name, &bytes)
    }

    /// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and any line endings.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Diagnostic> {
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(Diagnostic(format!(
                "error: {name} is over the limit of {} MiB",
                MAX_FILE_BYTES >> 20
            )));
        }
        let (text, encoding_problem) = match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                return Err(Diagnostic(format!(
                    "error: {name} is in the UTF-32 encoding; save it as UTF-8"
                )));
            }
            [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => decode_utf16(bytes, u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => decode_utf16(bytes, u16::from_be_bytes),
            _ => match str::from_utf8(bytes) {
                Ok(text) => (text.into(), None),
                Err(_) => (
                    String::from_utf8_lossy(bytes).into_owned(),
                    Some(
                        "this is not UTF-8: the file seems to be in a legacy encoding such as GBK or Windows-1252",
                    ),
                ),
            },
        };
        let text = text
            .trim_start_matches('\u{feff}')
            .trim_end_matches('\u{1a}')
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        let source = Self {
            name: name.into(),
            text,
        };
        match encoding_problem {
            None => Ok(source),
            Some(problem) => {
                let start = source.text.find('\u{fffd}').unwrap_or(0);
                Err(source.explain(
                    &Mistake::new(start..start + 1, problem).help("save the file as UTF-8"),
                ))
            }
        }
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The decoded text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Reads the text as TOML. A `format` from a later release is refused as such.
    pub fn parse_toml<D: DeserializeOwned>(&self) -> Result<D, Diagnostic> {
        #[derive(Deserialize)]
        struct Header {
            format: Spanned<u64>,
        }

        let mut marks = self.text.match_indices(['=', '[', '{', ',', '.']);
        if let Some((at, _)) = marks.nth(MAX_TOML_MARKS) {
            let message = format!("the file is over the limit of {MAX_TOML_MARKS} keys and values");
            return Err(self.explain(
                &Mistake::new(at..at, message).help("`count` and `repeat` say the same in less"),
            ));
        }
        let parsed = toml::from_str(&self.text);
        if self.text.contains("format")
            && let Ok(Header { format }) = toml::from_str(&self.text)
            && *format.get_ref() != FORMAT
        {
            let message = format!(
                "this release reads format {FORMAT}, not format {}",
                format.get_ref()
            );
            return Err(self.explain(
                &Mistake::new(format.span(), message).help("a later schedlab may read it"),
            ));
        }
        parsed.map_err(|error| self.explain(&toml_mistake(&error)))
    }

    /// Shows `mistake` in its line.
    pub fn explain(&self, mistake: &Mistake) -> Diagnostic {
        let start = self.text.floor_char_boundary(mistake.span.start);
        let line_start = self.text[..start]
            .rfind('\n')
            .map_or(0, |newline| newline + 1);
        let line_end = self.text[start..]
            .find('\n')
            .map_or(self.text.len(), |length| start + length);
        let end = self
            .text
            .ceil_char_boundary(mistake.span.end.clamp(start, line_end.min(start + 100)));
        let line = &self.text[line_start..self.text.floor_char_boundary(line_end.min(end + 200))];
        let snippet = Snippet::source(line)
            .path(&self.name)
            .line_start(self.text[..start].matches('\n').count() + 1)
            .annotation(AnnotationKind::Primary.span(start - line_start..end - line_start));
        let message = &mistake.message[..mistake.message.floor_char_boundary(400)];
        let lookalike = lookalike_help(&self.text[start..line_start + line.len()]);
        let helps = lookalike
            .iter()
            .chain(&mistake.help)
            .map(|help| Level::HELP.message(help));
        Diagnostic(
            Renderer::plain().render(&[Level::ERROR
                .primary_title(message)
                .element(snippet)
                .elements(helps)]),
        )
    }
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> (String, Option<&'static str>) {
    let (pairs, odd_byte) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    match String::from_utf16(&units) {
        Ok(text) if odd_byte.is_empty() => (text, None),
        _ => (
            String::from_utf16_lossy(&units) + "\u{fffd}",
            Some("the UTF-16 encoding is damaged here"),
        ),
    }
}

/// serde says "unknown field `x`, expected one of `a`, `b`": turn that into a suggestion.
fn toml_mistake(error: &toml::de::Error) -> Mistake {
    let (span, message) = (error.span().unwrap_or(0..0), error.message());
    let mut quoted = message.split('`').skip(1).step_by(2);
    let kind = [("unknown field", "key"), ("unknown variant", "value")]
        .into_iter()
        .find(|(start, _)| message.starts_with(start));
    match (kind, quoted.next()) {
        (Some((_, kind)), Some(word)) => {
            Mistake::new(span, format!("unknown {kind} `{word}`")).suggest(word, quoted)
        }
        _ => Mistake::new(span, message.replace("missing field", "missing key")),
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

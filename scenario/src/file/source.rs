//! Text files as people save them.
//!
//! Scenarios, rubrics and review files all come in through here.

use std::{format, fs::File, io::Read, path::Path, prelude::rust_2024::*};

use serde::{Deserialize, de::DeserializeOwned};
use toml::Spanned;

use super::{Diagnostic, Mistake};

/// The size of the largest file that is read as a scenario or a table.
pub const MAX_BYTES: u64 = 16 << 20;

/// `text` with `\n` for every line ending, and without the marks that editors put at its two ends.
pub fn tidy(text: &str) -> String {
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}');
    match text.contains('\r') {
        true => text.replace("\r\n", "\n").replace('\r', "\n"),
        false => text.into(),
    }
}

/// The TOML parser keeps every token, and a table takes the room of many.
const MAX_TOKENS: usize = 8_000_000;
const TOKENS_PER_TABLE: usize = 16;
/// The `format` that this release writes, and the newest that it reads.
const FORMAT: u64 = 1;

/// A decoded text file: UTF-8, with `\n` for every line ending.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
}

impl Source {
    /// Reads and decodes the file at `path`, if it is at most 16 MiB.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| Diagnostic::plain(format!("error: cannot read {name}: {error}")))?;
        Self::decode(&name, &bytes)
    }

    /// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and any line endings.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Diagnostic> {
        if bytes.len() as u64 > MAX_BYTES {
            return Err(Diagnostic::plain(format!(
                "error: {name} is over the limit of {} MiB",
                MAX_BYTES >> 20
            )));
        }
        let (text, encoding_problem) = match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                return Err(Diagnostic::plain(format!(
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
        let source = Self {
            name: name.into(),
            text: tidy(&text),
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

    /// Shows `mistake` in its line.
    pub fn explain(&self, mistake: &Mistake) -> Diagnostic {
        mistake.in_file(&self.name, &self.text)
    }

    /// Reads the text as TOML. A `format` from a later release is refused as such.
    pub fn parse_toml<D: DeserializeOwned>(&self) -> Result<D, Diagnostic> {
        #[derive(Deserialize)]
        struct Header {
            format: Spanned<u64>,
        }

        self.check_token_count()?;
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

    fn check_token_count(&self) -> Result<(), Diagnostic> {
        use toml_parser::lexer::TokenKind::{Dot, LeftCurlyBracket, LeftSquareBracket};
        // Each token but the one for the end has at least a byte.
        if (self.text.len() + 1) * TOKENS_PER_TABLE <= MAX_TOKENS {
            return Ok(());
        }
        let mut count = 0;
        let over = toml_parser::Source::new(&self.text).lex().find(|token| {
            count += if matches!(token.kind(), Dot | LeftCurlyBracket | LeftSquareBracket) {
                TOKENS_PER_TABLE
            } else {
                1
            };
            count > MAX_TOKENS
        });
        over.map_or(Ok(()), |token| {
            let mistake = Mistake::new(
                token.span().start()..token.span().end(),
                format!("the file is over the limit of {MAX_TOKENS} tokens"),
            );
            Err(self.explain(&mistake.help("`count` and `repeat` say the same in less")))
        })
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

/// serde's words for things, and ours.
const PLAIN_WORDS: [(&str, &str); 9] = [
    ("missing field", "missing key"),
    ("a nonzero u16", "a whole number from 1 to 65535"),
    ("a nonzero usize", "a whole number of at least 1"),
    ("expected u64", "expected a whole number of at least 0"),
    ("expected usize", "expected a whole number of at least 0"),
    ("expected i64", "expected a whole number"),
    ("expected f64", "expected a number"),
    (
        "expected a sequence",
        "expected a list, or a table in double brackets",
    ),
    ("expected a map", "expected a table"),
];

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
        _ => {
            let mistake = Mistake::new(
                span,
                PLAIN_WORDS
                    .iter()
                    .fold(message.to_owned(), |message, (jargon, plain)| {
                        message.replace(jargon, plain)
                    }),
            );
            if message.starts_with("invalid type: string") {
                mistake.help("a number, a list or `true` takes no quotes")
            } else {
                mistake
            }
        }
    }
}

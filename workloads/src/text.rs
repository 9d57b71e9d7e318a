//! Text in the encodings and the spellings that people's files have.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE};

use sched_locale::tr;
use sched_scenario::{MAX_BYTES, tidy};

/// Whether every byte that is not ASCII is half of a common Chinese character.
fn looks_chinese(bytes: &[u8]) -> bool {
    let runs = bytes.split(u8::is_ascii);
    runs.into_iter()
        .all(|run| run.len() % 2 == 0 && run.iter().all(|&byte| byte >= 0xa1))
}

/// The encoding that `bytes` show, and whether that is a guess.
fn encoding_of(bytes: &[u8]) -> (&'static Encoding, bool) {
    let zeros = |from: usize| {
        bytes
            .iter()
            .skip(from)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    match (Encoding::for_bom(bytes), zeros(0), zeros(1)) {
        (Some((marked, _)), ..) => (marked, false),
        (None, even, odd) if odd > even + bytes.len() / 16 => (UTF_16LE, false),
        (None, even, odd) if even > odd + bytes.len() / 16 => (UTF_16BE, false),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, false),
        _ => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(bytes, true);
            // A few words are too little to go by, so the likelier reading is given a start.
            (
                detector.guess(looks_chinese(bytes).then_some(b"cn"), Utf8Detection::Deny),
                true,
            )
        }
    }
}

/// Any text file as UTF-8, with `\n` for every line ending.
pub fn decode(bytes: &[u8]) -> String {
    tidy(&encoding_of(bytes).0.decode(bytes).0)
}

/// A file's name, which Chinese Windows writes into an archive in GBK.
pub fn decode_name(bytes: &[u8]) -> String {
    // Some pairs of GBK bytes are UTF-8 too, for letters and signs that no language mixes.
    let is_stray = |word: &str| {
        word.chars().all(|c| c.len_utf8() == 2)
            && !word.chars().all(|c| ('\u{370}'..'\u{700}').contains(&c))
    };
    let has_stray_word = |name: &str| {
        name.split(|c: char| c.is_ascii() && !c.is_ascii_alphabetic())
            .any(|word| word.chars().count() > 1 && is_stray(word))
    };
    let utf8 = str::from_utf8(bytes).ok();
    match (
        utf8,
        GBK.decode_without_bom_handling_and_without_replacement(bytes),
    ) {
        (Some(name), Some(chinese)) if has_stray_word(name) && looks_chinese(bytes) => {
            chinese.into()
        }
        (Some(name), _) => name.into(),
        (None, Some(chinese)) => chinese.into(),
        (None, None) => decode(bytes),
    }
}

/// The text of the table called `name`, and a note for the user if its encoding or its sheet had to be guessed.
pub fn decode_table(
    name: &str,
    bytes: &[u8],
    encoding: Option<&str>,
) -> Result<(String, Option<String>), String> {
    decode_sheet(name, bytes, encoding, None)
}

/// The same, where a workbook's `sheet` may be named.
pub fn decode_sheet(
    name: &str,
    bytes: &[u8],
    encoding: Option<&str>,
    sheet: Option<&str>,
) -> Result<(String, Option<String>), String> {
    if bytes.len() as u64 > MAX_BYTES {
        return Err(tr!("{name} is over the limit of {} MiB", MAX_BYTES >> 20));
    } else if bytes.starts_with(b"PK\x03\x04") {
        let refuse =
            |why: String| tr!("{name} cannot be read as an .xlsx workbook ({why}); save it as CSV");
        let (text, sheet) = crate::workbook::sheet(bytes, sheet).map_err(refuse)?;
        return Ok((
            text,
            sheet.map(|sheet| tr!("of the sheets of {name}, only `{sheet}` is read")),
        ));
    } else if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(tr!(
            "{name} is a workbook in the old format; save it as CSV or .xlsx"
        ));
    } else if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(tr!("{name} is in the UTF-32 encoding; save it as UTF-8"));
    }
    let named = encoding.map(|label| {
        Encoding::for_label(label.as_bytes()).ok_or(tr!(
            "no encoding is called `{label}`; try gbk, big5 or windows-1252"
        ))
    });
    let (encoding, is_guess) = named
        .transpose()?
        .map_or_else(|| encoding_of(bytes), |named| (named, false));
    match encoding.decode(bytes) {
        (text, _, true) => {
            let line = text
                .split('\u{fffd}')
                .next()
                .unwrap_or_default()
                .split('\n')
                .count();
            Err(tr!(
                "{name}:{line}: this is not {} text; save the file as UTF-8",
                encoding.name()
            ))
        }
        (text, ..) => Ok((
            tidy(&text),
            is_guess.then(|| {
                tr!(
                    "{name} is read as {}; if the names look wrong, give --encoding",
                    encoding.name()
                )
            }),
        )),
    }
}

/// Full-width letters and digits as plain ones, and odd spaces as plain spaces.
pub fn narrow(text: &str) -> String {
    let narrow = |c: char| match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - 0xfee0),
        '\u{200b}' | '\u{feff}' => None,
        '\u{2212}' => Some('-'),
        _ if c.is_whitespace() => Some(' '),
        _ => Some(c),
    };
    text.chars().filter_map(narrow).collect()
}

/// A heading or a name as it is compared: its letters and digits, in lower case.
pub fn squashed(text: &str) -> String {
    narrow(text)
        .to_lowercase()
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect()
}

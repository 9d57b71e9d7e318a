//! Parses integer arithmetic, and text with arithmetic between braces.
//!
//! Each function takes a piece of text and the offset at which it stands, for its mistakes. `scope`
//! holds the names of the variables, by index.

use std::{
    format,
    ops::{Range, RangeInclusive},
    prelude::rust_2024::*,
    vec,
};

use super::Mistake;
use crate::{
    Problem,
    expr::{Expr, Operator, Term},
    program::{Piece, Reading, Text},
};

const MAX_NESTING: usize = 12;
const MAX_TERMS: usize = 256;

/// From the loosest binding to the tightest; within a level, longer signs first.
const LEVELS: [&[(&str, Operator)]; 3] = [
    &[
        ("<=", Operator::AtMost),
        (">=", Operator::AtLeast),
        ("==", Operator::Equal),
        ("!=", Operator::Unequal),
        ("<", Operator::Less),
        (">", Operator::Greater),
    ],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[
        ("*", Operator::Multiply),
        ("/", Operator::Divide),
        ("%", Operator::Remainder),
    ],
];

pub(super) const READINGS: [(&str, Reading); 5] = [
    ("priority", Reading::Priority),
    ("nice", Reading::Nice),
    ("now", Reading::Now),
    ("load_avg", Reading::LoadAvg),
    ("recent_cpu", Reading::RecentCpu),
];

pub(super) fn parse_expr(text: &str, offset: usize, scope: &[String]) -> Result<Expr, Mistake> {
    parse_among(text, offset, scope, &[])
}

pub(super) fn in_range(
    value: i64,
    range: RangeInclusive<i64>,
    span: Range<usize>,
) -> Result<i64, Mistake> {
    Problem::check(value, range).map_err(|problem| Mistake::new(span, problem.to_string()))
}

/// [`parse_expr`], which also holds a constant to `range`.
pub(super) fn parse_in_range(
    text: &str,
    offset: usize,
    scope: &[String],
    range: RangeInclusive<i64>,
) -> Result<Expr, Mistake> {
    let expr = parse_expr(text, offset, scope)?;
    if let Expr::Constant(value) = expr {
        in_range(value, range, offset..offset + text.len())?;
    }
    Ok(expr)
}

/// `readings` are further words that could have been meant.
fn parse_among(
    text: &str,
    offset: usize,
    scope: &[String],
    readings: &[(&str, Reading)],
) -> Result<Expr, Mistake> {
    let mut parser = Parser {
        rest: text,
        end: offset + text.len(),
        scope,
        readings,
        terms: Vec::new(),
        nesting: 0,
    };
    parser.level(0)?;
    if !parser.rest.trim_start().is_empty() {
        return Err(parser.unexpected("an operator or the end of the number"));
    }
    let expr = Expr::Terms(parser.terms);
    if variables(&expr).next().is_some() {
        return Ok(expr);
    }
    expr.for_copy(0)
        .map(Expr::Constant)
        .map_err(|problem| Mistake::new(offset..parser.end, problem.to_string()))
}

pub(super) fn variables(expr: &Expr) -> impl Iterator<Item = u8> {
    let terms = match expr {
        Expr::Constant(_) => &[][..],
        Expr::Terms(terms) => terms,
    };
    terms.iter().filter_map(|term| match term {
        Term::Variable(index) => Some(*index),
        _ => None,
    })
}

/// Parses text with `{…}` in it, where `{{` and `}}` are braces. Only `say` has `readings`.
pub(super) fn parse_text(
    text: &str,
    offset: usize,
    scope: &[String],
    readings: &[(&str, Reading)],
) -> Result<Text, Mistake> {
    let mut pieces = vec![];
    let mut literal = String::new();
    let mut rest = text;
    while let Some(brace) = rest.find(['{', '}']) {
        literal.push_str(&rest[..brace]);
        let (sign, after) = rest[brace..].split_at(1);
        let start = offset + text.len() - after.len();
        if sign == "}" || after.starts_with('{') {
            literal.push_str(sign);
            rest = after.strip_prefix(sign).unwrap_or(after);
            continue;
        }
        let unclosed = || {
            Mistake::new(start - 1..start, "this `{` is never closed")
                .help("write `{{` for a brace")
        };
        let (inside, after) = after.split_once('}').ok_or_else(unclosed)?;
        pieces.push(Piece::Literal(core::mem::take(&mut literal)));
        pieces.push(
            match readings
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(inside.trim()))
            {
                Some(&(_, reading)) => Piece::Reading(reading),
                None => Piece::Value(parse_among(inside, start, scope, readings)?),
            },
        );
        rest = after;
    }
    pieces.push(Piece::Literal(literal + rest));
    pieces.retain(|piece| !matches!(piece, Piece::Literal(text) if text.is_empty()));
    pieces.shrink_to_fit();
    Ok(pieces)
}

pub(super) fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

struct Parser<'a> {
    rest: &'a str,
    end: usize,
    scope: &'a [String],
    readings: &'a [(&'a str, Reading)],
    terms: Vec<Term>,
    nesting: usize,
}

impl<'a> Parser<'a> {
    /// The next word or sign, and where it stands.
    fn peek(&self) -> (&'a str, Range<usize>) {
        let rest = self.rest.trim_start();
        let length = match rest.find(|c| !is_word_char(c)) {
            Some(0) => rest.ceil_char_boundary(1),
            length => length.unwrap_or(rest.len()),
        };
        let start = self.end - rest.len();
        (&rest[..length], start..start + length)
    }

    fn eat(&mut self, sign: &str) -> bool {
        self.rest
            .trim_start()
            .strip_prefix(sign)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn expect(&mut self, sign: &str) -> Result<(), Mistake> {
        if self.eat(sign) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{sign}`")))
        }
    }

    fn unexpected(&self, wanted: &str) -> Mistake {
        match self.peek() {
            ("", span) => Mistake::new(span, format!("expected {wanted}")),
            (found, span) => Mistake::new(span, format!("expected {wanted}, found `{found}`")),
        }
    }

    fn level(&mut self, level: usize) -> Result<(), Mistake> {
        let Some(operators) = LEVELS.get(level) else {
            return self.nested(Self::operand);
        };
        self.level(level + 1)?;
        while let Some(&(_, operator)) = operators.iter().find(|(sign, _)| self.eat(sign)) {
            self.level(level + 1)?;
            self.terms.push(Term::Apply(operator));
        }
        Ok(())
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Result<(), Mistake>) -> Result<(), Mistake> {
        if self.nesting >= MAX_NESTING || self.terms.len() >= MAX_TERMS {
            let message = format!(
                "arithmetic is over the limit of {MAX_NESTING} levels or {MAX_TERMS} terms"
            );
            return Err(Mistake::new(self.peek().1, message));
        }
        self.nesting += 1;
        parse(self)?;
        self.nesting -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<(), Mistake> {
        let (word, span) = self.peek();
        if !word.starts_with(is_word_char) && !["(", "-", "+"].contains(&word) {
            return Err(self.unexpected("a number"));
        }
        self.eat(word);
        let term = match word.to_lowercase().as_str() {
            "(" => return self.level(0).and_then(|()| self.expect(")")),
            "+" => return self.nested(Self::operand),
            "-" => {
                self.terms.push(Term::Number(0));
                self.nested(Self::operand)?;
                Term::Apply(Operator::Subtract)
            }
            "min" => self.arguments(Operator::Min)?,
            "max" => self.arguments(Operator::Max)?,
            number if number.starts_with(char::is_numeric) => {
                Term::Number(whole_number(number, span)?)
            }
            name => match self.scope.iter().rposition(|known| known == name) {
                Some(index) => Term::Variable(index as u8),
                None => {
                    let known = self
                        .scope
                        .iter()
                        .map(String::as_str)
                        .filter(|name| !name.is_empty());
                    let mistake = Mistake::new(
                        span,
                        format!("`{word}` is neither a number nor a name that is known here"),
                    );
                    return Err(mistake.suggest(
                        word,
                        self.readings.iter().map(|&(name, _)| name).chain(known),
                    ));
                }
            },
        };
        self.terms.push(term);
        Ok(())
    }

    fn arguments(&mut self, function: Operator) -> Result<Term, Mistake> {
        self.expect("(")?;
        self.level(0)?;
        self.expect(",")?;
        self.level(0)?;
        self.expect(")")?;
        Ok(Term::Apply(function))
    }
}

fn whole_number(word: &str, span: Range<usize>) -> Result<i64, Mistake> {
    word.replace('_', "")
        .parse()
        .map_err(|error: std::num::ParseIntError| match error.kind() {
            std::num::IntErrorKind::PosOverflow => Mistake::new(
                span,
                format!("this number is over the limit of {}", i64::MAX),
            ),
            _ => Mistake::new(span, format!("`{word}` is not a whole number")),
        })
}

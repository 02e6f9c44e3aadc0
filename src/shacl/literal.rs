//! Whether a literal fits its datatype, and how two literals compare.

use std::cmp::Ordering;
use std::str::FromStr;

use oxsdatatypes as xsd;

use crate::rdf::{Node, vocab};

/// The local name of a literal's XSD datatype, and its lexical form.
fn parts(node: &Node) -> Option<(&str, &str)> {
    let literal = node.as_literal()?;
    Some((literal.datatype().as_str().strip_prefix(vocab::XSD)?, literal.value()))
}

fn integer_range(datatype: &str) -> Option<(i128, i128)> {
    Some(match datatype {
        "integer" => (i128::MIN, i128::MAX),
        "long" => (i64::MIN.into(), i64::MAX.into()),
        "int" => (i32::MIN.into(), i32::MAX.into()),
        "short" => (i16::MIN.into(), i16::MAX.into()),
        "byte" => (i8::MIN.into(), i8::MAX.into()),
        "unsignedLong" => (0, u64::MAX.into()),
        "unsignedInt" => (0, u32::MAX.into()),
        "unsignedShort" => (0, u16::MAX.into()),
        "unsignedByte" => (0, u8::MAX.into()),
        "nonNegativeInteger" => (0, i128::MAX),
        "positiveInteger" => (1, i128::MAX),
        "nonPositiveInteger" => (i128::MIN, 0),
        "negativeInteger" => (i128::MIN, -1),
        _ => return None,
    })
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

/// An integer of any length. One that overflows saturates.
pub fn integer(text: &str) -> Option<i128> {
    let saturated = if text.starts_with('-') { i128::MIN } else { i128::MAX };
    let digits = unsigned(text);
    (!digits.is_empty() && is_digits(digits)).then(|| text.parse().unwrap_or(saturated))
}

fn is_decimal(text: &str) -> bool {
    let (whole, fraction) = unsigned(text).split_once('.').unwrap_or((unsigned(text), ""));
    whole.len() + fraction.len() > 0 && is_digits(whole) && is_digits(fraction)
}

/// Rust's own parser also takes `inf`, `infinity` and `nan`.
fn is_floating_point(text: &str) -> bool {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    text == "NaN"
        || unsigned(text) == "INF"
        || (is_decimal(mantissa) && integer(exponent).is_some())
}

/// False for a literal whose lexical form is not one of its XSD datatype.
pub fn is_well_formed(node: &Node) -> bool {
    fn parses<T: FromStr>(text: &str) -> bool {
        text.parse::<T>().is_ok()
    }
    let Some((datatype, text)) = parts(node) else { return true };
    match datatype {
        "string" => true,
        "boolean" => parses::<xsd::Boolean>(text),
        "decimal" => is_decimal(text),
        "float" | "double" => is_floating_point(text),
        "dateTime" => parses::<xsd::DateTime>(text),
        "dateTimeStamp" => text.parse::<xsd::DateTime>().is_ok_and(|it| it.timezone().is_some()),
        "date" => parses::<xsd::Date>(text),
        "time" => parses::<xsd::Time>(text),
        "gYear" => parses::<xsd::GYear>(text),
        "gYearMonth" => parses::<xsd::GYearMonth>(text),
        "gMonth" => parses::<xsd::GMonth>(text),
        "gMonthDay" => parses::<xsd::GMonthDay>(text),
        "gDay" => parses::<xsd::GDay>(text),
        "duration" => parses::<xsd::Duration>(text),
        "dayTimeDuration" => parses::<xsd::DayTimeDuration>(text),
        "yearMonthDuration" => parses::<xsd::YearMonthDuration>(text),
        "hexBinary" => text.len() % 2 == 0 && text.bytes().all(|byte| byte.is_ascii_hexdigit()),
        _ => integer_range(datatype)
            .is_none_or(|(min, max)| integer(text).is_some_and(|it| (min..=max).contains(&it))),
    }
}

/// The order that SPARQL's `<` gives two terms, if it gives one.
pub fn compare(left: &Node, right: &Node) -> Option<Ordering> {
    fn by<T: FromStr + PartialOrd>(left: &str, right: &str) -> Option<Ordering> {
        left.parse::<T>().ok()?.partial_cmp(&right.parse().ok()?)
    }
    let ((left_type, a), (right_type, b)) = (parts(left)?, parts(right)?);
    if !is_well_formed(left) || !is_well_formed(right) {
        return None;
    }
    match (primitive(left_type), primitive(right_type)) {
        ("string", "string") => Some(a.cmp(b)),
        ("decimal", "decimal") => Some(compare_decimals(a, b)),
        ("float" | "decimal", "float" | "decimal") => by::<xsd::Float>(a, b),
        (one @ ("double" | "float" | "decimal"), other @ ("double" | "float" | "decimal")) => {
            as_double(one, a)?.partial_cmp(&as_double(other, b)?)
        }
        ("boolean", "boolean") => by::<xsd::Boolean>(a, b),
        ("dateTime", "dateTime") => by::<xsd::DateTime>(a, b),
        ("date", "date") => by::<xsd::Date>(a, b),
        ("time", "time") => by::<xsd::Time>(a, b),
        ("gYear", "gYear") => by::<xsd::GYear>(a, b),
        ("gYearMonth", "gYearMonth") => by::<xsd::GYearMonth>(a, b),
        ("duration", "duration") => by::<xsd::Duration>(a, b),
        _ => None,
    }
}

fn primitive(datatype: &str) -> &str {
    match datatype {
        "dateTimeStamp" => "dateTime",
        "dayTimeDuration" | "yearMonthDuration" => "duration",
        _ if integer_range(datatype).is_some() => "decimal",
        _ => datatype,
    }
}

fn as_double(datatype: &str, text: &str) -> Option<xsd::Double> {
    match datatype {
        "float" => text.parse::<xsd::Float>().ok().map(xsd::Double::from),
        _ => text.parse().ok(),
    }
}

/// Compares digits, since `oxsdatatypes::Decimal` holds only 20 before the point and 18 after.
fn compare_decimals(left: &str, right: &str) -> Ordering {
    fn split(text: &str) -> (bool, (usize, &str, &str)) {
        let (whole, fraction) = unsigned(text).split_once('.').unwrap_or((unsigned(text), ""));
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        let is_negative = text.starts_with('-') && whole.len() + fraction.len() > 0;
        (is_negative, (whole.len(), whole, fraction))
    }
    match (split(left), split(right)) {
        ((true, left), (true, right)) => right.cmp(&left),
        ((false, left), (false, right)) => left.cmp(&right),
        ((left, _), (right, _)) => right.cmp(&left),
    }
}

/// SPARQL's `langMatches`.
pub fn language_matches(tag: &str, range: &str) -> bool {
    let starts = tag.get(..range.len()).is_some_and(|it| it.eq_ignore_ascii_case(range));
    range == "*" || (starts && matches!(tag.as_bytes().get(range.len()), None | Some(b'-')))
}

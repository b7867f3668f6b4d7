//! How Python reads and prints a YAML scalar. Python follows YAML 1.1, and our parser 1.2.

use freshness_document::{Document, yaml};

use crate::truth;

/// `1e3` and `0o7` are text, but `010`, `1_000`, `12:30` and `on` are not.
pub fn is_text(word: &str) -> bool {
    let unsigned = word.strip_prefix(['-', '+']).unwrap_or(word);
    !(truth::of_yaml(word).is_ok() || is_integer(unsigned) || is_float(unsigned) || is_date(word))
}

/// No parameter can hold one.
pub fn is_date(word: &str) -> bool {
    word.len() == 10 && word.replace(|c: char| c.is_ascii_digit(), "0") == "0000-00-00"
}

fn is_integer(word: &str) -> bool {
    match word.split_at_checked(2) {
        Some(("0b", digits)) => !digits.is_empty() && has_only_digits(digits, 2),
        Some(("0x", digits)) => !digits.is_empty() && has_only_digits(digits, 16),
        _ if word.starts_with('0') => has_only_digits(word, 8),
        _ => is_whole_part(word),
    }
}

/// It needs a point, and its exponent needs a sign.
fn is_float(word: &str) -> bool {
    let Some((whole, rest)) = word.split_once('.') else { return false };
    if whole.is_empty() && matches!(rest, "inf" | "Inf" | "INF" | "nan" | "NaN" | "NAN") {
        return true;
    }
    let (fraction, exponent) = rest.split_once(['e', 'E']).unwrap_or((rest, "+0"));
    let has_start = if whole.is_empty() { starts_with_digit(rest) } else { is_whole_part(whole) };
    let is_exponent = exponent.starts_with(['-', '+']) && exponent.parse::<i64>().is_ok();
    has_start && has_only_digits(fraction, 10) && is_exponent
}

/// Decimal digits, and then any places in base 60.
fn is_whole_part(word: &str) -> bool {
    let mut places = word.split(':');
    let is_below_60 = |place: &str| place.len() <= 2 && matches!(place.parse::<u8>(), Ok(0..60));
    starts_with_digit(word)
        && places.next().is_some_and(|first| has_only_digits(first, 10))
        && places.all(is_below_60)
}

fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

fn has_only_digits(text: &str, radix: u32) -> bool {
    text.chars().all(|c| c.is_digit(radix) || c == '_')
}

pub fn parsed(text: &str) -> Option<yaml::Value> {
    Some(Document::from_bytes("", text.as_bytes()).ok()?.yaml().ok()?.value)
}

/// A value as Python prints it, which is what `$(param)` gives.
pub fn as_printed(value: &str) -> String {
    match (parsed(value), truth::of_yaml(value)) {
        (Some(yaml::Value::Number(number)), _) if !number.contains('e') => number,
        (_, Ok(flag)) => if flag { "True" } else { "False" }.into(),
        (Some(yaml::Value::Text(text)), _) => text,
        _ => value.into(),
    }
}

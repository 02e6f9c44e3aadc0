//! Lists and quoted names within one string, as CSV cells and OpenMetadata write them.

/// Splits at separators, except inside double quotes that are closed.
pub fn split_outside_quotes(text: &str, separates: impl Fn(char) -> bool) -> Vec<&str> {
    let has_pairs = text.matches('"').count().is_multiple_of(2);
    let mut is_quoted = false;
    let items = text.split(|c| {
        is_quoted ^= has_pairs && c == '"';
        !is_quoted && separates(c)
    });
    items.map(str::trim).filter(|item| !item.is_empty()).collect()
}

pub fn is_list_separator(c: char) -> bool {
    matches!(c, ',' | ';' | '|' | '\n')
}

/// A name without the quotes that OpenMetadata puts around one that holds a dot or a separator.
pub fn unquoted(name: &str) -> &str {
    let inner = name.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|it| !it.contains('"') && it.contains(['.', ',', ';'])).unwrap_or(name)
}

/// A name as one segment of a fully qualified name.
pub fn quoted(name: &str) -> String {
    if name.contains('.') && !name.contains('"') { format!("\"{name}\"") } else { name.to_owned() }
}

/// The fully qualified names above this one, nearest first.
pub fn ancestors(name: &str) -> Vec<&str> {
    let mut is_quoted = false;
    let dots = name.char_indices().filter(|(_, c)| {
        is_quoted ^= *c == '"';
        !is_quoted && *c == '.'
    });
    let mut above: Vec<&str> = dots.map(|(at, _)| &name[..at]).collect();
    above.reverse();
    above
}

/// Whether a string is several qualified names, such as `Tier.Tier1, PII.Sensitive`.
pub fn is_list_of_tags(text: &str) -> bool {
    let items = split_outside_quotes(text, is_list_separator);
    text.trim_start().starts_with('[') || items.iter().filter(|item| item.contains('.')).count() > 1
}

/// Whether a string stands for a missing value, as tools write one. As a tag it would take the
/// place of the real ones.
pub fn is_missing_value(text: &str) -> bool {
    let words = ["null", "nil", "nan", "n/a", "#n/a", "-", "undefined", "true", "false", "{}"];
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}

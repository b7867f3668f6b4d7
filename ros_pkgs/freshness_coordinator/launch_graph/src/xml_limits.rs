//! Refuses XML that would exhaust the parser: it recurses, and it expands entities without limit.

use freshness_document::MAX_BYTES;
use freshness_document::yaml::MAX_DEPTH;

const MAX_ENTITIES: usize = 100;

/// The error is the byte of the tag at fault, and the cause. Bad syntax is left to the parser.
pub fn check(text: &str) -> Result<(), (usize, String)> {
    let reference_count = text.matches('&').count();
    let mut depth = 0_usize;
    let mut entity_count = 0;
    let mut searched = 0;
    while let Some((start, tag)) = next_tag(text, searched) {
        searched = start + tag.len();
        if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if tag.starts_with("<!ENTITY") {
            entity_count += 1;
            check_entity(tag, entity_count, reference_count).map_err(|cause| (start, cause))?;
        } else if tag.starts_with("<!ATTLIST") {
            // The parser would drop the default values that it gives.
            return Err((start, "`<!ATTLIST>` is not read: write the attributes in place".into()));
        } else if !tag.starts_with("<!") && !tag.starts_with("<?") && !tag.ends_with('/') {
            depth += 1;
        }
        if depth > MAX_DEPTH {
            return Err((start, format!("is nested deeper than the limit of {MAX_DEPTH} levels")));
        }
    }
    Ok(())
}

fn check_entity(tag: &str, entity_count: usize, reference_count: usize) -> Result<(), String> {
    if tag[1..].contains(['<', '&']) {
        Err("an entity may hold only plain text, without `<` or `&`".into())
    } else if entity_count > MAX_ENTITIES {
        Err(format!("the doctype is over the limit of {MAX_ENTITIES} entities"))
    } else if tag.len().saturating_mul(reference_count) > MAX_BYTES {
        Err(format!("this entity may expand to over the limit of {} MiB", MAX_BYTES >> 20))
    } else {
        Ok(())
    }
}

/// The first tag at or after the byte `from`: where it starts, and its text without its end.
fn next_tag(text: &str, from: usize) -> Option<(usize, &str)> {
    const UNQUOTED: [(&str, &str); 5] =
        [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!ELEMENT", ">"), ("<!NOT", ">")];
    let start = from + text[from..].find('<')?;
    let rest = &text[start..];
    let length = match UNQUOTED.iter().find(|(opening, _)| rest.starts_with(opening)) {
        Some((opening, end)) => opening.len() + rest[opening.len()..].find(end)?,
        None => first_end_outside_quotes(rest)?,
    };
    Some((start, &rest[..length]))
}

/// A `[` ends the head of a doctype, whose declarations are then tags of their own.
fn first_end_outside_quotes(text: &str) -> Option<usize> {
    let mut open_quote = None;
    for (index, character) in text.char_indices() {
        match (open_quote, character) {
            (None, '>' | '[') => return Some(index),
            (None, '"' | '\'') => open_quote = Some(character),
            (Some(quote), _) if quote == character => open_quote = None,
            _ => {}
        }
    }
    None
}

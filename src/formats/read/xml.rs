//! What the RDF/XML parser does not check: nesting, entity expansion, and that the document ends.

use foldhash::HashMap;
use quick_xml::Reader;
use quick_xml::events::Event;

use crate::error::Problem;
use crate::formats::text::line_at;
use crate::limits;

pub fn check(text: &str) -> Result<(), Problem> {
    check_entities(text)?;
    let limit = limits::current().xml_nesting.0;
    let (mut reader, mut depth) = (Reader::from_str(text), 0_usize);
    let cause = loop {
        match reader.read_event() {
            Ok(Event::Start(_) | Event::Empty(_)) if depth == limit => {
                break format!("it nests deeper than {limit} levels (--max-xml-nesting)");
            }
            Ok(Event::Start(_)) => depth += 1,
            Ok(Event::End(_)) => depth = depth.saturating_sub(1),
            Ok(Event::Eof) if depth > 0 => {
                break "it is cut short: an element is not closed".into();
            }
            Ok(Event::Eof) => return Ok(()),
            Ok(_) => {}
            Err(error) => break error.to_string(),
        }
    };
    let place = line_at(text, reader.buffer_position() as usize);
    Err(Problem::new(format!("not valid RDF/XML: {cause}")).at(place))
}

/// Adds up what the entities would expand to, erring on the high side, without expanding them.
fn check_entities(text: &str) -> Result<(), Problem> {
    let limits = limits::current();
    let mut sizes: HashMap<&str, usize> = HashMap::default();
    for declaration in text.split("<!ENTITY").skip(1) {
        let declaration = declaration.trim_start();
        let declaration = declaration.strip_prefix('%').unwrap_or(declaration).trim_start();
        let parts = declaration.split_once(|c: char| c.is_ascii_whitespace());
        let Some((name, rest)) = parts else { continue };
        let size = expanded_size(rest.split('"').nth(1).unwrap_or_default(), &sizes);
        let limit = limits.xml_entity_bytes;
        if size > limit.0 {
            let cause = format!("the entity {name:?} expands past {limit} (--max-xml-entity)");
            return Err(Problem::new(cause));
        }
        sizes.entry(name).and_modify(|known| *known = size.max(*known)).or_insert(size);
    }
    let limit = limits.import_bytes;
    if !sizes.is_empty() && expanded_size(text, &sizes) > limit.0 {
        return Err(Problem::new(format!("its entities expand it past {limit} (--max-import)")));
    }
    Ok(())
}

fn expanded_size(text: &str, sizes: &HashMap<&str, usize>) -> usize {
    let references = text.split('&').skip(1).filter_map(|rest| sizes.get(rest.split_once(';')?.0));
    references.fold(text.len(), |total, size| total.saturating_add(*size))
}

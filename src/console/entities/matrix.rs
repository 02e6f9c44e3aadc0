//! A user's access, for each operation and resource type.

use std::collections::BTreeSet;

use maud::{Html, html};

use super::{PageContext, with_query};
use crate::decision::{Access, Resource};
use crate::error::Result;
use crate::model::{ALL_TYPES, known_types};
use crate::rdf::vocab;
use crate::store::entities::Entity;

/// Types that always have a column. Others get one if their answers differ from the default.
const USUAL_TYPES: [&str; 4] = ["table", "dashboard", "pipeline", "topic"];
const FIRST_OPERATIONS: [&str; 6] = ["Read", "Create", "Update", "Delete", "ViewAll", "EditAll"];

struct TypeColumn<'a> {
    title: &'a str,
    resource_type: &'a str,
    answers: Vec<(&'a str, Access)>,
}

fn sign(access: Access) -> (&'static str, &'static str) {
    match access {
        Access::Allow => ("✓", "allowed"),
        Access::Deny => ("✕", "denied by a rule"),
        Access::ConditionalAllow => ("?", "allowed only if a condition holds"),
        Access::ConditionalDeny => ("!", "allowed unless a Deny's condition holds"),
        Access::NotAllow => ("–", "nothing allows it"),
    }
}

/// Where an operation goes in a table: the everyday ones come first.
pub fn rank(operation: &str) -> usize {
    FIRST_OPERATIONS.iter().position(|first| *first == operation).unwrap_or(usize::MAX)
}

pub fn section(context: &PageContext, user: &Entity) -> Result<Html> {
    let (snapshot, name) = (&context.snapshot, user.model.name_of(&user.node));
    let in_rules = user.model.graph.links(&vocab::RULE_RESOURCES).map(|(_, it)| it.value());
    let mut types: BTreeSet<&str> = in_rules.collect();
    for known in known_types() {
        types.insert(known);
    }
    let mut unnamed = "other".to_owned();
    while types.iter().any(|named| named.eq_ignore_ascii_case(&unnamed)) {
        unnamed.push('_');
    }
    let column = |resource_type| -> Result<TypeColumn> {
        let answers = snapshot.permissions(name, Resource::of_type(resource_type))?;
        Ok(TypeColumn { title: resource_type, resource_type, answers })
    };
    let other = TypeColumn { title: "other types", ..column(&unnamed)? };
    let mut columns = USUAL_TYPES.into_iter().map(column).collect::<Result<Vec<_>>>()?;
    for named in types.into_iter().filter(|it| *it != ALL_TYPES && !USUAL_TYPES.contains(it)) {
        columns.extend(Some(column(named)?).filter(|column| column.answers != other.answers));
    }
    let mut rows: Vec<usize> = (0..other.answers.len()).collect();
    rows.sort_by_key(|row| rank(other.answers[*row].0));
    columns.push(other);
    let is_blank = |row: &usize| columns.iter().all(|it| it.answers[*row].1 == Access::NotAllow);
    let (blank, non_blank): (Vec<usize>, Vec<usize>) = rows.into_iter().partition(is_blank);
    Ok(html! {
        section.entity-section #access {
            header { h2 { "Access" } }
            p.muted { "For any resource of a type. Choose a cell to see why, or to name a resource." }
            ul.matrix-legend {
                @for access in Access::ALL {
                    li { span.sign data-access=(access) { (sign(access).0) } " " (sign(access).1) }
                }
            }
            @if non_blank.is_empty() { p.empty { "No rule of this user's allows or denies anything." } }
            @else { (table(context, name, &columns, &non_blank)) }
            @if !blank.is_empty() {
                details {
                    summary { "Operations that nothing allows: " (blank.len()) }
                    (table(context, name, &columns, &blank))
                }
            }
        }
    })
}

fn table(context: &PageContext, user: &str, columns: &[TypeColumn], rows: &[usize]) -> Html {
    let check = context.url("/");
    html! {
        div.matrix tabindex="0" role="region" aria-label="Access by operation and resource type" {
            table {
                thead { tr {
                    th scope="col" { "Operation" }
                    @for column in columns { th scope="col" { span { (column.title) } } }
                } }
                tbody {
                    @for row in rows {
                        tr {
                            th scope="row" { (breakable(columns[0].answers[*row].0)) }
                            @for TypeColumn { title, resource_type, answers } in columns {
                                @let (operation, access) = answers[*row];
                                @let question = [("user", user), ("operation", operation), ("type", resource_type)];
                                @let label = format!("{operation} on {title}: {}", sign(access).1);
                                td {
                                    a.sign data-access=(access) href=(with_query(&check, question))
                                        title=(label) aria-label=(label) { (sign(access).0) }
                                }
                            }
                        }
                    }
                }
            }
        }
    }
}

/// An operation's name, which a narrow column may break between its words.
fn breakable(name: &str) -> Html {
    html! { @for letter in name.chars() { @if letter.is_uppercase() { wbr; } (letter) } }
}

//! Who can do what to an asset.

use maud::{Html, html};

use super::matrix::rank;
use super::pager::ListPager;
use super::{PageContext, with_query};
use crate::console::access_badge;
use crate::decision::{Access, Resource};
use crate::error::Result;
use crate::store::entities::Entity;

/// Everybody's access takes the right to read the graph. Without it, visitors see their own.
pub fn section(
    context: &PageContext,
    asset: &Entity,
    operation: Option<&str>,
    pager: ListPager,
) -> Result<Html> {
    let (resource_type, name) = asset.model.as_resource(&asset.node).unwrap_or_default();
    let resource = Resource::named(resource_type, name);
    let check = |user: &str, operation: &str| {
        let question =
            [("user", user), ("operation", operation), ("type", resource_type), ("name", name)];
        with_query(&context.url("/"), question)
    };
    if !context.rights().reads_graph() {
        return own_access(context, resource, check);
    }
    let operations = &asset.model.operations;
    let chosen = operations[operations.require(operation.unwrap_or("Read"))?].name.as_str();
    let mut counts = Vec::new();
    for operation in operations.all() {
        counts.push((&*operation.name, context.snapshot.who_can(&operation.name, resource)?.len()));
    }
    counts.sort_by_key(|(name, count)| (rank(name), std::cmp::Reverse(*count)));
    let max = counts.iter().map(|(_, count)| *count).max().unwrap_or_default().max(1);
    let users = context.snapshot.who_can(chosen, resource)?;
    Ok(html! {
        div.who-can #access {
            section.entity-section {
                header { h2 { "Who can do what" } }
                div.who-counts { table {
                    thead { tr { th scope="col" { "Operation" } th scope="col" colspan="2" { "Users" } } }
                    tbody {
                        @for (operation, count) in counts {
                            tr aria-current=[(operation == chosen).then_some("true")] {
                                th scope="row" {
                                    a href={ (with_query("", [("operation", operation)])) "#users" } { (operation) }
                                }
                                td { (count) }
                                td { meter value=(count) max=(max) aria-hidden="true" {} }
                            }
                        }
                    }
                } }
            }
            section.entity-section #users {
                header { h2 { "Who can " (chosen) " " span.entity-count { (users.len()) } } }
                p.muted { @if users.is_empty() { "Nobody." } @else { "Choose a name to see why." } }
                ul.entity-links {
                    @for user in pager.of(&users) {
                        li { a href=(check(user.name(), chosen)) { (user.name()) } }
                    }
                }
                (pager.links(users.len(), &[("operation", chosen)], "users"))
            }
        }
    })
}

fn own_access(
    context: &PageContext,
    resource: Resource,
    check: impl Fn(&str, &str) -> String,
) -> Result<Html> {
    let user = &context.caller.name;
    let mut answers = context.snapshot.permissions(user, resource)?;
    answers.retain(|(_, access)| *access != Access::NotAllow);
    answers.sort_by_key(|(operation, _)| rank(operation));
    Ok(html! {
        section.entity-section #access {
            header { h2 { "What you can do" } }
            ul.entity-links {
                @for (operation, access) in answers {
                    li { a href=(check(user, operation)) { (operation) } (access_badge(access)) }
                }
            }
            p.muted {
                "Nothing allows you any other operation. To see everybody's access, you need "
                "ExecuteSparqlQuery on rdf."
            }
        }
    })
}

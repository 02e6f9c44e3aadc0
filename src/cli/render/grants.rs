//! A plan of grants, as text.

use super::output::line;
use crate::integrations::postgres::{Drift, DriftKind, GrantPlan};

/// `--json` lists everything.
const MAX_LOGINS: usize = 50;
const MAX_ITEMS: usize = 10;

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn headline(plan: &GrantPlan, is_applied: bool) -> String {
    let revision = plan.revision.map(|it| format!("revision {it}: ")).unwrap_or_default();
    if plan.statements.is_empty() {
        return format!("{revision}no changes");
    }
    format!(
        "{revision}{} {}, for {}; {} made, {} dropped",
        if is_applied { "applied" } else { "would apply" },
        counted(plan.statements.len(), "statement"),
        counted(plan.changes.len(), "login"),
        counted(plan.roles_created, "role"),
        plan.roles_dropped
    )
}

pub fn changes(plan: &GrantPlan, is_applied: bool) -> String {
    let mut text = line(&headline(plan, is_applied));
    for change in plan.changes.iter().take(MAX_LOGINS) {
        text += &line(&change.login);
        text += &items("  - ", &change.lost, change.losses);
        text += &items("  + ", &change.gained, change.gains);
    }
    if plan.changes.len() > MAX_LOGINS {
        text += &line(&format!("and {} more logins", plan.changes.len() - MAX_LOGINS));
    }
    text
}

/// The drift, the users without a login, and the tables that are not stored.
pub fn unmanaged(plan: &GrantPlan) -> String {
    let mut text = String::new();
    for drift in &plan.drift {
        text += &line(&format!("drift: {}", cause(drift)));
        text += &items("  ", &drift.privileges, drift.privileges.len());
    }
    for (heading, names) in [
        ("users without a login", &plan.users_without_login),
        ("tables that are not stored", &plan.tables_not_stored),
    ] {
        if !names.is_empty() {
            text += &line(&format!("{heading}: {}", listed(names)));
        }
    }
    text
}

fn cause(Drift { kind, role, logins, .. }: &Drift) -> String {
    let logins = listed(logins);
    match kind {
        DriftKind::Superuser => {
            format!("the superuser {role} has all access, and so has: {logins}")
        }
        DriftKind::CreateRole => {
            format!("{role} has CREATEROLE, so these can join any role: {logins}")
        }
        DriftKind::AllData => format!("{role} gives more to: {logins}"),
        DriftKind::Owner => format!("{role} owns tables, which gives more to: {logins}"),
        DriftKind::Public => format!("grants to PUBLIC give more to: {logins}"),
        DriftKind::Direct => format!("direct grants give more to: {logins}"),
        DriftKind::Membership => format!("membership of {role} gives more to: {logins}"),
        DriftKind::View => format!("the view {role} exposes withheld columns to: {logins}"),
        DriftKind::Partition => {
            format!("{role} exposes withheld columns of its parent or partition to: {logins}")
        }
        DriftKind::ColumnDelete => format!("a column's Deny of DeleteData cannot stop: {logins}"),
        DriftKind::NoInherit => {
            format!("these are NOINHERIT, and must SET ROLE to use their privileges: {logins}")
        }
        DriftKind::KeptRole => format!(
            "someone else has altered our role {role} or granted to it, so it is emptied and not dropped"
        ),
    }
}

fn listed(names: &[String]) -> String {
    match names.split_at_checked(MAX_ITEMS) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => names.join(", "),
    }
}

fn items(lead: &str, texts: &[String], tables: usize) -> String {
    let more = (tables > MAX_ITEMS)
        .then(|| format!("and on another {}", counted(tables - MAX_ITEMS, "table")));
    texts.iter().take(MAX_ITEMS).chain(&more).map(|text| line(&format!("{lead}{text}"))).collect()
}

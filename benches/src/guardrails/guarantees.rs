//! Twenty guarantees for the sample organisation, whose rules are random.

use crate::organisation::{Organisation, team_name};
use crate::turtle::{PREFIXES, iri};

/// Operations, resource types and a condition. `TEAM` stands for a team near the top.
type Statement = (&'static str, &'static str, &'static str);

/// These come first. Each is backed by a Deny on its team, as a guarantee that holds usually is.
const BACKED: [Statement; 8] = [
    ("ViewSampleData", "table", "hasPIITag(resource)"),
    ("ViewSampleData ViewDataProfile ViewQueries", "table topic", "matchAnyTag('Finance.Ledger')"),
    ("Delete", "all", "matchAnyTag('Tier.Tier1')"),
    ("EditOwner EditTags", "table dashboard", "!isOwner()"),
    ("Update Delete", "pipeline mlmodel", "!hasDomain()"),
    ("EditTags", "table container", "hasPIITag(resource) && !noOwner()"),
    ("Create Delete", "glossary glossaryTerm", "noOwner() || noDomain()"),
    ("EditLineage", "table pipeline", "matchAllTags('Tier.Tier1', 'Finance.Ledger')"),
];

const UNBACKED: [Statement; 12] = [
    ("ViewSampleData", "table", "hasPIITag(resource) && !isOwner()"),
    ("Delete", "table dashboard pipeline", "matchAnyTag('Tier.Tier1') && !isOwner()"),
    ("Delete EditOwner", "all", "noOwner()"),
    ("Read", "table", "hasPIITag(resource) && !hasDomain()"),
    ("EditTags", "table topic", "inAnyTeam(TEAM) && hasPIITag(resource)"),
    ("Update", "mlmodel", "!inAnyTeam(TEAM) && !isOwner()"),
    (
        "ViewQueries ViewUsage",
        "table query",
        "matchAnyTag('Finance.Ledger') && !hasAnyRole('role1')",
    ),
    ("EditDescription", "glossaryTerm", "!isOwner() && !isReviewer()"),
    ("Trigger Deploy", "pipeline", "!isOwner()"),
    ("Create", "databaseSchema database", ""),
    ("EditTests", "table testCase", "inAnyTeam(TEAM) && noDomain()"),
    (
        "ViewDataProfile",
        "table",
        "isOwner() && hasPIITag(resource) && hasAnyRole('role2', 'role3')",
    ),
];

pub const COUNT: usize = BACKED.len() + UNBACKED.len();

fn quoted(words: &str) -> String {
    words.split(' ').map(|word| format!("\"{word}\"")).collect::<Vec<_>>().join(", ")
}

fn team_of(guarantee: usize, organisation: &Organisation) -> usize {
    (1 + guarantee) % organisation.teams.len()
}

/// The policies that back the first guarantees.
pub fn denies(organisation: &Organisation) -> String {
    let mut turtle = format!("{PREFIXES} .\n");
    for (at, (operations, types, condition)) in BACKED.iter().enumerate() {
        let (team, policy) = (iri("team", team_of(at, organisation)), iri("backing", at));
        let [operations, types] = [operations, types].map(|words| quoted(words));
        turtle += &format!(
            "{team} om:hasPolicy {policy} .
            {policy} a om:Policy ; om:policyName \"backing{at}\" ; om:hasRule [
                om:ruleName \"deny{at}\" ; om:ruleEffect om:Deny ; om:ruleOperations {operations} ;
                om:ruleResources {types} ; om:ruleCondition \"{condition}\" ] .\n"
        );
    }
    turtle
}

/// One guarantee. All exempt the administrators, and the backed ones also bots, which inherit no Deny.
pub fn turtle(at: usize, organisation: &Organisation, is_enforced: bool) -> String {
    let is_backed = at < BACKED.len();
    let (operations, types, condition) =
        if is_backed { BACKED[at] } else { UNBACKED[at - BACKED.len()] };
    let condition =
        if is_backed { format!("inAnyTeam(TEAM) && ({condition})") } else { condition.to_owned() };
    let team = format!("'{}'", team_name(team_of(at, organisation)));
    let mut turtle = format!(
        "{PREFIXES} .\n{} a om:Guarantee ; om:guaranteeName \"guarantee{at}\" ;
            om:enforced {is_enforced} ; om:neverOperation {} ; om:onResource {}",
        iri("guarantee", at),
        quoted(operations),
        quoted(types)
    );
    if !condition.is_empty() {
        turtle += &format!(" ; om:when \"{}\"", condition.replace("TEAM", &team));
    }
    for (position, user) in organisation.users.iter().enumerate() {
        if user.is_admin || (is_backed && user.is_bot) {
            turtle += &format!(" ; om:exempts {}", iri("user", position));
        }
    }
    turtle + " .\n"
}

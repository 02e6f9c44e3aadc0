//! The impact of a change that reaches every user.

use anyhow::Result;

use crate::fixture::Fixture;
use crate::organisation::ORGANIZATION;
use crate::report::Report;
use crate::server::Server;
use crate::timing::median_of;
use crate::turtle::iri;

/// Each is a rule to add to the Organization's policy.
const CHANGES: [(&str, &str); 3] = [
    (
        "Allow ViewSampleData on table",
        r#"om:Allow; om:ruleOperations "ViewSampleData"; om:ruleResources "table""#,
    ),
    (
        "Deny ViewAll on all, if PII",
        r#"om:Deny; om:ruleOperations "ViewAll"; om:ruleResources "all"; om:ruleCondition "hasPIITag()""#,
    ),
    (
        "Allow All on all, if owner",
        r#"om:Allow; om:ruleOperations "All"; om:ruleResources "all"; om:ruleCondition "isOwner()""#,
    ),
];

/// Each is a dry run by HTTP.
pub fn measure(fixture: &Fixture, report: &mut Report) -> Result<()> {
    if fixture.scale > 1.0 {
        return Ok(());
    }
    let organisation = &fixture.organisation;
    let policy = iri("policy", organisation.teams[ORGANIZATION].policies[0]);
    let server = Server::start(fixture.store())?;
    for (change, rule) in CHANGES {
        let turtle = format!(
            "@prefix om: <https://open-metadata.org/schema/> .
            {policy} om:hasRule [om:ruleName \"added\"; om:ruleEffect {rule}] ."
        );
        let preview =
            || server.request("POST", "/api/v1/import?dryRun=true", "text/turtle", &turtle);
        let dry_run = median_of(fixture.runs(), || preview().map(drop))?;
        report.time(&format!("Impact of {change}"), dry_run);
    }
    Ok(())
}

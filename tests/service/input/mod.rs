//! A restriction is applied or the write is refused, and a grant is never guessed.

mod built_ins;
mod catalogs;
mod denies;
mod identity;
mod json_ld;
mod no_effect;
mod plain_json;
mod slips;
mod sparql;
mod standards;
mod tables;

use crate::support::{Sandbox, turtle};

/// A clerk may read tables and their samples, but for those tagged `Légal.Hold`.
const OFFICE: &str = r#"
:root a om:Team ; om:teamName "Organization" .
:clerks a om:Team ; om:teamName "Clerks" .
:clerk a om:User ; om:userName "sample.clerk" ; om:email "clerk@example.com" ; om:memberOf :clerks .
:filing a om:Role ; om:roleName "Filing" ; om:assignedToTeam :clerks ; om:hasRule :view, :hold .
:view om:ruleName "View" ; om:ruleEffect om:Allow ; om:ruleResources "table" ;
    om:ruleOperations "ViewAll" .
:hold om:ruleName "Hold" ; om:ruleEffect om:Deny ; om:ruleResources "table" ;
    om:ruleOperations "ViewSampleData" ; om:ruleCondition "matchAnyTag('Légal.Hold')" .
:memos a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "office.memos" .
:cases a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "office.cases" ;
    om:id "0b0e7a52-1111-4222-8333-944455566677" ; om:hasTag "Légal.Hold" .
"#;

fn office() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run_with_input(&["import", "--strict", "-"], &turtle(OFFICE)).succeeds();
    sandbox
}

/// What `check` prints for these words.
fn answer(sandbox: &Sandbox, question: &str) -> String {
    let words: Vec<&str> = ["check"].into_iter().chain(question.split(' ')).collect();
    sandbox.run(&words).stdout.trim().to_owned()
}

/// Imports Turtle that must be accepted, and gives its warnings.
#[track_caller]
fn warnings_of(sandbox: &Sandbox, statements: &str) -> String {
    let run = sandbox.import(&turtle(statements));
    assert_eq!(run.status, Some(0), "{run:#?}");
    run.stderr
}

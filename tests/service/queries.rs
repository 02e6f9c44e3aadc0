//! The answers of each file in `queries/`.

use std::collections::BTreeSet;
use std::path::Path;

use oxigraph::io::{RdfFormat, RdfParser};

use crate::support::{Sandbox, Server, csv_rows};

/// Each user is named for the case that they show.
pub const ORGANISATION: &str = r#"
@prefix om: <https://open-metadata.org/schema/> .
@prefix : <https://example.com/> .

:organization a om:Team ; om:teamName "Organization" ; om:hasPolicy :baseline .
:platform a om:Team ; om:teamName "Platform" .
:ingestion a om:Team ; om:teamName "Ingestion" ; om:hasParent :platform ;
    om:hasPolicy :guard, :paused .
:closed a om:Team ; om:teamName "Closed" ; om:hasParent :platform ; om:deleted true .
:orphans a om:Team ; om:teamName "Orphans" ; om:hasParent :closed .
:robots a om:Team ; om:teamName "Robots" .

:nested a om:User ; om:userName "nested" ; om:memberOf :ingestion .
:twice a om:User ; om:userName "twice" ; om:memberOf :platform .
:bot a om:User ; om:userName "bot" ; om:isBot true ; om:memberOf :ingestion, :robots .
:orphan a om:User ; om:userName "orphan" ; om:memberOf :orphans .
:gone a om:User ; om:userName "gone" ; om:deleted true ; om:isAdmin true ; om:memberOf :platform .
:root a om:User ; om:userName "root" ; om:isAdmin true ; om:memberOf :ingestion .
:broad a om:User ; om:userName "broad" .
:fenced a om:User ; om:userName "fenced" .

:viewer a om:Role ; om:roleName "Viewer" ; om:includesPolicy :viewing, :paused, :removed ;
    om:assignedToUser :twice, :gone ; om:assignedToTeam :platform ; om:hasRule :own .
:editor a om:Role ; om:roleName "Editor" ; om:hasRule :edit ;
    om:assignedToUser :bot ; om:assignedToTeam :closed .
:everything a om:Role ; om:roleName "Everything" ; om:hasRule :all ; om:assignedToUser :broad .
:fence a om:Role ; om:roleName "Fence" ; om:hasRule :nothing, :sparql ; om:assignedToUser :fenced .
:off a om:Role ; om:roleName "Off" ; om:disabled true ; om:includesPolicy :viewing ;
    om:assignedToUser :orphan ; om:assignedToTeam :orphans .
:dropped a om:Role ; om:roleName "Dropped" ; om:deleted true ; om:includesPolicy :viewing ;
    om:assignedToUser :orphan .
:idle a om:Role ; om:roleName "Idle" ; om:assignedToUser :gone ; om:assignedToTeam :robots .

:baseline a om:Policy ; om:policyName "Baseline" ; om:hasRule :glossaries .
:viewing a om:Policy ; om:policyName "Viewing" ; om:hasRule :view, :pii .
:guard a om:Policy ; om:policyName "Guard" ; om:hasRule :usage .
:paused a om:Policy ; om:policyName "Paused" ; om:enabled false ; om:hasRule :delete .
:removed a om:Policy ; om:policyName "Removed" ; om:deleted true ; om:hasRule :create .

:people a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "people" ;
    om:hasTag "pii.Sensitive", "PII" ; om:hasOwner :platform .
:cleared a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "cleared" ;
    om:hasTag "PII.None", "PIIx" ; om:hasOwner :broad, :robots .
:unowned a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "unowned" .
:archived a om:DataAsset ; om:resourceType "table" ; om:fullyQualifiedName "archived" ;
    om:hasTag "PII.Sensitive" ; om:hasOwner :orphan ; om:deleted true .
:chart a om:DataAsset ; om:resourceType "dashboard" ; om:fullyQualifiedName "chart" ;
    om:hasTag "PII.Sensitive" .

:approve a om:Operation ; om:operationName "Approve" ; om:covers om:Deploy .

:glossaries om:ruleName "Glossaries" ; om:ruleEffect om:Allow ;
    om:ruleResources "glossary" ; om:ruleOperations "Read" .
:view om:ruleName "View" ; om:ruleEffect om:Allow ;
    om:ruleResources "table", "dashboard" ; om:ruleOperations "ViewAll" .
:pii om:ruleName "Pii" ; om:ruleEffect om:Deny ; om:ruleCondition "hasPIITag(resource)" ;
    om:ruleResources "table" ; om:ruleOperations "ViewSampleData" .
:own om:ruleName "Own" ; om:ruleEffect om:Allow ; om:ruleCondition "isOwner()" ;
    om:ruleResources "table" ; om:ruleOperations "EditTags" .
:usage om:ruleName "Usage" ; om:ruleEffect om:Deny ;
    om:ruleResources "table" ; om:ruleOperations "ViewUsage" .
:edit om:ruleName "Edit" ; om:ruleEffect om:Allow ;
    om:ruleResources "table" ; om:ruleOperations "EditAll", "Approve" .
:delete om:ruleName "Delete" ; om:ruleEffect om:Allow ;
    om:ruleResources "table" ; om:ruleOperations "Delete" .
:create om:ruleName "Create" ; om:ruleEffect om:Allow ;
    om:ruleResources "table" ; om:ruleOperations "Create" .
:all om:ruleName "All" ; om:ruleEffect om:Allow ;
    om:ruleResources "all" ; om:ruleOperations "All" .
:nothing om:ruleName "Nothing" ; om:ruleEffect om:Deny ;
    om:ruleResources "all" ; om:ruleOperations "All" .
:sparql om:ruleName "Sparql" ; om:ruleEffect om:Allow ;
    om:ruleResources "rdf" ; om:ruleOperations "ExecuteSparqlQuery" .
"#;

const USERS: [&str; 8] = ["bot", "broad", "fenced", "gone", "nested", "orphan", "root", "twice"];
const NO_ROWS: [&str; 0] = [];

/// A server of one document.
struct Queries {
    server: Server,
    _folder: Sandbox,
}

impl Queries {
    fn new() -> Self {
        Self::of(ORGANISATION)
    }

    fn of(document: &str) -> Self {
        let folder = Sandbox::new();
        folder.import(document).succeeds();
        Self { server: folder.serve(&[]), _folder: folder }
    }

    #[track_caller]
    fn answer(&self, name: &str, parameters: &[(&str, &str)], media_type: &str) -> String {
        let request = self.server.get(&format!("/api/v1/queries/{name}")).accept(media_type);
        let request = parameters.iter().fold(request, |request, (k, v)| request.param(k, v));
        request.send().ok().body
    }

    #[track_caller]
    fn rows(&self, name: &str, parameters: &[(&str, &str)]) -> Vec<String> {
        csv_rows(&self.answer(name, parameters, "text/csv"))
    }

    /// The one row of `may-user`, without its empty last cells.
    #[track_caller]
    fn may(&self, user: &str, operation: &str, resource_type: &str) -> String {
        let question = [("user", user), ("operation", operation), ("type", resource_type)];
        let [row] = self.rows("may-user", &question).try_into().unwrap();
        row.trim_end_matches(',').to_owned()
    }

    /// The subject and object of each `om:{property}` triple of a user's access graph.
    fn access_links(&self, user: &str, property: &str) -> Vec<String> {
        let turtle = self.answer("user-access-graph", &[("user", user)], "text/turtle");
        let links: BTreeSet<String> = RdfParser::from_format(RdfFormat::Turtle)
            .for_slice(&turtle)
            .map(Result::unwrap)
            .filter(|quad| quad.predicate.as_str().rsplit('/').next() == Some(property))
            .map(|quad| format!("{} {}", quad.subject, quad.object))
            .map(|link| link.replace("<https://example.com/", "").replace('>', ""))
            .collect();
        links.into_iter().collect()
    }
}

#[test]
fn every_query_file_has_a_test() {
    let tests = include_str!("queries.rs");
    for file in Path::new(env!("CARGO_MANIFEST_DIR")).join("queries").read_dir().unwrap() {
        let path = file.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let prefix = format!("{}_", name.replace('-', "_"));
        let tested = tests.lines().zip(tests.lines().skip(1)).any(|(attribute, line)| {
            attribute == "#[test]" && line.starts_with(&format!("fn {prefix}"))
        });
        assert!(tested, "{name} needs a test here whose name starts with {prefix}");
    }
}

#[test]
fn may_user_follows_the_order_of_decisions() {
    let queries = Queries::new();
    for (user, operation, resource_type, expected, why) in [
        ("nested", "Read", "table", "allow", "an ancestor's role, and ViewAll covers Read"),
        ("nested", "read", "TABLE", "allow", "letter case does not count"),
        ("nested", "Read", "topic", "notAllow", "another type"),
        ("nested", "ViewUsage", "table", "deny", "the Deny of a team's policy wins"),
        ("nested", "ViewAll", "table", "allow", "coverage runs one way"),
        ("twice", "ViewUsage", "table", "allow", "a child team's policy does not reach up"),
        ("nested", "EditTags", "table", "conditionalAllow,isOwner()", "a conditional Allow"),
        ("nested", "ViewSampleData", "table", "conditionalDeny,,hasPIITag(resource)", "a Deny"),
        ("nested", "Delete", "table", "notAllow", "a disabled policy"),
        ("nested", "Create", "table", "notAllow", "a deleted policy"),
        ("orphan", "Read", "table", "notAllow", "disabled and deleted roles, a deleted parent"),
        ("orphan", "Update", "table", "notAllow", "the role of a deleted team"),
        ("orphan", "Read", "glossary", "allow", "Organization is above everyone"),
        ("bot", "Read", "glossary", "notAllow", "a bot gets no team's policy"),
        ("bot", "Read", "table", "notAllow", "a bot gets no team's role"),
        ("bot", "Update", "table", "allow", "a direct role, and EditAll covers Update"),
        ("bot", "Deploy", "table", "allow", "a declared operation covers another"),
        ("root", "ViewUsage", "table", "allow", "isAdmin outranks a Deny"),
        ("gone", "Read", "table", "notAllow", "a deleted administrator"),
        ("broad", "Delete", "topic", "allow", "All on all"),
        ("broad", "Approve", "topic", "allow", "All covers a declared operation"),
        ("broad", "Read", "scim", "notAllow", "all leaves out scim"),
        ("broad", "Impersonate", "user", "notAllow", "All leaves out Impersonate"),
        ("broad", "ExecuteSparqlQuery", "rdf", "notAllow", "an Allow of All leaves it out"),
        ("fenced", "ExecuteSparqlQuery", "rdf", "deny", "a Deny of All covers it"),
        ("fenced", "Approve", "table", "deny", "a Deny of All covers a declared operation"),
    ] {
        let answer = queries.may(user, operation, resource_type);
        assert_eq!(answer, expected, "{user} {operation} {resource_type}: {why}");
    }
}

#[test]
fn may_user_answers_for_the_example_organisation() {
    let queries = Queries::of(include_str!("../../examples/organisation.ttl"));
    assert_eq!(queries.may("sample.engineer", "Delete", "pipeline"), "allow");
    assert_eq!(queries.may("sample.steward", "Create", "glossaryTerm"), "allow");
    assert_eq!(queries.may("sample.bot", "Delete", "pipeline"), "notAllow");
    assert_eq!(
        queries.may("sample.analyst", "ViewSampleData", "table"),
        "conditionalAllow,hasDomain(),hasPIITag(resource)"
    );
}

#[test]
fn who_may_lists_those_whom_may_user_does_not_refuse() {
    let queries = Queries::new();
    let who_may = |operation, resource_type| {
        queries.rows("who-may", &[("operation", operation), ("type", resource_type)])
    };
    assert_eq!(who_may("ViewUsage", "table"), ["broad,allow", "root,allow", "twice,allow"]);

    let on_tables = ["Read", "ViewSampleData", "EditTags", "Delete", "Create", "Approve", "Deploy"];
    let others = [("Read", "glossary"), ("Read", "scim"), ("ExecuteSparqlQuery", "rdf")];
    for (operation, resource_type) in on_tables.map(|it| (it, "table")).into_iter().chain(others) {
        let expected = USERS.into_iter().filter_map(|user| {
            let answer = queries.may(user, operation, resource_type);
            let access = answer.split(',').next().unwrap();
            (!["deny", "notAllow"].contains(&access)).then(|| format!("{user},{access}"))
        });
        let expected: Vec<String> = expected.collect();
        assert_eq!(who_may(operation, resource_type), expected, "{operation} {resource_type}");
    }
}

#[test]
fn user_roles_says_how_each_is_held() {
    let queries = Queries::new();
    let roles = |user| queries.rows("user-roles", &[("user", user)]);
    assert_eq!(roles("twice"), ["Viewer,direct,", "Viewer,team,Platform"]);
    assert_eq!(roles("nested"), ["Viewer,team,Platform"]);
    assert_eq!(roles("bot"), ["Editor,direct,"]);
    assert_eq!(roles("orphan"), NO_ROWS);
    assert_eq!(roles("gone"), NO_ROWS);
}

#[test]
fn user_rules_says_what_each_comes_through() {
    let queries = Queries::new();
    let rules = |user| -> Vec<String> {
        let rows = queries.rows("user-rules", &[("user", user)]);
        rows.iter().map(|row| row.replace("https://open-metadata.org/schema/", "")).collect()
    };
    let baseline = "Glossaries,Allow,glossary,Read,,,Baseline,Organization";
    assert_eq!(
        rules("nested"),
        [
            baseline,
            "Usage,Deny,table,ViewUsage,,,Guard,Ingestion",
            "Own,Allow,table,EditTags,isOwner(),Viewer,,Platform",
            "Pii,Deny,table,ViewSampleData,hasPIITag(resource),Viewer,Viewing,Platform",
            "View,Allow,\"dashboard, table\",ViewAll,,Viewer,Viewing,Platform",
        ]
    );
    assert_eq!(rules("bot"), ["Edit,Allow,table,\"Approve, EditAll\",,Editor,,"]);
    assert_eq!(rules("orphan"), [baseline]);
    assert_eq!(rules("gone"), NO_ROWS);
}

#[test]
fn user_access_graph_holds_only_what_applies() {
    let queries = Queries::new();
    let nested = |property| queries.access_links("nested", property);
    assert_eq!(nested("memberOf"), ["nested ingestion"]);
    assert_eq!(nested("hasParent"), ["ingestion platform"]);
    assert_eq!(nested("assignedTo"), ["viewer platform"]);
    assert_eq!(nested("includesPolicy"), ["viewer viewing"]);
    assert_eq!(nested("hasPolicy"), ["ingestion guard", "organization baseline"]);
    assert_eq!(
        nested("hasRule"),
        ["baseline glossaries", "guard usage", "viewer own", "viewing pii", "viewing view"]
    );
    assert_eq!(nested("ruleCondition"), ["own \"isOwner()\"", "pii \"hasPIITag(resource)\""]);
    assert_eq!(queries.access_links("bot", "assignedTo"), ["editor bot"]);
    assert_eq!(queries.access_links("bot", "hasRule"), ["editor edit"]);
    assert_eq!(queries.access_links("orphan", "hasRule"), ["baseline glossaries"]);
    assert_eq!(queries.access_links("gone", "hasRule"), NO_ROWS);
}

#[test]
fn role_members_leaves_out_bots_in_teams_and_deleted_users() {
    let queries = Queries::new();
    let members = |role| queries.rows("role-members", &[("role", role)]);
    assert_eq!(
        members("Viewer"),
        ["nested,team,Platform", "root,team,Platform", "twice,direct,", "twice,team,Platform"]
    );
    assert_eq!(members("Editor"), ["bot,direct,"]);
    for role in ["Off", "Dropped", "Idle"] {
        assert_eq!(members(role), NO_ROWS, "{role}");
    }
}

#[test]
fn policy_roles_marks_disabled_roles_and_leaves_out_deleted_ones() {
    let queries = Queries::new();
    let roles = |policy| queries.rows("policy-roles", &[("policy", policy)]);
    assert_eq!(
        roles("Viewing"),
        [
            "Off,https://open-metadata.org/schema/CustomRole,true",
            "Viewer,https://open-metadata.org/schema/CustomRole,false",
        ]
    );
    assert_eq!(roles("Guard"), NO_ROWS);
}

#[test]
fn unheld_roles_includes_those_whose_assignments_reach_nobody() {
    let rows = Queries::new().rows("unheld-roles", &[]);
    let rows = rows.iter().map(|row| row.replace("https://open-metadata.org/schema/", ""));
    assert_eq!(
        rows.collect::<Vec<_>>(),
        [
            "Admin,SystemRole,false,false",
            "DataConsumer,SystemRole,false,false",
            "DataEngineer,SystemRole,false,false",
            "DataScientist,SystemRole,false,false",
            "DataSteward,SystemRole,false,false",
            "Idle,CustomRole,false,true",
            "Off,CustomRole,true,true",
        ]
    );
}

#[test]
fn pii_sample_viewers_lists_live_pii_tables_and_whom_no_deny_stops() {
    let rows = Queries::new().rows("pii-sample-viewers", &[]);
    assert_eq!(rows, ["people,broad,false", "people,root,true"]);
}

#[test]
fn team_access_matrix_has_a_row_for_each_member_and_asset() {
    let rows =
        Queries::new().rows("team-access-matrix", &[("team", "Platform"), ("type", "TABLE")]);
    assert_eq!(
        rows,
        [
            "bot,cleared,notAllow,notAllow,allow,allow,notAllow",
            "bot,people,notAllow,notAllow,allow,allow,notAllow",
            "bot,unowned,notAllow,notAllow,allow,allow,notAllow",
            "nested,cleared,allow,allow,notAllow,notAllow,notAllow",
            "nested,people,allow,deny,notAllow,notAllow,notAllow",
            "nested,unowned,allow,allow,notAllow,notAllow,notAllow",
            "root,cleared,allow,allow,allow,allow,allow",
            "root,people,allow,allow,allow,allow,allow",
            "root,unowned,allow,allow,allow,allow,allow",
            "twice,cleared,allow,allow,notAllow,notAllow,notAllow",
            "twice,people,allow,deny,notAllow,allow,notAllow",
            "twice,unowned,allow,allow,notAllow,notAllow,notAllow",
        ]
    );
}

#[test]
fn non_owner_access_leaves_out_owners_and_those_under_an_owning_team() {
    let rows =
        Queries::new().rows("non-owner-access", &[("operation", "Update"), ("type", "table")]);
    assert_eq!(rows, ["cleared,root,true", "people,broad,false"]);
}

#[test]
fn user_assets_spans_types_and_evaluates_conditions() {
    let queries = Queries::new();
    let assets =
        |user, operation| queries.rows("user-assets", &[("user", user), ("operation", operation)]);
    assert_eq!(
        assets("nested", "ViewSampleData"),
        ["dashboard,chart", "table,cleared", "table,unowned"]
    );
    assert_eq!(assets("twice", "EditTags"), ["table,people"]);
    assert_eq!(assets("gone", "Read"), NO_ROWS);
}

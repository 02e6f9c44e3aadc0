//! The files that OpenMetadata ships, and the pages of its API.

use rolegraph::Access::{Allow, Deny, NotAllow};
use serde_json::{Value, json};

use super::{STAFF, assert_decisions, assert_holds_the_catalog, catalog};
use crate::support::{Run, Sandbox, assert_contains, shared};

/// Imports each collection as a page, in a file of its own.
pub fn import_pages(sandbox: &Sandbox) -> Run {
    let mut arguments = vec!["import".to_owned()];
    for (number, entities) in catalog().values().enumerate() {
        let page =
            json!({"data": entities, "paging": {"total": entities.as_array().unwrap().len()}});
        sandbox.write(arguments.push_mut(format!("{number}.json")), page.to_string());
    }
    sandbox.run(&arguments.iter().map(String::as_str).collect::<Vec<_>>())
}

fn import(sandbox: &Sandbox, document: &Value) -> Run {
    sandbox.import(&document.to_string())
}

#[test]
fn the_shipped_roles_and_policies_import_in_one_call() {
    let Some(folder) = shared("openmetadata/defaults") else { return };
    let files = ["policy", "role"].iter().flat_map(|kind| folder.join(kind).read_dir().unwrap());
    let files: Vec<String> = files.map(|file| file.unwrap().path().display().to_string()).collect();
    assert_eq!(files.len(), 39);
    let arguments: Vec<&str> = ["import"].into_iter().chain(files.iter().map(|f| &**f)).collect();
    let sandbox = Sandbox::new();
    let first = sandbox.run(&arguments);
    // One of the roles names a policy that OpenMetadata does not ship.
    assert_eq!(first.stderr.lines().count(), 1, "{first:?}");
    assert_contains(&first.stderr, "DataQualityBotPolicy");
    assert_contains(&first.succeeds(), "revision 1:");
    assert_contains(&sandbox.run(&arguments).succeeds(), "no change");

    let organisation = json!({
        "teams": [
            {"name": "Organization", "policies": ["OrganizationPolicy"], "defaultRoles": ["DataConsumer"]},
            {"name": "Closed", "policies": ["TeamOnlyPolicy"]}
        ],
        "users": [
            {"name": "outsider"},
            {"name": "insider", "teams": ["Closed"]},
            {"name": "bound", "roles": ["DomainOnlyAccessRole"], "domains": ["Money"]},
            {"name": "lineage", "isBot": true, "roles": ["LineageBotRole"]}
        ],
        "assets": [
            {"type": "table", "name": "open", "domains": ["Retail"]},
            {"type": "table", "name": "closed", "owners": ["Closed"]}
        ]
    });
    import(&sandbox, &organisation).succeeds();
    assert_decisions(
        &sandbox,
        &[
            ("outsider", "EditDescription", "table", "open", Allow),
            ("outsider", "Delete", "table", "open", NotAllow),
            ("outsider", "ViewBasic", "table", "closed", Deny),
            ("insider", "Delete", "table", "closed", Allow),
            ("bound", "ViewBasic", "table", "open", Deny),
            ("lineage", "EditLineage", "table", "open", Allow),
            ("lineage", "EditDisplayName", "table", "open", Deny),
        ],
    );
}

#[test]
fn pages_of_the_api_import_without_a_warning() {
    let sandbox = Sandbox::new();
    let first = import_pages(&sandbox);
    assert_eq!((first.status, &*first.stderr), (Some(0), ""));
    assert_holds_the_catalog(&sandbox);
    assert_contains(&import_pages(&sandbox).succeeds(), "no change");
}

#[test]
fn tags_count_on_every_kind_of_part() {
    let sandbox = Sandbox::new();
    import_pages(&sandbox).succeeds();
    let tagged = json!([{"name": "part", "tags": [{"tagFQN": "PII.Sensitive"}]}]);
    for (path, resource_type, key, parts) in [
        ("pipelines", "pipeline", "tasks", tagged.clone()),
        ("searchIndexes", "searchIndex", "fields", json!([{"children": tagged}])),
        ("mlmodels", "mlmodel", "mlFeatures", json!([{"featureSources": tagged}])),
        ("containers", "container", "dataModel", json!({"columns": tagged})),
        ("apiEndpoints", "apiEndpoint", "responseSchema", json!({"schemaFields": tagged})),
        ("dashboard/datamodels", "dashboardDataModel", "columns", tagged.clone()),
    ] {
        let href = format!("https://catalog.example.com/api/v1/{path}/1");
        import(&sandbox, &json!({"name": "it", "href": href, key: parts, "tags": []})).succeeds();
        assert_decisions(
            &sandbox,
            &[("sample.reader", "ViewSampleData", resource_type, "it", Deny)],
        );
    }
}

#[test]
fn an_older_release_has_one_owner_and_one_domain() {
    let sandbox = Sandbox::new();
    import_pages(&sandbox).succeeds();
    let mut staff = catalog()["tables"][1].as_object().unwrap().clone();
    staff.retain(|key, _| key != "owners" && key != "domains");
    staff.insert("owner".into(), json!({"type": "user", "name": "sample.reader"}));
    staff.insert("domain".into(), json!({"type": "domain", "fullyQualifiedName": "Retail"}));
    import(&sandbox, &staff.into()).succeeds();
    assert_decisions(
        &sandbox,
        &[
            ("sample.reader", "Delete", "table", STAFF, Allow),
            ("sample.clerk", "EditTags", "table", STAFF, NotAllow),
            // The service was not in this import, so its tags are the stored ones.
            ("sample.reader", "ViewQueries", "table", STAFF, Deny),
        ],
    );
}

#[test]
fn a_missing_service_is_reported_if_a_rule_reads_its_tags() {
    let catalog = catalog();
    let tables = json!({"assets": catalog["tables"]});
    assert!(!import(&Sandbox::new(), &tables).stderr.contains("service"));
    let both = json!({"assets": catalog["tables"], "policies": catalog["policies"]});
    let warnings = import(&Sandbox::new(), &both).stderr;
    assert_eq!(warnings.matches("the service \"warehouse\" is described nowhere").count(), 1);
}

#[test]
fn a_reference_to_something_deleted_gives_nothing() {
    let sandbox = Sandbox::new();
    let rule = json!({"name": "r", "effect": "allow", "operations": ["Delete"], "resources": ["all"],
        "condition": "inAnyTeam('Gone')"});
    let user = json!({"name": "u", "roles": ["R"], "teams": [{"name": "Gone", "deleted": true}]});
    import(&sandbox, &json!({"roles": [{"name": "R", "rules": [rule]}], "users": [user]}))
        .succeeds();
    assert_decisions(&sandbox, &[("u", "Delete", "table", "t", NotAllow)]);
}

#[test]
fn what_cannot_be_read_safely_is_refused() {
    let sandbox = Sandbox::new();
    import_pages(&sandbox).succeeds();
    let mut twin = catalog()["tables"][0].clone();
    twin["id"] = "00000000-0000-4000-8000-999999999999".into();
    twin["fullyQualifiedName"] = STAFF.to_uppercase().into();
    import(&sandbox, &json!([catalog()["tables"][1], twin]))
        .fails_with("letter case does not count");
    import(&sandbox, &json!({"type": "policy", "name": "P", "enabled": true, "disabled": "yes"}))
        .fails_with("\"yes\" is neither true nor false");
    import(&sandbox, &json!({"type": "table", "name": "t", "columns": [{"tags": [{}]}]}))
        .fails_with("a tag on a part");
}

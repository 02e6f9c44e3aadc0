//! The catalog vocabulary of OpenMetadata Standards, and text in several languages.

use serde_json::json;

use crate::support::{Sandbox, assert_contains, turtle};

/// The sorted values of a property of the entity with this qualified name.
fn values(sandbox: &Sandbox, name: &str, path: &str) -> Vec<String> {
    let query =
        format!("SELECT ?v {{ ?s om:fullyQualifiedName '{name}' ; {path} ?v }} ORDER BY ?v");
    sandbox.select(&query, &[])
}

fn import_silently(sandbox: &Sandbox, document: &str) {
    let run = sandbox.run_with_input(&["import", "--strict", "-"], document);
    run.succeeds();
}

#[test]
fn a_table_gets_its_labels_its_parts_tags_and_its_owners() {
    let sandbox = Sandbox::with_small_organisation();
    let catalog = turtle(
        ":pay a om:Table ; om:tableName 'pay' ; om:fullyQualifiedName 'wh.hr.main.pay' ;
             om:tableType om:RegularTable ; om:inDomain :people ; om:hasTag :top ;
             om:linkedToGlossaryTerm :salary ; om:ownedBy :bob ; om:belongsToService :wh ;
             om:hasCertification [ om:tagLabel [ om:tagFQN 'Certification.Gold' ] ] ;
             om:hasColumn ( :amount [ om:name 'bank' ; om:hasChild [ om:hasTag 'PII.Bank' ] ] ) .
         :amount a om:Column ; om:name 'amount' ; om:dataType 'INT' ; om:hasTag 'PII.Pay' .
         :late a om:Column ; om:belongsToTable :pay ; om:hasTag 'PII.Late' .
         :top a om:Tag ; om:name 'Tier1' ; om:fullyQualifiedName 'Tier.Tier1' .
         :salary a om:GlossaryTerm ; om:fullyQualifiedName 'Terms.Salary' .
         :people a om:Domain ; om:name 'People' .
         :wh a om:DatabaseService ; om:name 'wh' ; om:serviceType om:Postgres ; om:hasTag 'Env.Live' .
         :ada om:owns :pay . :hr a om:Team ; om:teamName 'HR' ; om:teamOwns :pay, :churn .
         :Model rdfs:subClassOf om:MlModel . :churn a :Model ; om:fullyQualifiedName 'ml.churn' .",
    );
    sandbox.import(&catalog).succeeds();
    let pay = |path| values(&sandbox, "wh.hr.main.pay", path);
    assert_eq!(pay("om:resourceType"), ["table"]);
    assert_eq!(pay("om:hasTag"), ["PII.Bank", "PII.Late", "PII.Pay", "Terms.Salary", "Tier.Tier1"]);
    assert_eq!(pay("om:belongsToDomain"), ["People"]);
    assert_eq!(pay("om:certification"), ["Certification.Gold"]);
    assert_eq!(pay("om:hasOwner/om:fullyQualifiedName"), ["HR", "ada", "bob"]);
    assert_eq!(
        pay("om:serviceName|om:serviceType|om:hasServiceTag"),
        ["Env.Live", "Postgres", "wh"]
    );
    assert_eq!(values(&sandbox, "ml.churn", "om:resourceType"), ["mlmodel"]);

    let before = sandbox.run(&["export"]).succeeds();
    sandbox.import(&catalog).succeeds();
    assert_eq!(sandbox.run(&["export"]).succeeds(), before);
}

#[test]
fn what_cannot_be_applied_is_refused() {
    let sandbox = Sandbox::with_small_organisation();
    let table = |rest: &str| format!(":t a om:Table ; om:fullyQualifiedName 'a.b.c.t' ; {rest} .");
    for (statements, cause) in [
        (table("om:hasTag :pii"), "<https://example.com/pii> is not known"),
        (table("om:hasTag [ a om:Tag ; om:name 'Sensitive' ]"), "is not known"),
        (table("om:hasTag [ om:tagFQN 'A.B', 'A.C' ]"), "is not known"),
        (table("om:hasDomain [ om:name 'North' ; om:parentDomain :sales ]"), "is not known"),
        (table("om:hasColumn [ om:hasTag :pii ]"), "is not known"),
        (table("om:hasColumn [ om:hasTagg 'PII.Bank' ]"), "om:hasTagg"),
        (table("om:hasColumn :c . :c :hasTag 'PII.Bank'"), "hasTag"),
        (table("om:hasTag :bob . :bob om:fullyQualifiedName 'bob'"), "is not known"),
        (table("om:hasDomain :t"), "is not known"),
        (table("a om:Topic"), "takes one value"),
        (":t a om:Table ; om:tableName 't' .".into(), "om:fullyQualifiedName"),
        (table("om:belongsToService :wh"), "is not known"),
        (table("om:resourceType 'topic'"), "takes one value"),
        (":c a om:Column ; om:hasTag 'PII.Bank' .".into(), "would have no effect"),
        (
            ":t a om:Table ; om:tableName 't' ; om:hasTag 'PII.Bank' .".into(),
            "om:fullyQualifiedName",
        ),
        (":ada om:owns :nothing .".into(), "<https://example.com/nothing>"),
        (":ada om:isActive 'perhaps' .".into(), "neither true nor false"),
    ] {
        let run = sandbox.import(&turtle(&statements));
        assert!(!run.stderr.contains("_:"), "{}", run.stderr);
        run.fails_with(cause);
    }
    let unused = sandbox.import(&turtle(":pii a om:Tag ; om:tagFQN 'PII.Bank' ."));
    assert_contains(&unused.stderr, "not kept");
}

#[test]
fn an_inactive_user_is_deleted() {
    let sandbox = Sandbox::with_small_organisation();
    let may_read = || sandbox.run(&["check", "ada", "Read", "table"]).status == Some(0);
    for (flags, is_allowed) in [
        ("om:isActive false ; om:deleted false", false),
        ("om:isActive true", true),
        ("om:isActive true ; om:deleted true", false),
    ] {
        import_silently(&sandbox, &turtle(&format!(":ada {flags} .")));
        assert_eq!(may_read(), is_allowed, "{flags}");
    }
}

#[test]
fn the_contexts_of_users_teams_and_tables_are_built_in() {
    let sandbox = Sandbox::new();
    let context = |page| format!("https://open-metadata.org/context/{page}.jsonld");
    let domain = json!({"@id": "urn:d", "@type": "Domain", "name": "Retail"});
    let stock = json!({"@id": "urn:stock", "@type": "Table", "fullyQualifiedName": "wh.s.m.stock"});
    let documents = json!([
        {"@context": context("user"), "@type": "User", "@id": "urn:u", "name": "sample.clerk",
         "isActive": true, "timezone": "UTC", "profile": {"images": {"image": "x"}},
         "teams": [{"@id": "urn:t", "@type": "Team", "name": "Shop"}], "domains": [domain],
         "roles": [{"@id": "urn:r", "@type": "Role", "name": "Clerk"}], "owns": [stock],
         "personas": [{"@id": "urn:p", "@type": "Persona", "name": "Admin"}]},
        {"@context": context("team"), "@type": "Team", "@id": "urn:t", "name": "Shop",
         "email": "shop@example.com", "teamType": "Group", "domain": domain, "owns": ["urn:stock"],
         "parents": [{"@id": "urn:up", "@type": "Team", "name": "Stores"}]},
        {"@context": context("table"), "@type": "Table", "@id": "urn:stock", "name": "stock",
         "databaseSchema": {"@id": "urn:m", "@type": "DatabaseSchema", "name": "m"},
         "service": {"@id": "urn:wh", "@type": "DatabaseService", "name": "wh"},
         "tags": [{"@id": "urn:tier", "tagFQN": "Tier.Tier2"}],
         "columns": [{"@type": "Column", "name": "cost", "tags": [{"tagFQN": "Secret.Cost"}]}]},
    ]);
    import_silently(&sandbox, &documents.to_string());
    let stock = |path| values(&sandbox, "wh.s.m.stock", path);
    assert_eq!(stock("om:hasTag"), ["Secret.Cost", "Tier.Tier2"]);
    assert_eq!(stock("om:hasOwner/om:fullyQualifiedName"), ["Shop", "sample.clerk"]);
    assert_eq!(stock("om:hasOwner/om:belongsToDomain"), ["Retail", "Retail"]);
    assert_eq!(stock("om:serviceName"), ["wh"]);
    assert_eq!(values(&sandbox, "sample.clerk", "^om:assignedToUser/om:roleName"), ["Clerk"]);
    assert_eq!(
        values(&sandbox, "sample.clerk", "om:memberOf/om:hasParent/om:teamName"),
        ["Stores"]
    );
    assert_eq!(sandbox.select("SELECT ?a { ?a a om:DataAsset }", &[]), ["urn:stock"]);
}

#[test]
fn a_nested_node_may_have_the_outer_nodes_name_property() {
    let sandbox = Sandbox::with_small_organisation();
    import_silently(&sandbox, &turtle(":ada om:memberOf :t . :t a om:Team ; om:userName 'Shop' ."));
    assert_eq!(values(&sandbox, "ada", "om:memberOf/om:teamName"), ["Shop"]);
    sandbox.import(&turtle(":ada a om:User ; om:teamName 'Shop' ."));
    assert_eq!(values(&sandbox, "ada", "om:userName"), ["ada"]);
}

#[test]
fn updates_take_the_same_spellings() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let update =
        |text: &str| server.update(&format!("PREFIX : <https://example.com/> {text}")).ok();
    update("INSERT DATA { :d a om:Domain ; om:fullyQualifiedName 'Retail' }");
    update(
        "INSERT DATA { :t a om:Topic ; om:fullyQualifiedName 'k.t' ; om:inDomain :d . :ada om:owns :t }",
    );
    assert!(
        server.ask(
            "ASK { ?t om:resourceType 'topic' ; om:belongsToDomain 'Retail' ; om:hasOwner ?o }"
        )
    );
    update("DELETE DATA { :ada om:owns :t }");
    assert!(!server.ask("ASK { ?t om:hasOwner ?o }"));

    // With --replace, the stored domain does not count.
    let alone = turtle(":u om:userName 'sample.u' ; om:belongsToDomain :d .");
    sandbox.run_with_input(&["import", "--replace", "-"], &alone).fails_with("example.com/d");
}

const TRANSLATED: &str = ":reader om:displayName 'Lecteur'@fr, 'Reader'@en-GB, 'Leser'@de ;
        om:description 'Reads', 'Reads'@en, 'Lit'@fr .
    :bob om:displayName 'Robot'@fr, 'Roboter'@de ; om:description 'Plain', 'Schlicht'@de .
    :read om:ruleName 'ReadTables' ; om:ruleEffect om:Allow ; om:ruleResources 'table' ;
        om:ruleOperations 'Read' ; om:description 'Tables'@en, 'Tabellen'@de .";

#[test]
fn translations_survive_every_format() {
    let sandbox = Sandbox::with_small_organisation();
    import_silently(&sandbox, &turtle(TRANSLATED));
    let canonical = |sandbox: &Sandbox| sandbox.run(&["export", "--canonical"]).succeeds();
    assert_contains(&canonical(&sandbox), r#""Leser"@de"#);
    for format in ["turtle", "jsonld", "ntriples", "rdfxml", "json"] {
        let copy = Sandbox::new();
        copy.import(&sandbox.run(&["export", "--format", format]).succeeds()).succeeds();
        assert_eq!(canonical(&copy), canonical(&sandbox), "{format}");
    }
    sandbox.import(&turtle(":bob om:displayName 'A'@de, 'B'@DE .")).fails_with("takes one value");
}

#[test]
fn the_api_shows_one_translation_and_keeps_the_others() {
    let sandbox = Sandbox::with_small_organisation();
    import_silently(&sandbox, &turtle(TRANSLATED));
    let server = sandbox.serve(&[]);
    let bob = server.get("/api/v1/users/name/bob").send().json();
    assert_eq!((&bob["displayName"], &bob["description"]), (&json!("Roboter"), &json!("Plain")));
    let path = "/api/v1/roles/name/Reader";
    assert_eq!(server.get(path).send().json()["displayName"], "Reader");
    let patch = json!([
        {"op": "replace", "path": "/displayName", "value": "Viewer"},
        {"op": "add", "path": "/rules/0/resources/-", "value": "topic"},
    ]);
    let request =
        server.request("PATCH", path).header("Content-Type", "application/json-patch+json");
    assert_eq!(request.body(patch.to_string()).send().ok().json()["displayName"], "Viewer");
    assert_eq!(values(&sandbox, "Reader", "om:displayName").len(), 3);
    assert!(
        server
            .ask("ASK { ?r om:displayName 'Leser'@de ; om:hasRule/om:description 'Tabellen'@de }")
    );
}

//! How documents meet what is stored: identity, merging, placeholders and system roles.

use crate::support::{SMALL_ORGANISATION, Sandbox, assert_contains, shared, turtle};

const READER_RULES: &str = r#"SELECT ?name ?operation { [] om:roleName "Reader" ; om:hasRule ?rule .
    ?rule om:ruleName ?name ; om:ruleOperations ?operation } ORDER BY ?name ?operation"#;
const HOLDERS: &str = r#"SELECT ?role ?holder { [] om:roleName ?role ; om:assignedTo ?it .
    ?it om:fullyQualifiedName ?holder } ORDER BY ?role ?holder"#;

/// Imports a document, and checks that doing so again changes nothing.
#[track_caller]
fn import_twice(sandbox: &Sandbox, options: &[&str], document: &str) -> serde_json::Value {
    let run = || {
        let output =
            sandbox.run_with_input(&[&["import", "--json", "-"], options].concat(), document);
        serde_json::from_str::<serde_json::Value>(&output.succeeds()).unwrap()
    };
    let (first, second) = (run(), run());
    assert_eq!((&second["committed"], &second["revision"]), (&false.into(), &first["revision"]));
    first
}

#[test]
fn the_specifications_examples_yield_the_stored_vocabulary() {
    let Some(folder) = shared("role-spec") else { return };
    let examples = [
        ("admin.json", "Admin", 1),
        ("data-steward.json", "DataSteward", 2),
        ("data-consumer.json", "DataConsumer", 2),
        ("data-engineer.json", "DataEngineer", 3),
        ("data-engineer.jsonld", "DataEngineer", 2),
        ("data-engineer-short.jsonld", "DataEngineer", 0),
        ("data-engineer.ttl", "DataEngineer", 0),
    ];
    let together = Sandbox::new();
    for (file, role, rules) in examples {
        let (sandbox, text) = (Sandbox::new(), std::fs::read_to_string(folder.join(file)).unwrap());
        import_twice(&sandbox, &[], &text);
        import_twice(&together, &[], &text);
        let query = "SELECT (COUNT(DISTINCT ?rule) AS ?rules) {
            ?role a om:Role ; om:roleName ?name ; om:roleType om:SystemRole .
            OPTIONAL { ?role om:hasRule ?rule . ?rule a om:AccessRule ; om:ruleName [] ;
                om:ruleResources [] ; om:ruleOperations [] ; om:ruleEffect [ a om:Effect ] }
            } GROUP BY ?role";
        assert_eq!(
            sandbox.select(query, &[&format!("name={role}")]),
            [rules.to_string()],
            "{file}"
        );
        let unknown = "SELECT ?p { ?s ?p ?o FILTER (CONTAINS(STR(?p), 'open-metadata') || STRSTARTS(STR(?p), 'om:'))
            FILTER NOT EXISTS { ?p rdfs:label [] } }";
        assert_eq!(sandbox.select(unknown, &[]), [""; 0], "{file}");
    }
    let ontology = folder.join("ontology.ttl");
    Sandbox::new().run(&["import", ontology.to_str().unwrap()]).fails_with("ontology.ttl: line ");
}

#[test]
fn other_spellings_become_the_stored_vocabulary() {
    let sandbox = Sandbox::new();
    let document = turtle(
        r#":r a <om:Role> ; om:name " Reader " ; om:roleType "custom" ; om:hasPolicy :p ; om:assignedTo :t ;
              om:hasRule [ om:roleName "See" ; om:resources "TABLE" ; om:operations "editowners", om:Read ;
                           om:effect "ALLOW" ; om:condition "" ] .
           :p om:roleName "P" ; om:disabled true .
           :t a om:Team ; om:name "T" ; om:hasMember :u ; om:hasChild :c ; om:teamType om:Department .
           :c om:teamName "C" ; om:hasDefaultRole :r .
           :u om:userName "u" ; om:hasRole :r ."#,
    );
    assert_eq!(import_twice(&sandbox, &[], &document)["warnings"], serde_json::json!([]));
    assert_eq!(sandbox.select(READER_RULES, &[]), ["See,EditOwner", "See,Read"]);
    assert_eq!(sandbox.select(HOLDERS, &[]), ["Reader,C", "Reader,T", "Reader,u"]);
    let rest = r#"SELECT ?type { ?r om:includesPolicy [ om:policyName "P" ; om:enabled false ] ;
        om:hasRule [ om:ruleResources ?type ; om:ruleEffect om:Allow ] .
        ?t om:teamType om:DepartmentType ; ^om:hasParent [] ; ^om:memberOf [] }"#;
    assert_eq!(sandbox.select(rest, &[]), ["table"]);
}

#[test]
fn a_delete_takes_the_spellings_that_an_import_does() {
    let sandbox = Sandbox::with_small_organisation();
    let document = r#":reader om:includesPolicy :p . <urn:ada> a om:User ; om:userName "ada" .
        :p om:policyName "P" ; om:disabled true ; om:hasRule [ om:ruleName "No" ;
            om:ruleEffect om:Deny ; om:ruleResources "table" ; om:ruleOperations "Read" ] ."#;
    sandbox.import(&turtle(document)).succeeds();
    let server = sandbox.serve(&[]);
    let update = |text: &str| server.update(&format!("PREFIX : <https://example.com/> {text}"));
    for (text, access) in [
        ("DELETE DATA { :p om:disabled false }", "allow\n"),
        ("DELETE DATA { :p om:disabled true }", "deny\n"),
        ("INSERT DATA { :p om:isDisabled true }", "allow\n"),
        ("DELETE { :p om:isDisabled true } INSERT { :p om:isDisabled false } WHERE {}", "deny\n"),
    ] {
        update(text).ok();
        assert_eq!(sandbox.run(&["check", "ada", "Read", "table"]).stdout, access, "{text}");
    }
    update("DELETE DATA { <urn:ada> om:effectiveRole :reader }").fails_with(400, "is inferred");
}

#[test]
fn rdf_adds_links_and_replaces_single_values_and_rules() {
    let sandbox = Sandbox::with_small_organisation();
    let change = r#":reader om:displayName "Reads" ; om:assignedToUser :bob ; om:hasRule
        [ om:ruleName "readtables" ; om:ruleEffect om:Allow ; om:ruleResources "table" ; om:ruleOperations "ViewAll" ] ."#;
    import_twice(&sandbox, &[], &turtle(change));
    import_twice(&sandbox, &[], &turtle(r#":reader om:displayName "Reads all" ."#));
    assert_eq!(sandbox.select(HOLDERS, &[]), ["Reader,ada", "Reader,bob"]);
    assert_eq!(sandbox.select(READER_RULES, &[]), ["readtables,ViewAll"]);
    let shown = r#"SELECT ?shown ?version { [] om:roleName "Reader" ; om:displayName ?shown ; om:version ?version }"#;
    assert_eq!(sandbox.select(shown, &[]), ["Reads all,0.3"]);
}

#[test]
fn json_replaces_each_field_that_it_states() {
    let sandbox = Sandbox::with_small_organisation();
    import_twice(&sandbox, &[], r#"{"name": "READER", "users": ["bob@example.com"]}"#);
    assert_eq!(sandbox.select(HOLDERS, &[]), ["Reader,bob"]);
    assert_eq!(sandbox.select(READER_RULES, &[]), ["ReadTables,Read"]);
    import_twice(&sandbox, &["--kind", "user"], r#"{"name": "bob", "roles": []}"#);
    import_twice(&sandbox, &["--kind", "role"], r#"{"data": [{"name": "Reader", "rules": []}]}"#);
    assert_eq!(sandbox.select(HOLDERS, &[]), [""; 0]);
    assert_eq!(sandbox.select("SELECT * { ?rule om:ruleName 'ReadTables' }", &[]), [""; 0]);
}

#[test]
fn another_iri_for_a_stored_name_is_kept_and_resolves_later() {
    let sandbox = Sandbox::with_small_organisation();
    import_twice(&sandbox, &[], &turtle(r#"<urn:bob> a om:User ; om:userName "BOB" ."#));
    import_twice(&sandbox, &[], &turtle(":reader om:assignedToUser <urn:bob> ."));
    assert_eq!(sandbox.select(HOLDERS, &[]), ["Reader,ada", "Reader,bob"]);
    let aliases = sandbox.select("SELECT ?user ?alias { ?user owl:sameAs ?alias }", &[]);
    assert_eq!(aliases, ["https://example.com/bob,urn:bob"]);
}

#[test]
fn a_name_that_looks_like_anothers_email_is_not_that_user() {
    let sandbox = Sandbox::with_small_organisation();
    let impostor = r#"{"name": "ada@example.com", "isAdmin": true}"#;
    sandbox.import(impostor).fails_with(r#""ada@example.com" already names user "ada""#);
}

#[test]
fn a_name_given_up_in_an_import_can_go_to_another_entity() {
    let sandbox = Sandbox::with_small_organisation();
    let swap = r#":new a om:User ; om:userName "ada" . :ada om:userName "ada.old" ."#;
    import_twice(&sandbox, &[], &turtle(swap));
    assert_eq!(sandbox.select(HOLDERS, &[]), ["Reader,ada.old"]);
}

#[test]
fn placeholders_are_filled_in_merged_or_retyped_later() {
    let sandbox = Sandbox::with_small_organisation();
    let links = ":reader om:assignedToUser :cy, :robert ; om:assignedTo :crew .";
    let outcome = import_twice(&sandbox, &[], &turtle(links));
    assert_eq!(outcome["warnings"].as_array().unwrap().len(), 3);
    let placeholders = "SELECT ?name { [] om:placeholder true ; om:userName ?name } ORDER BY ?name";
    assert_eq!(sandbox.select(placeholders, &[])[1], "https://example.com/cy");
    let id = "0f0e0d0c-0b0a-4908-8706-050403020100";
    let described = format!(
        r#":cy om:userName "cy" ; om:id "{id}" . :robert om:userName "bob" ; <http://www.w3.org/2002/07/owl#sameAs> :bob . :crew a om:Team ; om:teamName "Crew" ."#
    );
    import_twice(&sandbox, &[], &turtle(&described));
    assert_eq!(sandbox.select(placeholders, &[]), [""; 0]);
    assert_eq!(
        sandbox.select(HOLDERS, &[]),
        ["Reader,Crew", "Reader,ada", "Reader,bob", "Reader,cy"]
    );
    assert_eq!(sandbox.select("SELECT ?id { [] om:userName 'cy' ; om:id ?id }", &[]), [id]);
}

#[test]
fn ids_that_are_no_uuids_link_within_one_import() {
    let sandbox = Sandbox::new();
    let lines = r#"{"name": "R", "users": [{"id": "u-1"}], "version": 1.2, "updatedBy": "someone"}
        {"id": "u-1", "name": "una", "email": "una@example.com"}"#;
    import_twice(&sandbox, &[], lines);
    assert_eq!(sandbox.select(HOLDERS, &[]), ["R,una"]);
    let kept =
        "SELECT ?version ?by { [] om:roleName 'R' ; om:version ?version ; om:updatedBy ?by }";
    assert_eq!(sandbox.select(kept, &[]), ["1.2,someone"]);
    sandbox
        .import(r#"{"name": "R", "users": [{"id": "u-1"}]}"#)
        .fails_with("no user in this import");
}

#[test]
fn only_the_first_import_redefines_a_system_role() {
    let consumer = r#"{"name": "DataConsumer", "roleType": "System", "policies": []}"#;
    let parts = "SELECT (COUNT(*) AS ?n) { [] om:roleName 'DataConsumer' ; om:hasRule|om:includesPolicy [] }";
    let (new, used) = (Sandbox::new(), Sandbox::with_small_organisation());
    for (sandbox, expected) in [(&new, "0"), (&used, "2")] {
        import_twice(sandbox, &[], consumer);
        assert_eq!(sandbox.select(parts, &[]), [expected]);
    }
    let referring = Sandbox::new();
    let holder = r#":c om:roleName "DataConsumer" ; om:assignedToUser [ om:userName "u" ] ."#;
    import_twice(&referring, &[], &turtle(holder));
    assert_eq!(referring.select(parts, &[]), ["3"]);
}

#[test]
fn replace_leaves_the_documents_and_the_system_roles_held_by_nobody() {
    let sandbox = Sandbox::with_small_organisation();
    let more = r#"[] om:roleName "Admin" ; om:assignedToUser :bob . :x :y [ :z 1 ] ."#;
    import_twice(&sandbox, &[], &turtle(more));
    import_twice(&sandbox, &["--replace"], SMALL_ORGANISATION);
    assert_eq!(sandbox.select(HOLDERS, &[]), ["Reader,ada"]);
    import_twice(&sandbox, &["--replace"], r#"{"name": "zed", "email": "zed@example.com"}"#);
    let counts =
        "SELECT ?class (COUNT(*) AS ?n) { VALUES ?class { om:Policy om:Role om:User } [] a ?class }
        GROUP BY ?class ORDER BY ?class";
    let counts =
        sandbox.select(counts, &[]).join(" ").replace("https://open-metadata.org/schema/", "");
    assert_eq!(counts, "Policy,5 Role,5 User,1");
    assert!(!sandbox.run(&["export"]).succeeds().contains("example.com/x"));
}

#[test]
fn a_subclass_of_role_is_a_role_and_other_triples_are_untouched() {
    let sandbox = Sandbox::new();
    let document = r#":Duty rdfs:subClassOf om:Role . :d a :Duty ; om:roleName "Duty" ;
        om:assignedToUser [ om:userName "u" ] ; :cost "01.50"^^:money ; :steps ( 1 1 [ :a [], [] ] ) ."#;
    import_twice(&sandbox, &[], &turtle(document));
    let held = "SELECT ?name { [] om:effectiveRole [ a om:Role, om:Entity ; om:roleName ?name ] }";
    assert_eq!(sandbox.select(held, &[]), ["Duty"]);
    let export = sandbox.run(&["export", "--format", "ntriples"]).succeeds();
    assert_contains(&export, r#""01.50"^^<https://example.com/money>"#);
    assert_eq!(export.matches("<https://example.com/a> _:").count(), 2);
}

#[test]
fn unknown_fields_and_properties_get_a_warning() {
    let documents = [
        r#"{"name": "R", "roleType": "Custom", "displayNam": "x"}"#.to_owned(),
        turtle(r#":r om:roleName "R" ; om:displayNam "x" ."#),
    ];
    for document in documents {
        let run = Sandbox::new().import(&document);
        assert_contains(&run.stderr, "did you mean displayName?");
        run.succeeds();
    }
}

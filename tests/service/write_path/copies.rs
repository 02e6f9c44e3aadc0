//! `local` keeps no copy of a fact that a source states, or that is entailed.

use super::*;

const IN_STAFF: &str = "user,email,teams\nsample.a,a@example.com,Staff\n";
const IN_NO_TEAM: &str = "user,email,teams\nsample.a,a@example.com,\n";

#[test]
fn a_withdrawal_counts_whichever_came_first() {
    let copies: [&dyn Fn(&Sandbox); 3] = [
        &|sandbox| drop(sandbox.merge(IN_STAFF).succeeds()),
        &|sandbox| drop(sandbox.import(&sandbox.run(&["export"]).succeeds()).succeeds()),
        &|sandbox| {
            let export = sandbox.run(&["export"]).succeeds();
            sandbox.run_with_input(&["import", "--replace", "-"], &export).succeeds();
        },
    ];
    for (index, copy) in copies.iter().enumerate() {
        let sandbox = create_store();
        sandbox.merge(IN_STAFF).succeeds();
        sandbox.sync("directory", IN_STAFF).succeeds();
        copy(&sandbox);
        assert_eq!(sandbox.check_read("sample.a"), "allow");
        sandbox.sync("directory", IN_NO_TEAM).succeeds();
        assert_eq!(sandbox.check_read("sample.a"), "notAllow", "copy {index}");
    }
}

#[test]
fn a_source_takes_over_a_role_with_its_rules() {
    let sandbox = create_store();
    sandbox.merge(IN_STAFF).succeeds();
    sandbox.sync("git", build_roles()).succeeds();
    sandbox.sync("git", json!({"teams": [{"name": "Staff"}]})).succeeds();
    assert_eq!(sandbox.check_read("sample.a"), "notAllow");
    assert!(sandbox.select("SELECT ?role { ?role om:roleName 'Reader' }", &[]).is_empty());
}

#[test]
fn reverting_the_first_sync_hands_its_users_back() {
    let sandbox = create_store();
    sandbox.merge(IN_STAFF).succeeds();
    sandbox.sync("directory", IN_STAFF).succeeds();
    sandbox.run(&["revert", &sandbox.get_head_revision().to_string()]).succeeds();
    assert_eq!(sandbox.check_read("sample.a"), "allow");
}

#[test]
fn a_restated_entailment_goes_with_its_premise() {
    let data = r#":worksIn rdfs:subPropertyOf om:memberOf . :staff a om:Team ; om:teamName "Staff" .
        :a a om:User ; om:userName "sample.a" ; om:email "a@example.com" .
        [] om:roleName "DataScientist" ; om:assignedToTeam :staff ."#;
    let (premise, fact) = (":a :worksIn :staff .", ":a om:memberOf :staff .");
    for has_sources in [false, true] {
        let sandbox = Sandbox::new();
        if has_sources {
            sandbox.sync("catalog", "type,name\ntable,cards\n").succeeds();
        }
        sandbox.merge(&*[data, premise].concat()).succeeds();
        sandbox.merge(fact).succeeds();
        sandbox.replace(&*[data, premise, fact].concat()).succeeds();
        let server = sandbox.serve(&[]);
        server.update("DELETE WHERE { ?user <https://example.com/worksIn> ?team }").ok();
        assert_eq!(sandbox.check_read("sample.a"), "notAllow");

        sandbox.merge(premise).succeeds();
        sandbox.replace(&*[data, fact].concat()).succeeds();
        assert_eq!(sandbox.check_read("sample.a"), "allow");
    }
}

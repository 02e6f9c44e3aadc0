//! CSV import of users, teams and assets.

use crate::support::{Sandbox, assert_contains};

const MEMBERS: &str = "SELECT ?user ?team { [] om:userName ?user ; om:memberOf/om:teamName ?team }
    ORDER BY ?user ?team";

/// What the entity called `name` has for a property, with links given by name.
fn values(sandbox: &Sandbox, name: &str, property: &str) -> Vec<String> {
    let query = format!(
        "SELECT (COALESCE(?called, ?it) AS ?value) {{ [] om:fullyQualifiedName {name:?} ;
         {property} ?it OPTIONAL {{ ?it om:fullyQualifiedName ?called }} }} ORDER BY ?value"
    );
    sandbox.select(&query, &[])
}

#[test]
fn a_membership_list_reads_the_same_however_it_is_laid_out() {
    let sandbox = Sandbox::new();
    sandbox.import("user,team\nada,Red\nbob,Red\nada,Blue\n").succeeds();
    assert_eq!(sandbox.select(MEMBERS, &[]), ["ada,Blue", "ada,Red", "bob,Red"]);
    for layout in [
        "user;team\nada;Red\nbob;Red\nada;Blue",
        "user\tteam\nada\tRed\nbob\tRed\nada\tBlue\n",
        "sep=:\nuser:team\nada:Red\nbob:Red\nada:Blue\n",
        "Members, as of March\n\nuser;team\n;\nada;Red\n\nbob;Red\nada;Blue\n;\n",
        "# exported\nTeam,,\n GROUP NAME ,User_Name,\n Red , ada ,\nred,bob,\nBlue, \"ADA\",\n",
        "user,team\nada,Red\nuser,team\nbob,Red\nada,Blue\nada,Blue\n",
        "name,teams\nada,Red;Blue\nbob,Red\n",
        "name,teams\nada,\"Red, Blue\"\nbob,Red\n",
        "name,teams\nada,\"Red\nBlue\"\nbob,\"[\"\"Red\"\"]\"\n",
        "login,team,team\nada,Red,Blue\nbob,Red,\n",
        "team,members\nRed,ada|bob\nBlue,ada\n",
    ] {
        let fresh = Sandbox::new();
        fresh.import(layout).succeeds();
        assert_eq!(fresh.select(MEMBERS, &[]), sandbox.select(MEMBERS, &[]), "{layout}");
        assert_contains(&fresh.import(layout).succeeds(), "no change");
    }
}

#[test]
fn a_column_replaces_its_field_for_the_entities_listed() {
    let sandbox = Sandbox::new();
    sandbox.import("user,team,admin\nada,Red,Yes\nbob,Red,no\ncy,Red,\n").succeeds();
    assert_eq!(sandbox.run(&["check", "ada", "Read", "table"]).succeeds(), "allow\n");
    sandbox.import("user,team,admin\nada,Blue,\nbob,,\n").succeeds();
    assert_eq!(sandbox.select(MEMBERS, &[]), ["ada,Blue", "cy,Red"]);
    assert_eq!(sandbox.run(&["check", "ada", "Read", "table"]).stdout, "notAllow\n");
    sandbox.run_with_input(&["import", "--kind", "team", "-"], "user,team\nada,Red\n").succeeds();
    assert_eq!(sandbox.select(MEMBERS, &[]), ["ada,Blue", "ada,Red"]);
}

#[test]
fn an_empty_cell_lifts_no_restriction() {
    let sandbox = Sandbox::new();
    sandbox.import("user,active,bot\nada,no,yes\n").succeeds();
    sandbox.import("user,active,bot\nada,,\n").succeeds();
    assert_eq!(values(&sandbox, "ada", "om:deleted"), ["true"]);
    assert_eq!(values(&sandbox, "ada", "om:isBot"), ["true"]);
    let header = "type,name,tags,domain,owner\n";
    sandbox.import(&format!("{header}table,t,\"PII.Sensitive, Gold\",Sales,ada")).succeeds();
    sandbox.import(&format!("{header}table,t,,,")).succeeds();
    assert_eq!(values(&sandbox, "t", "om:hasTag"), ["Gold", "PII.Sensitive"]);
    assert_eq!(values(&sandbox, "t", "om:belongsToDomain"), ["Sales"]);
    assert!(values(&sandbox, "t", "om:hasOwner").is_empty());
    sandbox.import(&format!("{header}table,t,[],,")).succeeds();
    assert!(values(&sandbox, "t", "om:hasTag").is_empty());
}

#[test]
fn the_columns_tell_the_kind_and_an_unknown_one_warns() {
    let sandbox = Sandbox::new();
    sandbox.import("name,type\nRed,Department\n").succeeds();
    sandbox.import("name,parent\nBlue,Red\n").succeeds();
    sandbox.import("name,type,owner\nt,Table,team:Red\nt,topic,Blue\n").succeeds();
    let run = sandbox.import("Name,Username,emial,team\nA. Sample,ada,x,\"Red, North\"\n");
    assert_contains(&run.stderr, "row 1, column \"emial\": ignored");
    assert_contains(&run.stderr, "did you mean email?");
    assert_eq!(sandbox.select(MEMBERS, &[]), ["ada,\"Red, North\""]);
    assert_eq!(values(&sandbox, "ada", "om:displayName"), ["A. Sample"]);
    assert_eq!(values(&sandbox, "Blue", "om:hasParent"), ["Red"]);
    assert_eq!(values(&sandbox, "t", "om:resourceType"), ["table", "topic"]);
    assert_eq!(values(&sandbox, "t", "om:hasOwner"), ["Blue", "Red"]);
}

#[test]
fn faults_name_their_row_and_column_and_change_nothing() {
    let sandbox = Sandbox::with_small_organisation();
    for (text, cause) in [
        ("Title\n\nuser,admin\n\nada,maybe\n", "row 5, column \"admin\": \"maybe\" is neither"),
        ("user,team\nada,Red\n,Blue\n", "row 3, column \"user\": it cannot be empty"),
        (
            "user,admin\nada,no\nada,yes\n",
            "row 3, column \"admin\": user \"ada\" was given another",
        ),
        ("user,team\nada,Red,Blue\n", "row 2: the header has 2 columns, and this row has 3"),
        ("user,team\nada\n", "row 2: the header has 2 columns, and this row has 1"),
        ("user,teams\nada,\"Red\nbob,Blue\n", "row 2: not valid CSV: a quote is opened"),
        ("user,teams\nada,\"Red\nbob,\"Blue\n", "row 2: not valid CSV: a quote is opened"),
        ("user,teams\nada,\"Red", "row 2: not valid CSV: a quote is opened"),
        ("user,team,role\nada,Red,admin\n", "may mean a position in the team"),
        ("name,description\nada,x\n", "--kind"),
        ("asset,tags\nt,Gold\n", "an asset needs a type"),
        ("asset,type,owner\nt,table,nobody\n", "row 2, column \"owner\": no user or team"),
        ("user,team\nada\0,Red\n", "row 2, column \"user\": it holds a control character"),
        ("user,team\n,\n", "no row below the header"),
        ("ada,Red\nbob,Blue\n", "no header row"),
    ] {
        sandbox.write("list.csv", text);
        sandbox.run(&["import", "list.csv"]).fails_with(cause);
    }
    sandbox.write("list.csv", "name\nReader\n");
    sandbox.run(&["import", "--kind", "role", "list.csv"]).fails_with("not roles");
    sandbox.run(&["export", "--format", "csv"]).fails_with("CSV is only imported");
    assert!(sandbox.select(MEMBERS, &[]).is_empty());
}

#[test]
fn the_example_lists_fit_the_example_organisation() {
    let sandbox = Sandbox::new();
    for file in ["organisation.ttl", "members.csv", "assets.csv"] {
        let run =
            sandbox.run(&["import", &format!("{}/examples/{file}", env!("CARGO_MANIFEST_DIR"))]);
        assert_eq!((run.status, run.stderr.as_str()), (Some(0), ""), "{file}");
    }
    assert_eq!(
        values(&sandbox, "sample-analyst", "om:memberOf"),
        ["DataScience", "FinanceAnalytics"]
    );
    assert_eq!(
        values(&sandbox, "sample.sales.customers", "om:hasOwner"),
        ["Finance", "Governance"]
    );
}

#[test]
fn an_email_alone_finds_a_stored_user_and_never_makes_one() {
    let sandbox = Sandbox::with_small_organisation();
    sandbox.import("user,team\nada,Old\n").succeeds();
    sandbox.import("Team,E-mail\nRed,ada@example.com\nBlue,ADA@example.com\n").succeeds();
    assert_eq!(sandbox.select(MEMBERS, &[]), ["ada,Blue", "ada,Red"]);
    sandbox.import("email,team\ncy@example.com,Red\n").fails_with("row 2: ");
    let list = "email,team\nada@example.com,Red\n";
    sandbox.run_with_input(&["import", "--replace", "-"], list).fails_with("add a column of names");
}

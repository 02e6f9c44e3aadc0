//! Headers, columns and cells of CSV.

use crate::support::{Sandbox, assert_contains};

const OFF: &str = "SELECT ?name { [] om:userName ?name ; om:deleted true } ORDER BY ?name";
const USERS: &str = "SELECT ?name { [] om:userName ?name } ORDER BY ?name";
const TAGS: &str = "SELECT ?tag { [] om:hasTag ?tag } ORDER BY ?tag";

#[track_caller]
fn import_silently(sandbox: &Sandbox, text: &str) {
    let run = sandbox.import(text);
    assert_eq!((run.status, &*run.stderr), (Some(0), ""), "{text}");
}

#[test]
fn a_directory_export_switches_an_account_off() {
    for export in [
        "id,userPrincipalName,displayName,userType,accountEnabled,onPremisesSyncEnabled\n\
         00000000-0000-4000-8000-000000000001,ADA@example.com,Ada,Member,False,False\n\
         00000000-0000-4000-8000-000000000002,bob@example.com,Bob,Member,True,False\n",
        "Block credential,Display name,User principal name\nTrue,Ada,ada@example.com\n",
        "userPrincipalName,mail,accountEnabled\na1@tenant.example.com,ada@example.com,false\n",
        "userPrincipalName,mail,accountEnabled\nada@example.com,,false\n",
        "Name,UserPrincipalName,Enabled\nAda Sample,ada@example.com,False\n",
        "version:v1.0\nName [displayName] Required,User name [userPrincipalName] Required,\
         Block sign in (Yes/No) [accountEnabled] Required\n\
         Ada,ada@example.com,Yes\nBob,bob@example.com,No\n",
        "First Name [Required],Email Address [Required],Status [READ ONLY],New Status [UPLOAD ONLY]\n\
         Ada,ada@example.com,Suspended,\nBob,bob@example.com,Active,\n",
        "primaryEmail,suspended,archived\nada@example.com,False,True\nbob@example.com,False,False\n",
        "user,deletedDateTime\nada,2024-03-01T10:00:00Z\nbob,\n",
    ] {
        let sandbox = Sandbox::with_small_organisation();
        sandbox.import(export).succeeds();
        assert_eq!(sandbox.select(OFF, &[]), ["ada"], "{export}");
        assert_eq!(sandbox.select(USERS, &[]), ["ada", "bob"], "{export}");
        assert_contains(&sandbox.import(export).succeeds(), "no change");
    }
}

#[test]
fn a_column_or_cell_that_may_restrict_is_never_ignored() {
    let sandbox = Sandbox::with_small_organisation();
    sandbox.import("user\ncy\n").succeeds();
    for (text, cause) in [
        ("user,status\nada,On leave\n", "whether the account is on"),
        ("user,state\nada,Deprovisioned\n", "may say that the user is off"),
        ("user,acountEnabled\nada,false\n", "may say that the user is off"),
        ("user,Termination date\nada,2024-03-01\n", "may say that the user is off"),
        ("upn,accountEnabled\ncy@example.com,false\n", "may be the user \"cy\""),
        ("user,taems\nada,Red\n", "did you mean teams?"),
        ("user,Security groups\nada,Red\n", "did you mean teams?"),
        ("user,is_bto\nada,yes\n", "did you mean isBot?"),
        ("team,parnet\nRed,Blue\n", "did you mean parents?"),
        ("team,polices\nRed,P\n", "did you mean policies?"),
        ("type,name,tasg\ntable,t,PII.Sensitive\n", "did you mean tags?"),
        ("type,name,Data Owner\ntable,t,ada\n", "did you mean owners?"),
        ("type,name,tags\ntable,t,NULL\n", "is not a name"),
        ("type,name,tags\ntable,t,[PII.Sensitive\n", "must be JSON"),
        ("type,name,extension\ntable,t,north\n", "neither a JSON object nor key:value"),
        ("type,name,tags\ncolumn,s.d.x.t.c,PII.Sensitive\n", "import its table too"),
    ] {
        sandbox.import(text).fails_with(cause);
    }
    let harmless = "user,state,MFA status,passwordPolicies\nada,Ohio,Disabled,DisableExpiration\n";
    assert_contains(&sandbox.import(harmless).succeeds(), "no change");
}

#[test]
fn a_row_of_data_is_not_taken_for_the_header() {
    let sandbox = Sandbox::new();
    for text in [
        "who,what,since\ncy,Member,May\ndi,Member,June\ned,Guest,July\n",
        "who,what\nadmin,user\ndi,user\n",
        "people\ncy\nmember\ndi\n",
        "cy@example.com,Member\ndi@example.com,Guest\n",
        "cy,Member\ndi,Guest\n",
    ] {
        sandbox.write("list.csv", text);
        sandbox.run(&["import", "list.csv"]).fails_with("no header row");
    }
    sandbox.import("login,job,shift\ncy,x,y\nadmin,user,group\ndi,x,y\n").succeeds();
    sandbox.import("Exported,2024-03-01\nuser,admin\ned,no\n").succeeds();
    assert_eq!(sandbox.select(USERS, &[]), ["admin", "cy", "di", "ed"]);
}

#[test]
fn an_unknown_owner_is_reported_once() {
    let run = Sandbox::new().import("type,name,owners\ntopic,t,Nobody\n");
    assert_eq!(run.stderr.lines().count(), 1, "{run:?}");
    run.fails_with("no user or team is called \"Nobody\"");
}

#[test]
fn a_guessed_kind_makes_no_namesake() {
    let sandbox = Sandbox::new();
    sandbox.import("team\nRed\n").succeeds();
    let list = "name,email\nRed,red@example.com\n";
    sandbox.import(list).fails_with("is the name of a team");
    sandbox.run_with_input(&["import", "--kind", "user", "-"], list).succeeds();
    sandbox.import("name,email\nadmin,admin@example.com\n").succeeds();
    assert_eq!(sandbox.select(USERS, &[]), ["Red", "admin"]);
}

#[test]
fn only_tags_that_are_given_replace_the_stored_ones() {
    let sandbox = Sandbox::new();
    import_silently(&sandbox, "type,name,tags\ntable,s.d.x.t,PII.Sensitive\n");
    import_silently(&sandbox, "type,name,tags,tiers\ntable,s.d.x.t,\" ; | ,\",Tier.Tier1\n");
    import_silently(
        &sandbox,
        "type,name,glossaryTerms\ncolumn,s.d.x.t.home.street,Terms.Address\n",
    );
    assert_eq!(sandbox.select(TAGS, &[]), ["PII.Sensitive", "Terms.Address", "Tier.Tier1"]);
    import_silently(&sandbox, "type,name,tags\ntable,s.d.x.t,\"\"\"A.b;c\"\";A.\"\"d.e\"\"\"\n");
    assert_eq!(sandbox.select(TAGS, &[]), ["\"A.\"\"d.e\"\"\"", "A.b;c"]);
}

#[test]
fn the_cells_of_openmetadata_are_read() {
    let sandbox = Sandbox::with_small_organisation();
    import_silently(
        &sandbox,
        "name*,teamType*,parents*,Owner,isJoinable,extension\n\
         a.b,business_unit,,user;ada,true,\"site:north;\"\"hours:9:00;17:00\"\"\"\n\
         c,Group,\"\"\"a.b\"\"\",\"user:bob;team:\"\"a.b\"\"\",false,\n",
    );
    let owners = "SELECT ?team ?owner { [] om:teamName ?team ;
        om:hasOwner/(om:userName|om:teamName) ?owner } ORDER BY ?team ?owner";
    assert_eq!(sandbox.select(owners, &[]), ["a.b,ada", "c,a.b", "c,bob"]);
    assert_eq!(sandbox.select("SELECT ?it { [] om:hasParent/om:teamName ?it }", &[]), ["a.b"]);
    let hours = "SELECT ?it { [] <https://open-metadata.org/schema/extension/hours> ?it }";
    assert_eq!(sandbox.select(hours, &[]), ["9:00;17:00"]);
}

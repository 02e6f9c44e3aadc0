//! Writes on two replicas that each keep a guardrail, and together break it.

use super::cluster::Cluster;
use super::no_earlier_than;
use crate::rest::racing::race;
use crate::support::{Request, Server};

const ROUNDS: usize = 12;
const PREFIXES: &str = "PREFIX om: <https://open-metadata.org/schema/>
    PREFIX sh: <http://www.w3.org/ns/shacl#>
    PREFIX : <https://example.com/>\n";
const GUARDRAILS: &str = r#"
    :raiser a om:Role ; om:roleName "Raiser" .
    :approver a om:Role ; om:roleName "Approver" .
    :deleter a om:Role ; om:roleName "Deleter" ; om:hasRule [ om:ruleName "DeleteTables" ;
        om:ruleEffect om:Allow ; om:ruleOperations "Delete" ; om:ruleResources "table" ] .
    :temps a om:Team ; om:teamName "Temps" .
    :payments a om:Separation ; om:separationName "RaiseOrApprove" ;
        om:separatesRole :raiser, :approver .
    :no-deleting a om:Guarantee ; om:guaranteeName "TempsNeverDelete" ;
        om:neverOperation "Delete" ; om:onResource "table" ; om:when "inAnyTeam('Temps')" .
    :OneDesk a sh:PropertyShape ; sh:targetClass om:User ; sh:path :desk ; sh:maxCount 1 .
"#;

fn import(server: &Server, turtle: &str) -> Request {
    server.post("/api/v1/import", "text/turtle", format!("{PREFIXES}{turtle}"))
}

#[test]
fn two_replicas_cannot_break_a_guardrail_together() {
    let Some(cluster) = Cluster::empty() else { return };
    let servers = cluster.replicas::<2>();
    import(&servers[0], GUARDRAILS).send().ok();
    let pairs = [
        [":raiser om:assignedToUser USER .", ":approver om:assignedToUser USER ."],
        [":deleter om:assignedToUser USER .", "USER om:memberOf :temps ."],
        ["USER :desk 1 .", "USER :desk 2 ."],
    ];
    for (round, pair) in pairs.iter().cycle().take(ROUNDS * pairs.len()).enumerate() {
        let user = format!(":user{round}");
        let described = format!("{user} a om:User ; om:userName \"sample.{round}\" .");
        let revision = import(&servers[round % 2], &described).send().ok().revision();
        let writes = servers.iter().zip(pair).map(|(server, triple)| {
            no_earlier_than(revision, import(server, &triple.replace("USER", &user)))
        });
        assert_eq!(race(writes), [200, 409], "{pair:?}");
    }
    cluster.run(&["prove"]).succeeds();
    cluster.run(&["validate"]).succeeds();
}

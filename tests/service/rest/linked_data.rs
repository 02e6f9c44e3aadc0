//! Entities as RDF.

use serde_json::json;

use super::{Api, COLLECTIONS, fill, rule};
use crate::support::assert_contains;

#[test]
fn each_format_says_what_is_stored() {
    let api = Api::new();
    fill(&api);
    for collection in COLLECTIONS {
        let name = if collection == "assets" { "table/shop.a%2Fb" } else { "Full" };
        let get =
            |accept| api.request("GET", &format!("{collection}/name/{name}")).accept(accept).send();
        assert_eq!(
            get("text/html, application/xml;q=0.9, */*;q=0.8").media_type(),
            "application/json"
        );
        get("text/html").fails_with(406, "text/turtle");
        let mut tags = vec![get("*/*").header("ETag").unwrap().to_owned()];
        for media_type in ["application/ld+json", "text/turtle", "application/rdf+xml"] {
            let reply = get(media_type).ok();
            assert_eq!((reply.media_type(), reply.header("Vary")), (media_type, Some("Accept")));
            assert_contains(&reply.body, "Shown");
            let tag = reply.header("ETag").unwrap().to_owned();
            assert!(!tags.contains(&tag));
            tags.push(tag);
            let import = api.server.post("/api/v1/import", media_type, reply.body);
            assert_eq!(import.send().ok().json()["committed"], false, "{collection} {media_type}");
        }
    }
}

#[test]
fn minted_iris_resolve_to_a_document_that_describes_them() {
    let api = Api::new();
    fill(&api);
    api.set("roles/name/Reader", "/rules/-", rule("a b/c", "Deny")).ok();
    let iris = api.server.select(
        r#"SELECT DISTINCT ?it { { ?it om:id [] } UNION { [] om:hasRule ?it }
           FILTER (?it NOT IN (<https://example.com/ada>, <https://example.com/bob>,
                               <https://example.com/reader>, <https://example.com/read>)) }"#,
    );
    assert!(iris.iter().any(|iri| iri.ends_with("#a%20b%2Fc")), "{iris:?}");
    for iri in iris {
        let path = iri.strip_prefix("http://127.0.0.1:8686").unwrap().split('#').next().unwrap();
        let triples = api.server.get(path).accept("application/n-triples").send().ok().body;
        assert!(triples.lines().any(|line| line.starts_with(&format!("<{iri}> "))), "{iri}");
    }
}

#[test]
fn a_write_keeps_the_triples_of_other_vocabularies() {
    let api = Api::new();
    let notes =
        r#":reader rdfs:seeAlso [ rdfs:label "nested" ] . :read rdfs:comment "on a rule" ."#;
    api.sandbox.import(&crate::support::turtle(notes)).succeeds();
    api.send("PUT", "roles", json!({"name": "Reader", "rules": [rule("ReadTables", "Deny")]})).ok();
    let turtle = api.request("GET", "roles/name/Reader").accept("text/turtle").send().ok().body;
    for part in ["nested", "on a rule", "om:Deny"] {
        assert_contains(&turtle, part);
    }
    api.delete("roles/name/Reader?hardDelete=true").ok();
    assert!(!api.get("export").body.contains("nested"));
}

//! The named schemas of everything but entities.

use serde_json::{Value, json};

use super::entities;
use crate::condition::Truth;
use crate::decision::{Access, Attributes, Effect};
use crate::http::routing::schema::*;
use crate::model::Kind;

pub fn all() -> Value {
    let all = general().into_iter().chain(decisions()).map(|(name, s)| (name.to_owned(), s));
    all.chain(entities::all()).collect()
}

fn general() -> Vec<(&'static str, Value)> {
    let problems = || array(named("Problem"));
    let counts = ["revision", "added", "removed", "created", "updated", "deleted"];
    let outcome = [("committed", boolean()), ("warnings", problems())];
    let parameter = texts(["name", "type", "description"]);
    vec![
        ("Error", object([("code", count()), ("message", string()), ("problems?", problems())])),
        ("Problem", texts(["cause", "file?", "place?", "entity?"])),
        ("Paging", object([("total", count()), ("before?", string()), ("after?", string())])),
        ("Impact", crate::http::api::impact::schema()),
        ("Outcome", object(counts.map(|name| (name, count())).into_iter().chain(outcome))),
        ("Proof", crate::http::api::reasoning::proof_schema()),
        ("QueryPlan", query_plan()),
        (
            "BundledQuery",
            object([
                ("name", string()),
                ("summary", string()),
                ("parameters", array(parameter)),
                ("query", string()),
            ]),
        ),
    ]
}

fn query_plan() -> Value {
    let time = || json!({"type": "number", "minimum": 0});
    let step = object([
        ("depth", count()),
        ("operator", string()),
        ("detail", string()),
        ("estimatedRows", count()),
        ("rows", count()),
        ("calls", count()),
        ("milliseconds", time()),
        ("hashedRows", either([count(), json!({"type": "null"})])),
    ]);
    object([
        ("rows", count()),
        ("planningMilliseconds", time()),
        ("executionMilliseconds", time()),
        ("rewrites", array(string())),
        ("steps", array(step)),
    ])
}

fn decisions() -> Vec<(&'static str, Value)> {
    let question = object([
        ("user", named("UserName")),
        ("operation", named("OperationName")),
        ("resource", named("Resource")),
        ("explain?", boolean()),
    ]);
    let attributes = Attributes::fields().map(|f| (format!("{}?", f.json), entities::input(f)));
    let resource = [("type".to_owned(), named("ResourceType")), ("name?".to_owned(), string())];
    let verdict = || [("allowed", boolean()), ("access", named("Access"))].into_iter();
    let answer = [("revision", count()), ("explanation?", named("Explanation"))];
    let permission = object(verdict().chain([("operation", string())]));
    let explanation = object([
        ("access", named("Access")),
        ("reason", string()),
        ("rules", array(named("RuleTrace"))),
        ("blockedBy", array(string())),
        ("wouldGrant", array(named("Hop"))),
    ]);
    let part = object([("text", string()), ("depth", count()), ("value", named("Truth"))]);
    let trace = object([
        ("name", string()),
        ("effect", choice([Effect::Allow, Effect::Deny].map(|effect| json!(effect)))),
        ("path", array(named("Hop"))),
        ("condition", json!({"type": ["string", "null"]})),
        ("value", named("Truth")),
        ("parts", array(part)),
        ("decisive", boolean()),
        ("conditionProofs?", array(named("Proof"))),
    ]);
    let kind = choice(Kind::ALL.map(Kind::singular));
    vec![
        ("UserName", example(string(), "sample.consumer")),
        ("OperationName", example(string(), "ViewSampleData")),
        ("ResourceType", example(string(), "table")),
        ("Access", choice(Access::ALL.map(Access::as_str))),
        ("Truth", choice([Truth::True, Truth::False, Truth::Unknown].map(|truth| json!(truth)))),
        ("Question", closed(question)),
        ("Resource", closed(object(resource.into_iter().chain(attributes)))),
        ("Answer", object(verdict().chain(answer))),
        ("Explanation", explanation),
        ("RuleTrace", trace),
        (
            "Hop",
            object([
                ("kind", kind),
                ("name", string()),
                ("iri", string()),
                ("sources?", array(string())),
                ("entailed?", boolean()),
                ("proof?", named("Proof")),
            ]),
        ),
        ("Listed", texts(["name", "displayName?", "id", "iri"])),
        ("Permissions", object([("permissions", array(permission)), ("revision", count())])),
    ]
}

fn closed(mut object: Value) -> Value {
    object["additionalProperties"] = false.into();
    object
}

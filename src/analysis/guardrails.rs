//! The report of `prove`, for the API, the console and the command line alike.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::decision::Explanation;
use crate::error::{Error, Result};
use crate::store::access::Question;
use crate::store::{Guardrail, Snapshot};

#[derive(Serialize)]
pub struct GuardrailReport {
    pub revision: u64,
    pub guardrails: Vec<Guardrail>,
}

impl GuardrailReport {
    pub fn of(snapshot: &Snapshot) -> Self {
        Self { revision: snapshot.revision(), guardrails: snapshot.prove() }
    }
}

/// Runs the check whose request body is `body`, such as a counterexample.
pub fn explain_check(snapshot: &Snapshot, body: &Value) -> Result<Explanation> {
    let Question { user, operation, resource, .. } =
        Question::deserialize(body).map_err(|cause| Error::invalid(cause.to_string()))?;
    snapshot.explain(&user, &operation, resource.as_resource())
}

/// The parts of a check's request body.
pub struct CheckParts<'a> {
    pub user: &'a str,
    pub operation: &'a str,
    pub resource_type: &'a str,
    pub name: Option<&'a str>,
    pub attributes: Vec<(&'a str, &'a Value)>,
}

impl<'a> CheckParts<'a> {
    pub fn of(body: &'a Value) -> Self {
        let resource = &body["resource"];
        let members = resource.as_object().into_iter().flatten();
        Self {
            user: body["user"].as_str().unwrap_or_default(),
            operation: body["operation"].as_str().unwrap_or_default(),
            resource_type: resource["type"].as_str().unwrap_or_default(),
            name: resource["name"].as_str(),
            attributes: members
                .map(|(key, value)| (key.as_str(), value))
                .filter(|(key, value)| !matches!(*key, "type" | "name") && !value.is_null())
                .collect(),
        }
    }
}

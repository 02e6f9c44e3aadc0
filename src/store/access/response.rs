//! Answers to permission questions in JSON, for the API and the command line alike.

use serde::Serialize;

use super::request::{Question, Target, in_batch};
use crate::decision::{Access, Explanation, Found};
use crate::error::Result;
use crate::store::{Rights, Snapshot};

#[derive(Serialize)]
pub struct Answer {
    pub allowed: bool,
    pub access: Access,
    pub revision: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub explanation: Option<Explanation>,
}

impl Answer {
    pub fn to(question: &Question, snapshot: &Snapshot, asker: Rights<'_>) -> Result<Self> {
        let Question { user, operation, resource, explain } = question;
        asker.require_asking_about_in(user, snapshot)?;
        let (access, explanation) = if *explain {
            let explanation =
                snapshot.explain_to(asker, user, operation, resource.as_resource())?;
            (explanation.access, Some(explanation))
        } else {
            (snapshot.check(user, operation, resource.as_resource())?, None)
        };
        let revision = snapshot.revision();
        Ok(Self { allowed: access.is_allowed(), access, revision, explanation })
    }

    /// One bad or forbidden question fails them all.
    pub fn to_each(
        questions: &[Question],
        snapshot: &Snapshot,
        asker: Rights<'_>,
    ) -> Result<Vec<Self>> {
        let answer =
            |(index, question)| Self::to(question, snapshot, asker).map_err(|e| in_batch(index, e));
        questions.iter().enumerate().map(answer).collect()
    }
}

/// An item of who-can or what-can.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct FoundJson<'a> {
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    display_name: Option<&'a str>,
    id: &'a str,
    iri: &'a str,
}

impl<'a> FoundJson<'a> {
    pub fn of(found: &Found<'a>) -> Self {
        let (name, display_name) = (found.name(), found.display_name());
        Self { name, display_name, id: found.id(), iri: found.iri() }
    }
}

/// A user's access to one resource, for every operation.
#[derive(Serialize)]
pub struct Permissions<'a> {
    pub permissions: Vec<Permission<'a>>,
    revision: u64,
}

#[derive(Serialize)]
pub struct Permission<'a> {
    pub operation: &'a str,
    allowed: bool,
    pub access: Access,
}

impl<'a> Permissions<'a> {
    pub fn of(user: &str, target: &Target, snapshot: &'a Snapshot) -> Result<Self> {
        let permissions = snapshot.permissions(user, target.as_resource())?.into_iter().map(
            |(operation, access)| Permission { operation, allowed: access.is_allowed(), access },
        );
        Ok(Self { permissions: permissions.collect(), revision: snapshot.revision() })
    }
}

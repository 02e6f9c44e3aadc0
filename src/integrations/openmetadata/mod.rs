//! Reads a running OpenMetadata server into documents that a store can import.

mod address;
mod client;
mod normalize;
mod pages;
mod rules;

use std::time::Duration;

use self::pages::PagedRequest;
use self::rules::RuleNormalizer;
use crate::error::{Problem, Result};
use crate::formats::read::Object;
use crate::formats::read::openmetadata::{ASSET_TYPES, AssetType, essentials};
use crate::formats::{Document, Format};
use crate::model::Kind;
pub use address::ServerUrl;
pub use client::Client;

pub const TOKEN_VARIABLE: &str = "OPENMETADATA_TOKEN";

/// Each link is asked for from one end. These are read after the assets, and each before what it
/// refers to, so that whatever is created meanwhile is listed before anything can point at it.
const HOLDERS: [(Kind, &str); 4] = [
    (Kind::User, "roles,teams,domains"),
    (Kind::Team, "parents,defaultRoles,policies,owners,domains"),
    (Kind::Role, "policies,domains"),
    (Kind::Policy, "owners,domains"),
];

/// A progress report of a pull.
pub enum Event<'a> {
    Read { path: &'a str, done: u64, total: u64 },
    Retrying { path: &'a str, cause: &'a str, wait: Duration },
}

/// All that the server holds.
pub struct Pulled {
    pub documents: Vec<Document>,
    pub warnings: Vec<Problem>,
}

struct Collection {
    url: String,
    kind: Kind,
    entities: Vec<Object>,
}

/// Reads users, teams, roles and policies, the assets of `types`, and the services of those.
pub fn fetch(client: &Client, types: &[&AssetType], page_size: u32) -> Result<Pulled> {
    let listing = |path, fields: &'static str| PagedRequest {
        client,
        path,
        fields: fields.split(',').collect(),
        page_size,
    };
    let is_wanted =
        |it: &&AssetType| types.iter().any(|asked| asked == it || asked.service == Some(it.name));
    let (mut collections, mut warnings, mut lacking) = (Vec::new(), Vec::new(), Vec::new());
    // Backwards, which puts the services after their assets.
    for asset_type in ASSET_TYPES.iter().rev().filter(is_wanted) {
        let AssetType { name, path, fields, .. } = *asset_type;
        let url = client.url(path);
        match listing(path, fields).read(|asset| essentials(asset_type, &asset))? {
            Some(mut entities) => {
                let twins = normalize::drop_case_collisions(&mut entities);
                warnings.extend(twins.into_iter().map(|warning| warning.in_file(&url)));
                collections.push(Collection { url, kind: Kind::Asset, entities });
            }
            None => lacking.insert(0, name),
        }
    }
    if !lacking.is_empty() {
        let types = lacking.join(", ");
        warnings.push(Problem::new(format!("skipped, since the server lacks them: {types}")));
    }
    for (kind, fields) in HOLDERS {
        let url = client.url(kind.plural());
        let absent =
            || Problem::new("the server answered 404; is this OpenMetadata?").in_file(&url);
        let entities = listing(kind.plural(), fields).read(normalize::trim)?.ok_or_else(absent)?;
        collections.push(Collection { url, kind, entities });
    }
    normalize::require_references_listed(&collections)?;
    normalize::spare_system_names(&mut collections)?;
    let mut rules = RuleNormalizer::default();
    for Collection { url, kind, entities } in &mut collections {
        match kind {
            Kind::Policy => entities.iter_mut().for_each(|policy| rules.normalize(policy, url)),
            Kind::User => {
                warnings.extend(normalize::drop_shared_handles(entities).map(|it| it.in_file(url)))
            }
            _ => {}
        }
    }
    warnings.append(&mut rules.warnings);
    let document = |Collection { url, kind, entities }| {
        let json = serde_json::to_vec(&entities).map_err(std::io::Error::from)?;
        Ok(Document::new(url, json).with_format(Format::Json).with_kind(kind))
    };
    Ok(Pulled {
        documents: collections
            .into_iter()
            .map(document)
            .chain(rules.declarations().map(Ok))
            .collect::<Result<_>>()?,
        warnings,
    })
}

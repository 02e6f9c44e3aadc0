//! Spells the same facts in each format, with a random choice among equivalent spellings.

use fastrand::Rng;
use oxigraph::io::{RdfFormat, RdfParser, RdfSerializer};
use serde_json::{Map, Value, json};

use super::catalog::{Catalog, Defect, Grant, OPERATIONS, ROLES, TEAMS};
use super::generator::KeyField;
use crate::support::turtle;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Json,
    Csv,
    Turtle,
    JsonLd,
    NTriples,
    RdfXml,
    TriG,
    NQuads,
}

pub const FORMATS: [Format; 8] = {
    use Format::*;
    [Json, Csv, Turtle, JsonLd, NTriples, RdfXml, TriG, NQuads]
};

impl Format {
    pub fn is_rdf(self) -> bool {
        !matches!(self, Self::Json | Self::Csv)
    }

    pub fn get_name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub fn get_extension(self) -> &'static str {
        ["json", "csv", "ttl", "jsonld", "nt", "rdf", "trig", "nq"][self as usize]
    }

    pub fn get_media_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Csv => "text/csv",
            _ => RdfFormat::from_extension(self.get_extension()).unwrap().media_type(),
        }
    }
}

pub struct Document {
    pub format: Format,
    pub text: String,
}

/// The fields that a document gives for one user. `None` omits a field.
#[derive(Clone, Default)]
pub struct Record {
    pub name: String,
    /// With a key, the record also has an email.
    pub key: Option<usize>,
    pub roles: Option<Vec<Grant>>,
    pub teams: Option<Vec<Grant>>,
    pub is_admin: Option<bool>,
    pub is_deleted: Option<bool>,
}

pub fn format_email(name: &str) -> String {
    format!("{name}@example.com")
}

pub fn format_uuid(number: usize) -> String {
    format!("00000000-0000-4000-8000-{number:012}")
}

pub struct Speller {
    pub rng: Rng,
    pub key_field: KeyField,
    /// The name by which the document refers to each role and team, indexed by `Grant`.
    pub grant_names: Vec<String>,
}

impl Speller {
    pub fn get_name(&self, grant: Grant) -> &str {
        &self.grant_names[grant as usize]
    }

    /// `records` and `catalog` as one document. CSV cannot hold a catalog.
    pub fn spell_document(
        &mut self,
        format: Format,
        records: &[Record],
        catalog: Option<&Catalog>,
    ) -> Document {
        let text = match format {
            Format::Csv => self.spell_csv(records),
            Format::Json => self.spell_json(records, catalog).to_string(),
            _ => {
                let catalog = catalog.map(|catalog| spell_turtle_catalog(&build_catalog(catalog)));
                let users = records.iter().enumerate().map(|(i, user)| self.spell_turtle(i, user));
                convert_turtle(&turtle(&users.chain(catalog).collect::<String>()), format)
            }
        };
        Document { format, text }
    }

    /// The record as a JSON object with the canonical field names.
    pub fn build_fields(&self, record: &Record) -> Map<String, Value> {
        let list_names =
            |grants: &Vec<Grant>| grants.iter().map(|grant| json!(self.get_name(*grant))).collect();
        let key = record.key.and_then(|key| match self.key_field {
            KeyField::ExternalId => Some(("externalId", format!("employee-{key}"))),
            KeyField::Id => Some(("id", format_uuid(key))),
            KeyField::Iri => Some(("iri", format!("https://example.com/people/{key}"))),
            KeyField::None => None,
        });
        let fields = [
            Some(("name", json!(record.name))),
            record.key.map(|_| ("email", json!(format_email(&record.name)))),
            key.map(|(field, value)| (field, json!(value))),
            record.roles.as_ref().map(|roles| ("roles", list_names(roles))),
            record.teams.as_ref().map(|teams| ("teams", list_names(teams))),
            record.is_admin.map(|is_admin| ("isAdmin", json!(is_admin))),
            record.is_deleted.map(|is_deleted| ("deleted", json!(is_deleted))),
        ];
        fields.into_iter().flatten().map(|(field, value)| (field.to_owned(), value)).collect()
    }

    /// The users, with `deleted` under one of its synonyms.
    fn build_users(&mut self, records: &[Record]) -> Vec<Map<String, Value>> {
        let synonyms = [
            ("deleted", json!(true), json!(false)),
            ("enabled", json!(false), json!(true)),
            ("status", json!("suspended"), json!("active")),
        ];
        let (field, if_deleted, if_active) = self.rng.choice(synonyms).unwrap();
        let build_user = |record: &Record| {
            let mut user = self.build_fields(record);
            if let Some(is_deleted) = user.shift_remove("deleted") {
                let value = if is_deleted == true { &if_deleted } else { &if_active };
                user.insert(field.to_owned(), value.clone());
            }
            user
        };
        records.iter().map(build_user).collect()
    }

    fn spell_json(&mut self, records: &[Record], catalog: Option<&Catalog>) -> Value {
        let mut document = catalog.map_or(json!({}), build_catalog);
        if !records.is_empty() || catalog.is_none() {
            document["users"] = json!(self.build_users(records));
        }
        document
    }

    /// References as `roles[].users`, which only a whole statement can use: it replaces the list.
    pub fn spell_role_members(&self, records: &[Record]) -> Document {
        let build_role = |role: &Grant| {
            let has_role = |record: &&Record| record.roles.iter().flatten().any(|r| r == role);
            let users: Vec<_> = records.iter().filter(has_role).map(|user| &user.name).collect();
            (!users.is_empty()).then(|| json!({"name": self.get_name(*role), "users": users}))
        };
        let roles: Vec<_> = ROLES.iter().filter_map(build_role).collect();
        Document { format: Format::Json, text: json!({"roles": roles}).to_string() }
    }

    fn spell_csv(&mut self, records: &[Record]) -> String {
        let users = self.build_users(records);
        let mut columns = vec!["name"];
        for field in users.iter().flat_map(Map::keys) {
            if !columns.contains(&field.as_str()) {
                columns.push(field);
            }
        }
        let format_cell = |value: Option<&Value>| match value {
            None => String::new(),
            Some(Value::String(text)) => text.clone(),
            Some(Value::Array(items)) => {
                items.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(";")
            }
            Some(flag) => flag.to_string(),
        };
        let name_heading = self.rng.choice(["user", "username", "login"]).unwrap();
        let mut lines = vec![[&[name_heading], &columns[1..]].concat().join(",")];
        for user in &users {
            let cells: Vec<_> = columns.iter().map(|field| format_cell(user.get(*field))).collect();
            lines.push(cells.join(","));
        }
        lines.join("\n") + "\n"
    }

    /// Statements that are valid in Turtle and in SPARQL's `INSERT DATA`.
    pub fn spell_turtle(&mut self, index: usize, record: &Record) -> String {
        let fields = self.build_fields(record);
        let user = match fields.get("iri").and_then(Value::as_str) {
            Some(iri) => format!("<{iri}>"),
            None => format!("_:user{index}"),
        };
        let mut text = format!("{user} a om:User ; om:userName {}", fields["name"]);
        for field in ["email", "id", "externalId", "isAdmin"] {
            text.extend(fields.get(field).map(|value| format!(" ; om:{field} {value}")));
        }
        text.extend(record.is_deleted.map(|is_deleted| match self.rng.bool() {
            true => format!(" ; om:deleted {is_deleted}"),
            false => format!(" ; om:isActive {}", !is_deleted),
        }));
        text += " .\n";
        for grant in [&record.roles, &record.teams].into_iter().flatten().flatten() {
            let (class, name_property, link, inverse_link) = match grant.is_role() {
                true => ("Role", "roleName", "hasRole", "assignedToUser"),
                false => ("Team", "teamName", "memberOf", "hasMember"),
            };
            let name = self.get_name(*grant).to_owned();
            text += &format!("_:{name} a om:{class} ; om:{name_property} \"{name}\" . ");
            text += &match self.rng.bool() {
                true => format!("{user} om:{link} _:{name} .\n"),
                false => format!("_:{name} om:{inverse_link} {user} .\n"),
            };
        }
        text
    }
}

/// The catalog in plain JSON. Each role and team has an `id`, so that it can be renamed.
fn build_catalog(catalog: &Catalog) -> Value {
    let build_rule = |effect: &str, operation: &str| {
        json!({"name": format!("{effect}{operation}"), "effect": effect,
               "resources": ["table"], "operations": [operation]})
    };
    let build_entity = |grant: Grant| json!({"id": format_uuid(1_000_000 + grant as usize), "name": catalog.get_name(grant)});
    let is_included = |role: &Grant| {
        *role != Grant::Restricted || catalog.defect != Some(Defect::OmittedDenyRole)
    };
    let mut roles = Vec::new();
    for grant in ROLES.into_iter().filter(is_included) {
        let mut role = build_entity(grant);
        let (field, value) = match grant {
            Grant::Reader => {
                ("rules", json!([build_rule("Allow", OPERATIONS[catalog.reader_operation])]))
            }
            Grant::Tagger => ("policies", json!(["Tagging"])),
            Grant::Sampler => {
                let mut deny = build_rule("Deny", "ViewSampleData");
                deny["condition"] = json!("inAnyTeam('Sales')");
                ("rules", json!([build_rule("Allow", "ViewSampleData"), deny]))
            }
            Grant::Restricted if catalog.defect == Some(Defect::UndescribedPolicy) => {
                ("policies", json!(["Undescribed"]))
            }
            Grant::Restricted => ("rules", json!([build_rule("Deny", "EditTags")])),
            _ => ("rules", json!([build_rule("Allow", "Delete")])),
        };
        role[field] = value;
        roles.push(role);
    }
    let mut teams = Vec::new();
    for grant in TEAMS {
        let mut team = build_entity(grant);
        let default_role = grant.get_default_role().filter(is_included);
        team["defaultRoles"] = default_role.iter().map(|role| catalog.get_name(*role)).collect();
        teams.push(team);
    }
    if catalog.defect == Some(Defect::ReusedTeamName) {
        teams.push(json!({"id": format_uuid(2_000_000), "name": "Sales"}));
    }
    let policy = json!({"name": "Tagging", "rules": [build_rule("Allow", "EditTags")]});
    json!({"policies": [policy], "roles": roles, "teams": teams})
}

/// Translates the result of `build_catalog`. A blank node's label is the entity's name.
fn spell_turtle_catalog(catalog: &Value) -> String {
    let list_items = |value: &Value| value.as_array().cloned().unwrap_or_default();
    let format_node = |name: &Value| format!("_:{}", name.as_str().unwrap());
    let mut text = String::new();
    for (collection, class) in [("policies", "Policy"), ("roles", "Role"), ("teams", "Team")] {
        for entity in list_items(&catalog[collection]) {
            let (name, prefix) = (&entity["name"], class.to_lowercase());
            text += &format!("{} a om:{class} ; om:{prefix}Name {name}", format_node(name));
            text.extend(entity.get("id").map(|id| format!(" ; om:id {id}")));
            for role in list_items(&entity["defaultRoles"]) {
                text += &format!(" ; om:hasDefaultRole {}", format_node(&role));
            }
            for policy in list_items(&entity["policies"]) {
                text += &match policy == "Undescribed" {
                    true => " ; om:includesPolicy :undescribed".to_owned(),
                    false => format!(" ; om:includesPolicy {}", format_node(&policy)),
                };
            }
            for rule in list_items(&entity["rules"]) {
                text += &format!(
                    " ; om:hasRule [ a om:AccessRule ; om:ruleName {} ; om:ruleEffect {} ; \
                     om:ruleResources \"table\" ; om:ruleOperations {}",
                    rule["name"], rule["effect"], rule["operations"][0]
                );
                text.extend(rule.get("condition").map(|c| format!(" ; om:ruleCondition {c}")));
                text += " ]";
            }
            text += " .\n";
        }
    }
    text
}

fn convert_turtle(text: &str, format: Format) -> String {
    if matches!(format, Format::Turtle | Format::TriG) {
        return text.to_owned();
    }
    let rdf_format = RdfFormat::from_extension(format.get_extension()).unwrap();
    let mut serializer = RdfSerializer::from_format(rdf_format).for_writer(Vec::new());
    for quad in RdfParser::from_format(RdfFormat::Turtle).for_slice(text) {
        serializer.serialize_quad(&quad.unwrap()).unwrap();
    }
    let converted = String::from_utf8(serializer.finish().unwrap()).unwrap();
    // A file of zero bytes is refused even with `--force`.
    if converted.is_empty() { "# no statements\n".to_owned() } else { converted }
}

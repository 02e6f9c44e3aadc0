//! Sends a write through a random choice of the interfaces that can express it.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::{Value, json};

use super::catalog::{Grant, ROLES, TEAMS};
use super::documents::{Document, FORMATS, Format, Record, Speller, format_email};
use super::generator::{KeyField, Step};
use super::model::{Cause, Entry, Source, State, Statement, User, Write};
use crate::support::{Sandbox, Server};

const SOURCE_GRAPH_PREFIX: &str = "https://open-metadata.org/graph/source/";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Interface {
    Cli,
    HttpImport,
    GraphStore,
    Rest,
    SparqlUpdate,
}

use Interface::*;

pub const INTERFACES: [Interface; 5] = [Cli, HttpImport, GraphStore, Rest, SparqlUpdate];
pub const IMPORT_INTERFACES: [Interface; 3] = [Cli, HttpImport, GraphStore];

/// A SQLite store and its server.
pub struct Store {
    pub server: Server,
    pub sandbox: Sandbox,
}

impl Store {
    pub fn start(sandbox: Sandbox) -> Self {
        Self { server: sandbox.serve(&[]), sandbox }
    }

    /// Empty if the user is not stored.
    pub fn fetch_user_id(&self, name: &str) -> String {
        let reply = self.server.get(&format!("/api/v1/users/name/{name}?include=all")).send();
        reply.json()["id"].as_str().unwrap_or_default().to_owned()
    }

    pub fn get_revision(&self) -> u64 {
        self.server.get("/api/v1/sources").send().ok().revision()
    }
}

#[derive(Debug, PartialEq)]
pub enum Status {
    Http(u16),
    Exit(Option<i32>),
}

impl Status {
    pub fn is_success(&self) -> bool {
        matches!(self, Self::Http(200..300) | Self::Exit(Some(0)))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum ImportMode {
    Merge,
    Whole { source: Source, is_forced: bool },
}

/// Sends the write of one step.
pub struct Client<'a> {
    store: &'a Store,
    /// The model's state before the write.
    state: &'a State,
    speller: Speller,
    /// The `If-Match` of a stale write.
    stale_tag: Option<&'a str>,
    /// Each command or request, with its response.
    pub transcript: Vec<String>,
    /// The formats and interfaces that were used.
    pub coverage: BTreeSet<String>,
}

impl<'a> Client<'a> {
    pub fn new(
        store: &'a Store,
        state: &'a State,
        key_field: KeyField,
        step: &Step,
        stale_tag: &'a str,
    ) -> Self {
        let mut rng = Rng::with_seed(step.spelling_seed);
        let (catalog, may_use_former_names) = match &step.write {
            Write::Sync(Statement { catalog: Some(catalog), .. }) => (catalog, false),
            Write::Sync(statement) => (&state.catalog, statement.source != Source::Local),
            _ => (&state.catalog, false),
        };
        let choose_name = |grant: &Grant| match may_use_former_names {
            true => grant.format_name(rng.usize(..=catalog.count_renames(*grant))),
            false => catalog.get_name(*grant),
        };
        let grant_names = ROLES.iter().chain(&TEAMS).map(choose_name).collect();
        Self {
            store,
            state,
            speller: Speller { rng, key_field, grant_names },
            stale_tag: step.is_stale.then_some(stale_tag),
            transcript: Vec::new(),
            coverage: BTreeSet::new(),
        }
    }

    /// For `Migrate` and `Copy`, the export is imported into `new_sandbox`.
    pub fn send_write(&mut self, write: &Write, new_sandbox: &Sandbox) -> Status {
        match write {
            Write::Sync(statement) => self.sync_statement(statement),
            Write::Drop(source) => {
                let name = format_source(*source);
                match self.choose_interface("Drop", &[Cli, Rest, GraphStore]) {
                    Cli => self.run_command(&self.store.sandbox, &["source", "drop", &name]),
                    Rest => self.send_request("DELETE", &format!("/api/v1/sources/{name}"), None),
                    _ => self.send_request("DELETE", &format_graph_path(*source), None),
                }
            }
            Write::Describe { key, name, is_reactivation } => {
                self.describe_user(*key, name, *is_reactivation)
            }
            Write::Assign { name, grant, is_added } => self.assign_grant(name, *grant, *is_added),
            Write::LockOut(name) => self.lock_out_user(name),
            Write::Restore(name) => match self.choose_interface("Restore", &[Rest, SparqlUpdate]) {
                Rest => {
                    let body = json!({"id": self.store.fetch_user_id(name)});
                    self.send_json("PUT", "/api/v1/users/restore", &body)
                }
                _ => self.update_user(name, "DELETE { ?user om:deleted true }", ""),
            },
            Write::Purge(name) => {
                let path = format!("/api/v1/users/name/{name}?hardDelete=true");
                self.send_request("DELETE", &path, None)
            }
            Write::Revert => {
                let revision = self.store.get_revision().to_string();
                match self.choose_interface("Revert", &[Cli, Rest]) {
                    Cli => self.run_command(&self.store.sandbox, &["revert", &revision]),
                    _ => {
                        let path = format!("/api/v1/revisions/{revision}/revert");
                        self.send_request("POST", &path, None)
                    }
                }
            }
            Write::Reimport { locked_out_name } => {
                let export = self.fetch_export(true);
                let status = locked_out_name.as_ref().map(|name| self.lock_out_user(name));
                if let Some(failure) = status.filter(|status| !status.is_success()) {
                    return failure;
                }
                let interface = self.choose_interface("Reimport", &[Cli, HttpImport]);
                let mode = ImportMode::Whole { source: Source::Local, is_forced: false };
                self.import_documents(interface, mode, &[export])
            }
            Write::Migrate | Write::Copy => {
                let export = self.fetch_export(matches!(write, Write::Migrate));
                let file_name = format!("export.{}", export.format.get_extension());
                new_sandbox.write(&file_name, export.text);
                self.run_command(new_sandbox, &["import", &file_name])
            }
        }
    }

    fn choose_interface(&mut self, write_kind: &str, interfaces: &[Interface]) -> Interface {
        // The command line has no preconditions.
        let is_usable = |interface: &&Interface| **interface != Cli || self.stale_tag.is_none();
        let usable: Vec<_> = interfaces.iter().filter(is_usable).collect();
        let interface = *self.speller.rng.choice(usable).unwrap();
        self.coverage.insert(format!("{write_kind} by {interface:?}"));
        interface
    }

    /// JSON and CSV are chosen as often as all the RDF formats together.
    fn choose_format(&mut self, interface: Interface, filter: impl Fn(Format) -> bool) -> Format {
        let has_csv_key = self.speller.key_field != KeyField::Iri;
        let formats = FORMATS.into_iter().flat_map(|format| match format {
            _ if !filter(format) => vec![],
            Format::Csv if !has_csv_key => vec![],
            Format::TriG | Format::NQuads if interface == GraphStore => vec![],
            _ => vec![format; if format.is_rdf() { 1 } else { 3 }],
        });
        self.speller.rng.choice(formats.collect::<Vec<_>>()).unwrap()
    }

    fn sync_statement(&mut self, statement: &Statement) -> Status {
        let Statement { source, entries, catalog, is_forced } = statement;
        let write_kind = if *source == Source::Local { "Replace" } else { "Sync" };
        let interface = self.choose_interface(write_kind, &IMPORT_INTERFACES);
        let mut records: Vec<_> = entries.iter().map(|entry| self.build_record(entry)).collect();
        self.speller.rng.shuffle(&mut records);
        // CSV needs a second file for the catalog, which only the command line takes.
        let allows_csv = catalog.is_none() || (interface == Cli && !records.is_empty());
        let format = self.choose_format(interface, |format| format != Format::Csv || allows_csv);
        let speller = &mut self.speller;
        let documents = match (format, catalog) {
            (Format::Json, None) if *source == Source::Assignments && speller.rng.bool() => {
                vec![speller.spell_role_members(&records)]
            }
            (Format::Csv, Some(catalog)) => vec![
                speller.spell_document(Format::Json, &[], Some(catalog)),
                speller.spell_document(format, &records, None),
            ],
            _ => vec![speller.spell_document(format, &records, catalog.as_ref())],
        };
        let mode = ImportMode::Whole { source: *source, is_forced: *is_forced };
        self.import_documents(interface, mode, &documents)
    }

    /// In a whole statement, an empty list or a false flag means the same as an omitted one.
    fn build_record(&mut self, entry: &Entry) -> Record {
        let is_explicit = entry.key.is_some() && self.speller.rng.bool();
        let select_grants = |predicate: fn(Grant) -> bool| {
            let grants: Vec<_> = entry.grants.iter().copied().filter(|g| predicate(*g)).collect();
            (is_explicit || !grants.is_empty()).then_some(grants)
        };
        Record {
            name: entry.name.clone(),
            key: entry.key,
            roles: select_grants(Grant::is_role),
            teams: select_grants(Grant::is_team),
            is_admin: entry.grants.contains(&Grant::Admin).then_some(true),
            is_deleted: (is_explicit || entry.is_suspended).then_some(entry.is_suspended),
        }
    }

    fn describe_user(&mut self, key: usize, name: &str, is_reactivation: bool) -> Status {
        let is_deleted = is_reactivation.then_some(false);
        let record = Record { name: name.into(), key: Some(key), is_deleted, ..Record::default() };
        let user = self.state.find_by_key(key).map(|index| &self.state.users[index]);
        let stored_name = user.filter(|user| user.is_stored()).and_then(|user| user.name.as_ref());
        let mut interfaces = IMPORT_INTERFACES.to_vec();
        // REST cannot set an id or an IRI.
        let is_key_writable =
            matches!(self.speller.key_field, KeyField::ExternalId | KeyField::None);
        let email = format_email(name);
        let old_name = stored_name.filter(|stored_name| *stored_name != name);
        let supports_rest = match old_name {
            // `PATCH` does not find a deactivated user.
            Some(_) => user.is_some_and(User::is_live),
            None => stored_name.is_some() || is_key_writable,
        };
        interfaces.extend(supports_rest.then_some(Rest));
        // `INSERT DATA` matches a stored user only by IRI.
        let is_insertable = !self.state.get_user(name).is_some_and(User::is_stored)
            || (user.is_some_and(User::is_live) && self.speller.key_field == KeyField::Iri);
        interfaces.extend((is_insertable && !is_reactivation).then_some(SparqlUpdate));
        match (self.choose_interface("Describe", &interfaces), old_name) {
            (Rest, Some(old_name)) => {
                self.patch_user(old_name, &[("name", json!(name)), ("email", json!(email))])
            }
            (Rest, None) => {
                let mut fields = self.speller.build_fields(&record);
                fields.retain(|field, _| field != "id" && field != "iri");
                let is_new = self.state.get_user(name).is_none();
                let method = if is_new && self.speller.rng.bool() { "POST" } else { "PUT" };
                self.send_json(method, "/api/v1/users", &fields.into())
            }
            (SparqlUpdate, Some(old_name)) => {
                let templates = format!(
                    "DELETE {{ ?user om:userName '{old_name}' ; om:email ?email }} \
                     INSERT {{ ?user om:userName '{name}' ; om:email '{email}' }}"
                );
                self.update_user(old_name, &templates, "OPTIONAL { ?user om:email ?email }")
            }
            (SparqlUpdate, None) => {
                let triples = self.speller.spell_turtle(0, &record);
                self.send_update(&format!("INSERT DATA {{ {triples} }}"))
            }
            (interface, _) => self.merge_record(interface, record, |_| true),
        }
    }

    fn assign_grant(&mut self, name: &str, grant: Grant, is_added: bool) -> Status {
        let user = self.state.get_user(name);
        let mut interfaces = IMPORT_INTERFACES.to_vec();
        interfaces.extend(user.is_some_and(User::is_stored).then_some(SparqlUpdate));
        interfaces.extend(user.is_some_and(User::is_live).then_some(Rest));
        let interface = self.choose_interface("Assign", &interfaces);

        // A list replaces the stored one, so it restates what the named sources state.
        let mut grants = user.map(User::list_grants).unwrap_or_default();
        grants.retain(|held| *held != grant);
        grants.extend(is_added.then_some(grant));
        let select_grants = |predicate: fn(Grant) -> bool| {
            predicate(grant).then(|| grants.iter().copied().filter(|g| predicate(*g)).collect())
        };
        let record = Record {
            name: name.to_owned(),
            roles: select_grants(Grant::is_role),
            teams: select_grants(Grant::is_team),
            is_admin: (grant == Grant::Admin).then_some(is_added),
            ..Record::default()
        };
        match interface {
            Rest => {
                let (field, value) = self.speller.build_fields(&record).into_iter().nth(1).unwrap();
                if field == "roles" && self.speller.rng.bool() {
                    let path = format!("/api/v1/users/{}/roles", self.store.fetch_user_id(name));
                    return self.send_json("PUT", &path, &json!({"roles": value}));
                }
                self.patch_user(name, &[(&field, value)])
            }
            SparqlUpdate => {
                let (triple, name_property) = match grant {
                    Grant::Admin => ("?user om:isAdmin true", None),
                    _ if grant.is_role() => ("?target om:assignedToUser ?user", Some("roleName")),
                    _ => ("?user om:memberOf ?target", Some("teamName")),
                };
                let pattern = name_property.map(|property| {
                    format!("?target om:{property} '{}'", self.speller.get_name(grant))
                });
                let keyword = if is_added { "INSERT" } else { "DELETE" };
                let template = format!("{keyword} {{ {triple} }}");
                self.update_user(name, &template, &pattern.unwrap_or_default())
            }
            // A merge of RDF cannot remove a link.
            _ => self.merge_record(interface, record, |format| is_added || !format.is_rdf()),
        }
    }

    fn lock_out_user(&mut self, name: &str) -> Status {
        let mut interfaces = INTERFACES.to_vec();
        // A repeated `DELETE` is a 404.
        if self.state.get_user(name).is_some_and(|user| user.causes.contains(&Cause::LockedOut)) {
            interfaces.retain(|interface| *interface != Rest);
        }
        match self.choose_interface("LockOut", &interfaces) {
            Rest => self.send_request("DELETE", &format!("/api/v1/users/name/{name}"), None),
            SparqlUpdate => self.update_user(name, "INSERT { ?user om:deleted true }", ""),
            interface => {
                let record =
                    Record { name: name.into(), is_deleted: Some(true), ..Record::default() };
                self.merge_record(interface, record, |_| true)
            }
        }
    }

    fn merge_record(
        &mut self,
        interface: Interface,
        record: Record,
        format_filter: impl Fn(Format) -> bool,
    ) -> Status {
        let format = self.choose_format(interface, format_filter);
        let document = self.speller.spell_document(format, &[record], None);
        self.import_documents(interface, ImportMode::Merge, &[document])
    }

    fn import_documents(
        &mut self,
        interface: Interface,
        mode: ImportMode,
        documents: &[Document],
    ) -> Status {
        self.coverage.extend(documents.iter().map(|d| format!("{:?} by {interface:?}", d.format)));
        let mut options = Vec::new();
        if let ImportMode::Whole { source, is_forced } = mode {
            options.extend(match source {
                _ if interface == GraphStore => None,
                Source::Local => Some("replace=true".to_owned()),
                _ => Some(format!("source={}", format_source(source))),
            });
            options.extend(is_forced.then(|| "force=true".to_owned()));
        }
        if interface == Cli {
            let mut arguments = vec!["import".to_owned()];
            arguments.extend(options.iter().map(|o| format!("--{}", o.trim_end_matches("=true"))));
            for Document { format, text } in documents {
                let file_name = format!("input.{}", format.get_extension());
                self.store.sandbox.write(&file_name, text);
                self.transcript.push(format!("{file_name}: {text}"));
                arguments.push(file_name);
            }
            let arguments: Vec<_> = arguments.iter().map(String::as_str).collect();
            return self.run_command(&self.store.sandbox, &arguments);
        }
        let (method, mut path) = match (interface, mode) {
            (HttpImport, _) => ("POST", "/api/v1/import".to_owned()),
            (_, ImportMode::Merge) => ("POST", format_graph_path(Source::Local)),
            (_, ImportMode::Whole { source, .. }) => ("PUT", format_graph_path(source)),
        };
        for option in options {
            path += &format!("{}{option}", if path.contains('?') { '&' } else { '?' });
        }
        let Document { format, text } = &documents[0];
        self.send_request(method, &path, Some((format.get_media_type(), text)))
    }

    fn fetch_export(&mut self, is_dataset: bool) -> Document {
        use Format::*;
        let formats: &[_] = match is_dataset {
            true => &[TriG, NQuads, JsonLd],
            false => &[Json, Turtle, JsonLd, NTriples, RdfXml],
        };
        let format = *self.speller.rng.choice(formats).unwrap();
        let path = format!("/api/v1/export?format={}&dataset={is_dataset}", format.get_name());
        self.transcript.push(format!("GET {path}"));
        Document { format, text: self.store.server.get(&path).send().ok().body }
    }

    fn patch_user(&mut self, name: &str, fields: &[(&str, Value)]) -> Status {
        let build_operation = |(field, value): &(&str, Value)| json!({"op": "add", "path": format!("/{field}"), "value": value});
        let patch = fields.iter().map(build_operation).collect();
        self.send_json("PATCH", &format!("/api/v1/users/name/{name}"), &patch)
    }

    /// Runs `templates` with `?user` bound to the user called `name`.
    fn update_user(&mut self, name: &str, templates: &str, pattern: &str) -> Status {
        self.send_update(&format!("{templates} WHERE {{ ?user om:userName '{name}' . {pattern} }}"))
    }

    fn send_update(&mut self, update: &str) -> Status {
        let text = format!("PREFIX om: <https://open-metadata.org/schema/> {update}");
        self.send_request("POST", "/sparql", Some(("application/sparql-update", &text)))
    }

    fn send_json(&mut self, method: &str, path: &str, body: &Value) -> Status {
        self.send_request(method, path, Some(("application/json", &body.to_string())))
    }

    /// `body` is a media type and a text.
    fn send_request(&mut self, method: &str, path: &str, body: Option<(&str, &str)>) -> Status {
        let mut request = self.store.server.request(method, path);
        if let Some((media_type, text)) = body {
            request = request.header("Content-Type", media_type).body(text);
        }
        if let Some(tag) = self.stale_tag {
            request = request.header("If-Match", tag);
        }
        let reply = request.send();
        let (media_type, text) = body.unwrap_or_default();
        self.transcript.push(format!("{method} {path} {media_type} {text}"));
        self.transcript.push(format!("=> {} {}", reply.status, reply.body));
        Status::Http(reply.status)
    }

    fn run_command(&mut self, sandbox: &Sandbox, arguments: &[&str]) -> Status {
        let run = sandbox.run(arguments);
        self.transcript.push(format!("rolegraph {}", arguments.join(" ")));
        self.transcript.push(format!("=> {:?} {}{}", run.status, run.stdout, run.stderr));
        Status::Exit(run.status)
    }
}

fn format_source(source: Source) -> String {
    format!("{source:?}").to_lowercase()
}

fn format_graph_path(source: Source) -> String {
    match source {
        Source::Local => "/graphs?default".to_owned(),
        _ => format!("/graphs?graph={SOURCE_GRAPH_PREFIX}{}", format_source(source)),
    }
}

//! Decides which entity each record is: the same IRI, id or external id, else the same name.

use std::cell::OnceCell;

use foldhash::{HashMap, HashSet};
use oxigraph::model::NamedNode;
use uuid::Uuid;

use super::Mode;
use super::built_ins::defines;
use super::key_matching::KeyMatcher;
use super::references::find_assignment_records;
use crate::error::Problem;
use crate::formats::read::{Record, Statements};
use crate::model::{Cause, Key, Kind, LOCAL, Model, is_built_in, mint_id, placeholder, uuid};
use crate::rdf::{Node, vocab};
use crate::store::{Snapshot, SourceChange};
use crate::util::names::{fold, suggestion};

/// The node that each record resolves to.
#[derive(Default)]
pub struct Identities {
    /// By the record's position.
    pub nodes: Vec<Node>,
    /// The ids that minted IRIs were made from.
    pub minted: HashMap<Node, Node>,
    /// Pairs of a stored entity and its successor, which takes over the links to it.
    pub superseded: Vec<(Node, Node)>,
    /// Stored entities whose description is cleared first.
    pub restarted: HashSet<Node>,
    /// The records that give only a name and assignments.
    pub assignment_records: HashSet<usize>,
}

impl Identities {
    /// The roles that come with a UUID, as those of a catalog or an export do.
    pub fn roles_with_own_ids<'a>(
        &'a self,
        statements: &'a Statements,
    ) -> impl Iterator<Item = &'a Node> {
        let roles = statements.records.iter().zip(&self.nodes).filter(|(record, _)| {
            record.kind == Some(Kind::Role) && record.text(&vocab::ID).and_then(uuid).is_some()
        });
        roles.map(|(_, node)| node)
    }
}

pub fn identify(
    snapshot: &Snapshot,
    statements: &mut Statements,
    mode: Mode,
    change: &mut SourceChange,
) -> Identities {
    let model = &snapshot.model;
    let nodes = statements.records.iter().map(|record| record.node.clone()).collect();
    let assignment_records = find_assignment_records(statements);
    let source = change.scope.restated_source().or(mode.is_whole().then_some(LOCAL));
    let mut resolver = Resolver {
        snapshot,
        model,
        mode,
        matcher: KeyMatcher {
            model,
            source: source.map(str::to_owned),
            user_names: OnceCell::new(),
        },
        found: Identities { nodes, assignment_records, ..Identities::default() },
        known: HashMap::default(),
        kinds: HashMap::default(),
        renamed: HashSet::default(),
        conflicts: Vec::new(),
        change,
    };
    let is_wanted = |record: &Record| match record.kind {
        Some(kind) => kind != Kind::Rule && !is_built_in(&record.node),
        None => record.reference.is_some(),
    };
    let records = &statements.records;
    let mut order: Vec<usize> = (0..records.len()).filter(|at| is_wanted(&records[*at])).collect();
    // What describes an entity comes before what only points at it, and an IRI before none.
    order.sort_by_cached_key(|at| {
        let record = &records[*at];
        (record.name().is_none(), record.reference.is_some(), record.node.is_blank())
    });
    order.retain(|at| !resolver.match_exactly(*at, &records[*at]));
    for at in order {
        if let Err(cause) = resolver.match_or_create(at, &mut statements.records) {
            let record = &statements.records[at];
            let (place, entity) =
                (record.place, record.reference.is_none().then(|| record.label()));
            statements.refuse(place, cause).entity = entity;
        }
    }
    for (index, cause) in resolver.conflicts {
        let record = &statements.records[index];
        let problem =
            statements.sources.locate(record.place, Problem::new(cause).about(record.label()));
        resolver.change.diagnostics.conflicts.push(problem);
    }
    resolver.found
}

/// A way in which the documents of one import name an entity.
#[derive(PartialEq, Eq, Hash)]
enum Handle {
    Iri(Node),
    /// An id that is no UUID means nothing beyond this import, nor beyond its kind.
    Id(Kind, String),
    Name(Key),
}

struct Resolver<'a> {
    snapshot: &'a Snapshot,
    model: &'a Model,
    mode: Mode,
    matcher: KeyMatcher<'a>,
    found: Identities,
    known: HashMap<Handle, Node>,
    kinds: HashMap<Node, Kind>,
    /// Stored entities that give up their name in this import.
    renamed: HashSet<Node>,
    /// By the record's index.
    conflicts: Vec<(usize, String)>,
    change: &'a mut SourceChange,
}

impl Resolver<'_> {
    /// Matches a record to a stored entity by a stable key.
    fn match_exactly(&mut self, at: usize, record: &Record) -> bool {
        let model = self.model;
        let Some(kind) = record.kind.filter(|_| !is_found_by_email(record)) else { return false };
        let by_id = || {
            let id = uuid(record.text(&vocab::ID)?).filter(|_| self.mode != Mode::Insert)?;
            model.by_id(&id).filter(|node| model.kind_of(node) == Some(kind)).cloned()
        };
        let by_iri = || (!record.node.is_blank()).then(|| model.by_iri(&record.node)).flatten();
        let by_external_id = || {
            let found = self.matcher.find_by_external_id(record);
            found
                .or_else(|| self.matcher.find_by_uuid_alias(record))
                .filter(|_| self.mode != Mode::Insert)
        };
        let Some(mut node) = by_iri().or_else(by_id).or_else(by_external_id) else { return false };
        let is_user = kind == Kind::User && model.kind_of(&node) == Some(kind);
        if is_user
            && self.mode != Mode::Insert
            && !record.node.is_blank()
            && self.matcher.is_other_entity(record, &node)
        {
            self.refuse_reused_iri(at, &node);
        }
        if self.mode != Mode::Insert && record.reference.is_none() {
            let stored = model.graph.describe(&node);
            let holder = self
                .stored_by_name(record)
                .filter(|holder| *holder != node && !self.matcher.is_other_entity(record, holder));
            let is_placeholder = placeholder::is_placeholder(stored);
            if is_placeholder
                && model.name_of(&node) == node.value()
                && let Some(holder) = holder
            {
                self.found.superseded.push((node, holder.clone()));
                node = holder;
            } else if is_placeholder && model.kind_of(&node) != Some(kind) {
                self.found.restarted.insert(node.clone());
            } else if key(record).is_some_and(|key| Key::of(kind, stored) != Some(key)) {
                self.renamed.insert(node.clone());
            }
        }
        self.bind(at, record, node);
        true
    }

    fn match_or_create(&mut self, at: usize, records: &mut [Record]) -> Result<(), String> {
        let record = &mut records[at];
        if is_found_by_email(record) {
            let email = record.reference.take().and_then(|it| it.handle).unwrap_or_default();
            let user = self.model.find(Kind::User, &email).filter(|_| self.mode != Mode::Replace);
            self.found.nodes[at] = user.ok_or_else(|| {
                format!(
                    "{email:?} is the email of no user that the store keeps; add a column of names"
                )
            })?;
            return Ok(());
        }
        if let Some(node) = self.by_handle(record)? {
            record.kind = self.kinds.get(&node).copied().or_else(|| self.model.kind_of(&node));
            self.found.nodes[at] = node;
            return Ok(());
        }
        let Some(kind) = record.kind else { return Ok(()) };
        let id = record.text(&vocab::ID);
        let matched = || {
            let alias = record.name().is_none().then(|| Handle::Iri(record.node.clone()));
            let handles = [alias, id.map(|id| id_handle(kind, id)), key(record).map(Handle::Name)];
            let incoming = handles.iter().flatten().find_map(|handle| self.known.get(handle));
            incoming.cloned()
        };
        let matched = match (self.mode != Mode::Insert).then(matched) {
            Some(None) => self.match_by_name(at, records)?,
            matched => matched.flatten(),
        };
        let (record, id) = (&records[at], records[at].text(&vocab::ID));
        let node = match matched {
            Some(node) => node,
            None if !record.node.is_blank() => record.node.clone(),
            None if record.name().is_none() && id.and_then(uuid).is_none() => {
                return Err(match id {
                    Some(id) => {
                        format!("no {kind} in this import has the id {id:?}; give its name")
                    }
                    None => format!("{} needs a name", kind.with_article()),
                });
            }
            None => self.mint(kind, record),
        };
        self.bind(at, record, node);
        Ok(())
    }

    /// Resolves a reference that is a bare string. If nothing has that name, the record is
    /// rewritten to describe its placeholder.
    fn by_handle(&self, record: &mut Record) -> Result<Option<Node>, String> {
        let Some(reference) = &record.reference else { return Ok(None) };
        let (Some(text), kinds) = (reference.handle.clone(), reference.kinds) else {
            return Ok(None);
        };
        let find = |kind: Kind| {
            let iri = Handle::Iri(Node::iri(&text));
            let handles = [iri, id_handle(kind, &text), Handle::Name(Key::new(kind, &text))];
            let mut incoming = handles.iter().filter_map(|handle| self.known.get(handle));
            let operations = &self.model.operations;
            incoming.find(|node| self.kinds.get(*node) == Some(&kind)).cloned().or_else(|| {
                match kind {
                    Kind::Operation => operations.find(&text).map(|id| operations[id].node.clone()),
                    _ => self
                        .model
                        .find(kind, &text)
                        .or_else(|| self.model.by_former_name(kind, &text).cloned())
                        .filter(|node| {
                            self.mode != Mode::Replace
                                || self.model.is_permanent(node)
                                || self.kinds.contains_key(node)
                        }),
                }
            })
        };
        let kinds = record.kind.as_ref().map_or(kinds, std::slice::from_ref).to_vec();
        match (&kinds.iter().filter_map(|kind| find(*kind)).collect::<Vec<_>>()[..], &kinds[..]) {
            ([only], _) => {
                // The source's graph keeps a former name, to show that the source still uses it.
                let renamed = self
                    .model
                    .kind_of(only)
                    .filter(|kind| self.model.by_former_name(*kind, &text) == Some(only));
                if let Some(kind) = renamed {
                    let former_names = self.model.graph.objects(only, &vocab::FORMER_NAME);
                    let name = former_names.into_iter().find(|it| fold(it.value()) == fold(&text));
                    name.into_iter().for_each(|it| {
                        record.add(kind.name_property().clone(), it.clone(), record.place)
                    });
                }
                return Ok(Some(only.clone()));
            }
            ([], [Kind::Operation]) => return Err(self.model.operations.unknown(&text)),
            ([], [_]) => {}
            ([], _) => {
                let names = kinds.iter().flat_map(|kind| self.model.all(*kind));
                let hint = suggestion(&text, names.map(|node| self.model.name_of(node)));
                let either = Kind::either(&kinds);
                return Err(format!(
                    "no {either} is called {text:?}{hint} (give its \"type\" if it is new)"
                ));
            }
            _ => return Err(format!("{text:?} names both a user and a team; give its \"type\"")),
        }
        let property: &Node =
            if uuid(&text).is_some() { &vocab::ID } else { kinds[0].name_property() };
        if text.contains("://") && NamedNode::new(&text).is_ok() {
            record.node = Node::iri(text);
        } else {
            let text = uuid(&text).unwrap_or(text);
            record.add(property.clone(), Node::text(text), record.place);
        }
        Ok(None)
    }

    fn stored_by_name(&self, record: &Record) -> Option<Node> {
        let node = self.model.by_key(&key(record)?)?;
        // A user's key may be an email or an id, which is not the same name.
        let is_its_name = fold(self.model.name_of(node)) == fold(record.name()?);
        let fits = is_its_name || record.reference.is_some();
        (fits && !self.renamed.contains(node)).then(|| node.clone())
    }

    /// Matches a record that no stable key matches: by name, else former name, else email.
    fn match_by_name(
        &mut self,
        index: usize,
        records: &mut [Record],
    ) -> Result<Option<Node>, String> {
        let (model, record) = (self.model, &records[index]);
        if let Some(holder) = self.stored_by_name(record) {
            if !self.matcher.is_other_entity(record, &holder) {
                return Ok(Some(holder));
            }
            if !self.matcher.is_withdrawn(&holder) {
                let cause = format!(
                    "{} has this name and another key (its id is {}), so this is another entity; \
                     rename or delete one of them or, if they are one, give the stored id",
                    model.label(&holder),
                    model.graph.describe(&holder).text(&vocab::ID).unwrap_or_default()
                );
                self.conflicts.push((index, cause));
            }
            return Ok(None);
        }
        let is_reference =
            record.reference.is_some() || self.found.assignment_records.contains(&index);
        let renamed = self.matcher.find_by_former_name(record, is_reference)?.cloned();
        // If the documents describe the entity under its new name, a second description is another's.
        let is_available = |node: &Node| match self.kinds.contains_key(node) {
            true => record.reference.is_some() || (is_reference && !self.renamed.contains(node)),
            false => self.mode != Mode::Replace,
        };
        if let Some(node) = renamed.filter(is_available) {
            let is_second_name = record.reference.is_none() && self.kinds.contains_key(&node);
            if !self.mode.is_whole() || is_second_name {
                records[index].set_name(Node::text(model.name_of(&node)));
            }
            return Ok(Some(node));
        }
        let user = self
            .matcher
            .find_by_email(record, records)
            .filter(|it| !self.kinds.contains_key(it))
            .cloned();
        if let Some(user) = &user {
            self.renamed.insert(user.clone());
            // A new id revokes the tokens, in case the address has passed to someone else.
            self.change.identity.fresh.insert(user.clone());
            self.change.identity.matched_by_email.insert(user.clone());
        }
        Ok(user)
    }

    /// Refuses a record that has a stored user's IRI and another id or external id. The stored user
    /// is deactivated if the same source described them.
    fn refuse_reused_iri(&mut self, index: usize, user: &Node) {
        let cause = format!(
            "its IRI is that of {}, who has another id or externalId; give a new user an IRI of their own",
            self.model.label(user)
        );
        self.conflicts.push((index, cause));
        if let Some(source) =
            self.matcher.source.clone().filter(|_| self.matcher.is_describer(user))
        {
            self.change
                .assertions
                .added_causes
                .insert(user.clone(), vec![Cause::WithdrawnBy(source)]);
        }
    }

    fn mint(&mut self, kind: Kind, record: &Record) -> Node {
        let id = record.text(&vocab::ID).and_then(uuid).unwrap_or_else(|| match self.mode {
            Mode::Seed => {
                let name = format!("{}{}", vocab::OM, record.label());
                Uuid::new_v5(&Uuid::NAMESPACE_URL, name.as_bytes()).to_string()
            }
            _ => mint_id(),
        });
        let node = self.snapshot.minted_iri(kind, &id);
        self.found.minted.insert(node.clone(), Node::text(id));
        node
    }

    /// Records that a record is `node`, and every way in which later records may name it.
    fn bind(&mut self, at: usize, record: &Record, mut node: Node) {
        let Some(kind) = record.kind else { return };
        let is_first_import =
            self.snapshot.revision == 0 && matches!(self.mode, Mode::Import | Mode::Replace);
        if is_first_import && self.model.is_permanent(&node) && defines(record) {
            if self.found.restarted.insert(node.clone())
                && !record.node.is_blank()
                && record.node != node
            {
                self.found.superseded.push((node.clone(), record.node.clone()));
                let mut bound: Vec<&mut Node> = self.found.nodes.iter_mut().collect();
                bound.extend(self.known.values_mut());
                bound.into_iter().filter(|n| **n == node).for_each(|n| *n = record.node.clone());
                self.known.insert(Handle::Iri(node), record.node.clone());
                node = record.node.clone();
            }
        } else if let Some((_, successor)) =
            self.found.superseded.iter().find(|(old, _)| *old == node)
        {
            node = successor.clone();
        }
        let aliases = record.values(&vocab::SAME_AS).chain([&record.node]);
        let iris = aliases.filter(|iri| iri.as_iri().is_some()).cloned().map(Handle::Iri);
        let id = record.text(&vocab::ID).map(|id| id_handle(kind, id));
        // A reference's name may be out of date where its id is not.
        let is_stored_reference = record.reference.is_some() && self.model.entry(&node).is_some();
        let name = key(record).filter(|_| !is_stored_reference).map(Handle::Name);
        for handle in iris.chain(id).chain(name) {
            self.known.entry(handle).or_insert_with(|| node.clone());
        }
        self.kinds.entry(node.clone()).or_insert(kind);
        self.found.nodes[at] = node;
    }
}

/// A CSV row may state a stored user's fields, and give only an email to say whose.
fn is_found_by_email(record: &Record) -> bool {
    record.reference.is_some() && !record.stated.is_empty()
}

pub fn key(record: &Record) -> Option<Key> {
    let (kind, name) = (record.kind?, record.name()?);
    Some(match kind {
        Kind::Asset => Key::asset(record.text(&vocab::RESOURCE_TYPE)?, name),
        _ => Key::new(kind, name),
    })
}

fn id_handle(kind: Kind, id: &str) -> Handle {
    Handle::Id(kind, uuid(id).unwrap_or_else(|| id.to_owned()))
}

//! Matches a record to a stored entity by what is weaker than an id or an IRI: an external id, a
//! name, a former name or an email. None of the last three outranks a stable key that disagrees.

use std::cell::OnceCell;

use foldhash::HashSet;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::identity::key;
use crate::formats::read::{Record, Statements};
use crate::model::placeholder::{describes, is_placeholder};
use crate::model::{
    IdentityKeys, Key, KeyMatch, Kind, LOCAL, Model, find_records, is_minted_id, uuid,
};
use crate::rdf::{Node, vocab};
use crate::store::sources::get_statement;
use crate::util::names::fold;

pub struct KeyMatcher<'a> {
    pub model: &'a Model,
    /// The source whose whole statement the documents are.
    pub source: Option<String>,
    /// The folded names of the users that the documents describe.
    pub user_names: OnceCell<HashSet<String>>,
}

fn get_record_keys(record: &Record) -> IdentityKeys {
    let facts = record.facts.iter().filter(|fact| !fact.inverse);
    IdentityKeys::from_pairs(&record.node, facts.map(|fact| (&fact.predicate, &fact.object)))
}

/// Keeps each id that is no UUID as an alias within the namespace of `source`, so that the same name
/// with another such id is another entity. It matches nothing by itself, since it may be a row number.
pub fn add_source_id_aliases(statements: &mut Statements, source: &str) {
    for record in statements.records.iter_mut().filter(|record| record.reference.is_none()) {
        let Some(kind @ (Kind::User | Kind::Team)) = record.kind else { continue };
        if let Some(id) = record.text(&vocab::ID).filter(|id| uuid(id).is_none()) {
            let id = utf8_percent_encode(id, NON_ALPHANUMERIC);
            let alias = Node::iri(format!("urn:rolegraph:source:{source}:{kind}:{id}"));
            record.add(vocab::SAME_AS.clone(), alias, record.place);
        }
    }
}

impl KeyMatcher<'_> {
    /// The entity that has the same directory UUID.
    pub fn find_by_uuid_alias(&self, record: &Record) -> Option<Node> {
        let aliases =
            record.values(&vocab::SAME_AS).filter(|it| it.value().starts_with(vocab::UUID_URN));
        aliases
            .filter_map(|alias| self.model.by_iri(alias))
            .find(|it| self.model.kind_of(it) == record.kind)
    }

    pub fn find_by_external_id(&self, record: &Record) -> Option<Node> {
        let model = self.model;
        let external_id = record
            .values(&vocab::EXTERNAL_ID)
            .next()
            .filter(|_| record.kind == Some(Kind::User))?;
        let has_it = |user: &&Node| {
            let stored = model.graph.describe(user).text(&vocab::EXTERNAL_ID);
            stored.is_some_and(|stored| fold(stored) == fold(external_id.value()))
        };
        let stored = model.by_key(&Key::new(Kind::User, external_id.value())).filter(has_it);
        // A leaver's placeholder has lost the external id, and their record has not.
        stored.cloned().or_else(|| {
            let keys = IdentityKeys::from_pairs(
                &Node::blank("user"),
                [(&*vocab::EXTERNAL_ID, external_id)].into_iter(),
            );
            let subjects = find_records(model.deactivations(), &keys).into_iter().map(|it| it.0);
            subjects.into_iter().find(|subject| model.kind_of(subject) == Some(Kind::User))
        })
    }

    /// Whether a stable key shows that `record` is not the stored `node`.
    pub fn is_other_entity(&self, record: &Record, node: &Node) -> bool {
        let model = self.model;
        let gives_key = !record.node.is_blank()
            || record.text(&vocab::ID).is_some()
            || record.text(&vocab::SAME_AS).is_some()
            || record.text(&vocab::EXTERNAL_ID).is_some();
        // These are what their name says, whoever gives them a key.
        let is_identified_by_name = match model.kind_of(node) {
            Some(Kind::Policy) if is_placeholder(model.graph.describe(node)) => true,
            Some(Kind::Role | Kind::Policy) => model.is_permanent(node),
            Some(Kind::Team) => model.organization() == Some(node),
            kind => kind != Some(Kind::User),
        };
        if !gives_key || is_identified_by_name {
            return false;
        }
        let (stored, incoming) = (model.get_identity_keys(node), get_record_keys(record));
        match stored.compare(&incoming) {
            KeyMatch::Same => false,
            KeyMatch::Different => true,
            // The source that gave a user one IRI now gives another.
            KeyMatch::Undecided => {
                record.kind == Some(Kind::User)
                    && self.source.as_deref().is_some_and(|source| source != LOCAL)
                    && self.is_only_describer(node)
                    && stored.has_other_iri(&incoming)
            }
        }
    }

    /// Whether this write or an earlier one withdraws `holder`, whose name another entity takes.
    pub fn is_withdrawn(&self, holder: &Node) -> bool {
        let model = self.model;
        is_placeholder(model.graph.describe(holder))
            || model.get_deactivation(holder).is_withdrawal()
            || self.is_only_describer(holder)
            || (model.kind_of(holder) == Some(Kind::User) && self.is_describer(holder))
    }

    /// Whether the documents replace a statement that describes `node`.
    pub fn is_describer(&self, node: &Node) -> bool {
        self.source
            .as_ref()
            .is_some_and(|source| describes(get_statement(self.model, source, node)))
    }

    fn is_only_describer(&self, node: &Node) -> bool {
        let mut others =
            self.model.graphs.sources().filter(|(name, _)| Some(*name) != self.source.as_deref());
        self.is_describer(node) && !others.any(|(_, graph)| describes(graph.describe(node)))
    }

    /// The entity that had the record's name, if the record refers to it or still describes it by
    /// that name. Any other description takes the name.
    pub fn find_by_former_name(
        &self,
        record: &Record,
        is_reference: bool,
    ) -> Result<Option<&Node>, String> {
        let model = self.model;
        let Some((kind, name)) = record.kind.zip(record.name()) else { return Ok(None) };
        let node = model.by_former_name(kind, name).filter(|it| !self.is_other_entity(record, it));
        let Some(node) = node else { return Ok(None) };
        let is_still_used = self.source.as_ref().is_some_and(|source| {
            let earlier = get_statement(model, source, node).text(kind.name_property());
            earlier.is_some_and(|earlier| fold(earlier) == fold(name))
        });
        let emails = record.text(&vocab::EMAIL).zip(model.graph.describe(node).text(&vocab::EMAIL));
        let has_same_email = emails.map(|(given, stored)| fold(given) == fold(stored));
        if is_reference || has_same_email.unwrap_or(is_still_used) {
            return Ok(Some(node));
        }
        if has_same_email.is_none() && record.text(&vocab::DELETED) == Some("true") {
            return Err(format!(
                "{name:?} is a former name of {}; to deactivate that one, give its name or id",
                model.label(node)
            ));
        }
        Ok(None)
    }

    /// The user whom a whole statement describes under a new name and the same email, and with no
    /// key on either side.
    pub fn find_by_email(&self, record: &Record, records: &[Record]) -> Option<&Node> {
        let model = self.model;
        let email = record
            .text(&vocab::EMAIL)
            .filter(|_| self.source.is_some() && key(record).is_some())?;
        let user = model.by_key(&Key::new(Kind::User, email))?;
        let stored = model.graph.describe(user);
        let listed_names = self.user_names.get_or_init(|| {
            let users =
                records.iter().filter(|it| it.kind == Some(Kind::User) && it.reference.is_none());
            users.filter_map(Record::name).map(|name| fold(name).into_owned()).collect()
        });
        let is_match = stored.text(&vocab::EMAIL).is_some_and(|it| fold(it) == fold(email))
            && stored.text(&vocab::ID).is_some_and(|id| is_minted_id(user, id))
            && self.is_describer(user)
            && !listed_names.contains(&*fold(model.name_of(user)))
            && !self.is_other_entity(record, user);
        is_match.then_some(user)
    }
}

//! Keeps an import from making a second entity where its author meant one that exists.

use foldhash::{HashMap, HashSet};

use super::Mode;
use super::identity::key;
use crate::formats::read::{Record, Statements};
use crate::model::{Key, Kind, Model};
use crate::rdf::{Node, vocab};
use crate::util::names::fold;

/// Refuses an entity whose kind is a guess, if its name exists only under another kind.
pub fn refuse_wrong_guesses(model: &Model, statements: &mut Statements, mode: Mode) {
    let guessed = std::mem::take(&mut statements.pending.guessed_kinds);
    if guessed.is_empty() {
        return;
    }
    let is_guessed: HashSet<&Node> = guessed.iter().collect();
    let certain = statements.records.iter().filter(|record| !is_guessed.contains(&record.node));
    let given: HashSet<Key> = certain.filter_map(key).collect();
    let exists = |kind: Kind, name: &str| {
        let key = Key::new(kind, name);
        let stays = |node: &Node| mode != Mode::Replace || model.is_permanent(node);
        given.contains(&key) || model.by_key(&key).is_some_and(stays)
    };
    for node in &guessed {
        let Some(record) = statements.get(node) else { continue };
        let Some((kind, name)) = record.kind.zip(record.name()) else { continue };
        // Nobody mistakes the user "admin" for the role Admin, which has no email.
        let has_email = record.text(&vocab::EMAIL).is_some();
        let others: &[Kind] = if has_email {
            &[Kind::Team]
        } else {
            &[Kind::Role, Kind::Policy, Kind::User, Kind::Team]
        };
        let other = others.iter().find(|other| exists(**other, name));
        let Some(other) = other.filter(|_| kind != Kind::Asset && !exists(kind, name)) else {
            continue;
        };
        let cause = format!(
            "its fields suggest a new {kind}, but {name:?} is the name of a {other}; say which \
             kind is meant with --kind"
        );
        let place = record.place;
        statements.refuse(place, cause);
    }
}

/// Gives each user who comes from a directory the name of the user whom it signs in, if one exists.
pub fn match_principal_names(model: &Model, statements: &mut Statements, mode: Mode) {
    let listed = std::mem::take(&mut statements.pending.principal_names);
    if listed.is_empty() {
        return;
    }
    let users = Users::new(model, statements, &listed, mode);
    for (node, principal_name) in listed {
        let Some(at) = statements.positions.get(&node).copied() else { continue };
        let record = &mut statements.records[at];
        let Some(name) = record.name().filter(|name| !users.has_name(name)) else { continue };
        let email = record.text(&vocab::EMAIL).filter(|_| name == principal_name);
        let by_principal_name = users.name_for(&principal_name);
        match by_principal_name.clone().or_else(|| users.name_for(email?)) {
            Some(found) => rename(record, found, by_principal_name.is_some()),
            None if record.text(&vocab::DELETED) == Some("true") => {
                let local = principal_name.split('@').next().unwrap_or_default();
                if users.has_name(local) && !users.has_email(local) {
                    let cause = format!(
                        "{principal_name:?} is off, and may be the user {local:?}, who has no \
                         email to tell by; give that user one"
                    );
                    let place = record.place;
                    statements.refuse(place, cause);
                }
            }
            None => {}
        }
    }
}

/// A user who was found by email keeps it, or the next import would not find them.
fn rename(record: &mut Record, name: String, keeps_email: bool) {
    let is_dropped = |property: &Node| {
        *property == vocab::USER_NAME || (keeps_email && *property == vocab::EMAIL)
    };
    record.facts.retain(|fact| !is_dropped(&fact.predicate));
    record.stated.retain(|field| !is_dropped(field.property));
    record.add(vocab::USER_NAME.clone(), Node::text(name), record.place);
}

/// The users of the store and of the import's other documents.
struct Users<'a> {
    /// None if the import replaces the store.
    model: Option<&'a Model>,
    /// Whether each has an email, by folded name.
    given: HashMap<String, bool>,
    names_by_email: HashMap<String, String>,
}

impl<'a> Users<'a> {
    fn new(model: &'a Model, all: &Statements, listed: &[(Node, String)], mode: Mode) -> Self {
        let listed: HashSet<&Node> = listed.iter().map(|(node, _)| node).collect();
        let model = (mode != Mode::Replace).then_some(model);
        let (given, names_by_email) = Default::default();
        let mut users = Self { model, given, names_by_email };
        let is_other = |it: &&Record| it.kind == Some(Kind::User) && !listed.contains(&it.node);
        for record in all.records.iter().filter(is_other).filter(|it| it.reference.is_none()) {
            let (Some(name), email) = (record.name(), record.text(&vocab::EMAIL)) else { continue };
            *users.given.entry(fold(name).into_owned()).or_default() |= email.is_some();
            users.names_by_email.extend(email.map(|it| (fold(it).into_owned(), name.to_owned())));
        }
        users
    }

    fn stored(&self, handle: &str) -> Option<(&'a Model, &'a Node)> {
        Some((self.model?, self.model?.by_key(&Key::new(Kind::User, handle))?))
    }

    fn has_name(&self, name: &str) -> bool {
        self.given.contains_key(&*fold(name))
            || self
                .stored(name)
                .is_some_and(|(model, user)| fold(model.name_of(user)) == fold(name))
    }

    fn has_email(&self, name: &str) -> bool {
        let stored =
            |(model, user): (&Model, _)| model.graph.describe(user).text(&vocab::EMAIL).is_some();
        self.given.get(&*fold(name)) == Some(&true) || self.stored(name).is_some_and(stored)
    }

    fn name_for(&self, handle: &str) -> Option<String> {
        let stored = || self.stored(handle).map(|(model, user)| model.name_of(user).to_owned());
        self.names_by_email.get(&*fold(handle)).cloned().or_else(stored)
    }
}

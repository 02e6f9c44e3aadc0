//! Drafts what a JSON object states about an entity: each field present replaces that field.

use foldhash::HashSet;
use serde_json::Value;

use super::read_only::{check_echo, is_read_only};
use super::view::{default_flag, derived, unknown_field};
use super::{Entity, Object, input};
use crate::error::{Error, Problem, Result};
use crate::model::{Deactivation, Field, Key, Kind, Model, Shape, mint_id};
use crate::rdf::{Description, Node, vocab};
use crate::store::import::{replaced_rule, rule_iris};
use crate::store::write::{DraftPairs, set, value};
use crate::store::{Snapshot, SourceChange};

/// A draft, and what is wrong with the objects that went into it. A place is a path into JSON.
pub struct Drafter<'a> {
    snapshot: &'a Snapshot,
    model: &'a Model,
    draft: SourceChange,
    problems: Vec<Problem>,
}

impl<'a> Drafter<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        Self {
            snapshot,
            model: &snapshot.model,
            draft: SourceChange::default(),
            problems: Vec::new(),
        }
    }

    pub fn finish(self) -> Result<SourceChange> {
        if self.problems.is_empty() { Ok(self.draft) } else { Err(Error::Invalid(self.problems)) }
    }

    pub fn refuse(&mut self, place: &str, cause: impl Into<String>) {
        self.problems.push(Problem::new(cause).at(place));
    }

    fn accept<T>(&mut self, place: &str, result: Result<T, String>) -> Option<T> {
        result.map_err(|cause| self.refuse(place, cause)).ok()
    }

    pub fn create(&mut self, kind: Kind, object: &Object, place: &str) -> Node {
        let id = mint_id();
        let node = self.snapshot.minted_iri(kind, &id);
        self.draft.add(self.model, &node, &vocab::TYPE, kind.class());
        self.draft.add(self.model, &node, &vocab::ID, &Node::text(id));
        let known_problems = self.problems.len();
        self.update(&Entity { model: self.model, kind, node: node.clone() }, object, place);
        let has = |property| value(self.draft.pairs(self.model, &node), property).is_some();
        let lacking = match kind {
            _ if self.problems.len() > known_problems => None,
            Kind::Asset if !has(&vocab::RESOURCE_TYPE) || !has(kind.name_property()) => {
                Some(r#"an asset needs "resourceType" and "fullyQualifiedName""#.to_owned())
            }
            _ if !has(kind.name_property()) => Some(format!(r#"a {kind} needs a "name""#)),
            Kind::User if !has(&vocab::EMAIL) => Some(r#"a user needs an "email""#.to_owned()),
            Kind::Role if !has(&vocab::INCLUDES_POLICY) && !has(&vocab::HAS_RULE) => {
                Some(r#"a new role needs "policies" or "rules""#.to_owned())
            }
            _ => None,
        };
        lacking.into_iter().for_each(|cause| self.refuse(place, cause));
        node
    }

    /// Ends a lock-out that outlasted the hard delete of an earlier user like the new `user`.
    pub fn end_local_deactivation(&mut self, user: &Node) {
        self.draft.assertions.ended_causes.insert(user.clone(), Deactivation::local_causes());
    }

    /// Like an update, but it revives a deleted entity and fills in a placeholder, unless the
    /// object says that it still is one. A user is revived only by `"deleted": false`. A name in
    /// another letter case renames nothing.
    pub fn overwrite(&mut self, entity: &Entity, object: &Object, place: &str) {
        let mut object = object.clone();
        let is_deactivated = entity.kind == Kind::User && entity.is_deleted();
        let is_reference = object.keys().all(|key| key == "name" || key == "roles");
        for field in entity.kind.stored_fields() {
            let is_state =
                *field.property == vocab::DELETED || *field.property == vocab::PLACEHOLDER;
            let is_kept = is_deactivated && (*field.property == vocab::DELETED || is_reference);
            if is_state && is_kept && !object.contains_key(field.json) {
                continue;
            } else if is_state && object.get(field.json).is_none_or(|given| given == false) {
                object.shift_remove(field.json);
                if entity.description().is(field.property) {
                    set(self.draft.edit(self.model, &entity.node), field.property, None);
                }
            } else if field.property == entity.kind.name_property()
                || *field.property == vocab::RESOURCE_TYPE
            {
                object.shift_remove(field.json);
            }
        }
        self.update(entity, &object, place);
    }

    pub fn update(&mut self, entity: &Entity, object: &Object, place: &str) {
        let kind = entity.kind;
        for (key, given) in object {
            let place = format!("{place}.{key}");
            match kind.fields().iter().find(|field| field.json == key) {
                Some(field) if is_read_only(kind, field) => {
                    let checked = check_echo(entity, field, given, object);
                    self.accept(&place, checked);
                }
                Some(field) => self.field(entity, field, given, &place),
                None if derived(kind).any(|name| name == key) => {}
                None => self.refuse(&place, unknown_field(kind, key)),
            }
        }
    }

    fn field(&mut self, entity: &Entity, field: &Field, given: &Value, place: &str) {
        let Entity { model, kind, ref node } = *entity;
        let stored: HashSet<&Node> = entity.values(field).into_iter().collect();
        // What an import stored may be more than a write would accept, and can be sent back.
        if !stored.is_empty() && entity.field(field).as_ref() == Some(given) {
            return;
        }
        let Some(items) = self.accept(place, input::items(field, given, place)) else { return };
        if items.is_empty() && (field.required || *field.property == vocab::EMAIL) {
            if !stored.is_empty() {
                self.refuse(place, format!("{} cannot do without it", kind.with_article()));
            }
            return;
        }
        let mut wanted: HashSet<Node> = HashSet::default();
        for (item, place) in items {
            let found = match field.targets() {
                [] => input::literal(model, field, item),
                [Kind::Rule] => self.rule(entity, item, &place, &wanted),
                kinds => input::referred(model, kinds, item, |target| stored.contains(target)),
            };
            wanted.extend(self.accept(&place, found));
        }
        if let Shape::Boolean = field.shape {
            let flag =
                |node: Option<&Node>| node.map_or(default_flag(field), |n| n.value() == "true");
            if flag(wanted.iter().next()) == flag(stored.iter().next().copied()) {
                return;
            }
        }
        let removed: Vec<&Node> = stored.iter().copied().filter(|n| !wanted.contains(*n)).collect();
        if field.property == kind.name_property()
            && !removed.is_empty()
            && (model.is_system_role(node) || model.is_permanent(node))
        {
            return self.refuse(place, format!("a system {kind} cannot be renamed"));
        }
        if field.inverse {
            for holder in removed {
                self.draft.remove(model, holder, field.property, node);
            }
            for holder in wanted.iter().filter(|holder| !stored.contains(holder)) {
                self.draft.add(model, holder, field.property, node);
            }
        } else {
            // New text replaces the translation that was shown, and leaves the others.
            let shown = entity.description().preferred(field.property);
            let keeps_translations = field.is_translatable() && !wanted.is_empty();
            let is_replaced =
                |o: &Node| if keeps_translations { Some(o) == shown } else { stored.contains(o) };
            let pairs = self.draft.edit(model, node);
            pairs.retain(|(p, o)| p != field.property || !is_replaced(o));
            pairs.extend(wanted.into_iter().map(|value| (field.property.clone(), value)));
        }
    }

    /// Drafts a rule in place of the holder's rule of that name, unless another holder shares it.
    fn rule(
        &mut self,
        holder: &Entity,
        given: &Value,
        place: &str,
        taken: &HashSet<Node>,
    ) -> Result<Node, String> {
        let model = self.model;
        let content =
            self.rule_content(given.as_object().ok_or("a rule must be an object")?, place);
        let name = content.text(&vocab::RULE_NAME).unwrap_or("rule");
        let content = with_translations(model, &holder.node, name, &content);
        let stored = replaced_rule(model, &holder.node, name, &content)
            .filter(|rule| !taken.contains(*rule));
        // The holder's own IRI may be someone else's to answer for, so its URL here is used.
        let id = value(self.draft.pairs(model, &holder.node), &vocab::ID).map(Node::value);
        let document = self.snapshot.minted_iri(holder.kind, id.unwrap_or_default());
        let is_unused = |iri: &Node| self.draft.pairs(model, iri).is_empty();
        let node =
            stored.cloned().or_else(|| rule_iris(self.snapshot, &document, name).find(is_unused));
        let node = node.ok_or("no IRI is free for this rule")?;
        let pairs = self.draft.edit(model, &node);
        if pairs.is_empty() {
            pairs.push((vocab::TYPE.clone(), Kind::Rule.class().clone()));
        }
        pairs.retain(|(predicate, _)| vocab::local_name(predicate).is_none());
        pairs.extend_from_slice(content.pairs());
        Ok(node)
    }

    fn rule_content(&mut self, object: &Object, place: &str) -> Description {
        let mut pairs = DraftPairs::new();
        for key in object.keys().filter(|key| Kind::Rule.fields().iter().all(|f| f.json != *key)) {
            self.refuse(&format!("{place}.{key}"), unknown_field(Kind::Rule, key));
        }
        for field in Kind::Rule.fields() {
            let given = object.get(field.json).unwrap_or(&Value::Null);
            let is_blank = given.as_str().is_some_and(|text| text.trim().is_empty());
            if is_blank && matches!(field.shape, Shape::Condition) {
                continue;
            }
            let inner = format!("{place}.{}", field.json);
            let Some(items) = self.accept(&inner, input::items(field, given, &inner)) else {
                continue;
            };
            if field.required && items.is_empty() {
                self.refuse(place, format!("a rule needs {:?}", field.json));
            }
            for (item, place) in items {
                let stored = self.accept(&place, input::literal(self.model, field, item));
                pairs.extend(stored.map(|stored| (field.property.clone(), stored)));
            }
        }
        Description::new(pairs)
    }
}

/// A rule's content, with the stored translations of a description that was sent back unchanged.
fn with_translations(
    model: &Model,
    holder: &Node,
    name: &str,
    content: &Description,
) -> Description {
    let mut rules = model.graph.objects(holder, &vocab::HAS_RULE);
    let stored = rules.find(|rule| model.name_of(rule) == name).map(|it| model.graph.describe(it));
    let text = content.text(&vocab::DESCRIPTION);
    let Some(stored) = stored.filter(|it| it.text(&vocab::DESCRIPTION) == text) else {
        return content.clone();
    };
    let others = content.pairs().iter().filter(|(property, _)| *property != vocab::DESCRIPTION);
    Description::new(others.chain(stored.with(&vocab::DESCRIPTION)).cloned().collect())
}

/// An object to create or overwrite from. An asset may give `type` and `name` for short.
pub fn stated(kind: Kind, body: &Value) -> Result<Object, String> {
    let mut object = body
        .as_object()
        .ok_or_else(|| format!("{} must be a JSON object", kind.with_article()))?
        .clone();
    for (short, full) in [("type", "resourceType"), ("name", "fullyQualifiedName")] {
        if kind == Kind::Asset
            && !object.contains_key(full)
            && let Some(given) = object.shift_remove(short)
        {
            object.insert(full.to_owned(), given);
        }
    }
    input::refuse_nulls(kind, &object)?;
    Ok(object)
}

/// The stored entity that has the name which an object states.
pub fn namesake<'a>(model: &'a Model, kind: Kind, object: &Object) -> Option<Entity<'a>> {
    let text = |key: &str| object.get(key)?.as_str().map(str::trim);
    let key = match kind {
        Kind::Asset => Key::asset(text("resourceType")?, text("fullyQualifiedName")?),
        _ => Key::new(kind, text("name")?),
    };
    let entity = Entity { model, kind, node: model.by_key(&key)?.clone() };
    // A user's email or id leads to the user too, but is not the name.
    (Key::of(kind, entity.description()) == Some(key)).then_some(entity)
}

//! The rules that every stored revision keeps. Only what a change touches is looked at.

use std::sync::{Arc, LazyLock};

use foldhash::HashSet;

use super::{
    ALL_TYPES, Field, Key, Kind, Model, Shape, cycles, is_built_in, ontology, stored_form,
    uniqueness,
};
use crate::rdf::vocab::short;
use crate::rdf::{ChangeSet, Description, Node, Triple, vocab};
use crate::util::names::{fold, suggestion};
use crate::util::parallel::in_parallel;

/// The specification's bound, and OpenMetadata's.
const MAX_ROLE_NAME: usize = 128;
const MAX_MIRRORED_ROLE_NAME: usize = 256;
const NODES_PER_TASK: usize = 5_000;

/// A rule of the model that a node breaks.
#[derive(PartialEq, Eq)]
pub struct Fault {
    pub subject: Node,
    /// The property and value at fault, as far as there are any.
    pub predicate: Option<Node>,
    pub object: Option<Node>,
    pub cause: String,
    /// The node is sound in itself, but clashes with another.
    pub is_conflict: bool,
    /// The triples of other subjects that have a part in it.
    pub related: Vec<Triple>,
}

impl Fault {
    pub fn new(subject: &Node, cause: impl Into<String>) -> Self {
        let (subject, cause) = (subject.clone(), cause.into());
        Self {
            subject,
            predicate: None,
            object: None,
            cause,
            is_conflict: false,
            related: Vec::new(),
        }
    }

    pub fn about(triple: &Triple, cause: String) -> Self {
        let (predicate, object) = (Some(triple.predicate.clone()), Some(triple.object.clone()));
        Self { predicate, object, ..Self::new(&triple.subject, cause) }
    }
}

/// One step from a valid model to the next.
pub struct Step<'a> {
    pub before: &'a Model,
    pub after: &'a Model,
    pub changes: &'a ChangeSet,
    pub touched: &'a [Node],
}

/// Everything that is wrong after `step`.
pub fn faults(step: &Step) -> Vec<Fault> {
    let mut validator = Validator { model: step.after, faults: Vec::new() };
    let mut nodes: Vec<&Node> = step.touched.iter().collect();
    for node in step.touched {
        validator.permanence(step.before, node);
        if step.before.kind_of(node).is_some_and(|kind| step.after.kind_of(node) != Some(kind)) {
            nodes.extend(step.after.graph.inbound(node).map(|(subject, _, _)| subject));
        }
        if step.after.kind_of(node) == Some(Kind::Rule) {
            nodes.extend(step.after.graph.subjects(&vocab::HAS_RULE, node));
        }
    }
    if !Arc::ptr_eq(&step.before.operations, &step.after.operations) {
        nodes.extend(step.after.all(Kind::Rule));
    }
    // Deduplicate without sorting: allocation order has better cache locality.
    let mut seen = HashSet::default();
    nodes.retain(|node| seen.insert(*node));
    let found = in_parallel(&nodes.chunks(NODES_PER_TASK).collect::<Vec<_>>(), |nodes| {
        let mut validator = Validator { model: step.after, faults: Vec::new() };
        for node in *nodes {
            validator.node_since(step.before, node);
            validator.faults.extend(uniqueness::duplicates(step, node));
        }
        validator.faults
    });
    validator.faults.extend(found.into_iter().flatten());
    validator.faults.extend(uniqueness::shadows(step));
    if step.changes.added.iter().any(|triple| triple.predicate == vocab::HAS_PARENT) {
        validator.team_cycles();
    }
    validator.faults
}

/// The roles that `step` names against the specification. OpenMetadata does not follow that
/// rule, so it is only for roles that are named here.
pub fn misnamed_roles<'a>(step: &'a Step) -> impl Iterator<Item = Fault> + 'a {
    let names = step.changes.added.iter().filter(|triple| triple.predicate == vocab::ROLE_NAME);
    names.filter(|triple| triple.object.value() != triple.subject.value()).filter_map(|triple| {
        let name = triple.object.value();
        let cause = if name.contains('.') {
            "a role's name cannot have a dot".to_owned()
        } else if name.chars().count() > MAX_ROLE_NAME {
            format!("a role's name cannot pass {MAX_ROLE_NAME} characters")
        } else {
            return None;
        };
        Some(Fault::about(triple, cause))
    })
}

/// Whether a property bears on access, so that it must never sit where it would be ignored.
pub fn bears_on_access(property: &Node) -> bool {
    static PROPERTIES: LazyLock<HashSet<&Node>> = LazyLock::new(|| {
        let decides = |field: &&Field| {
            use Shape::*;
            !matches!(field.shape, Text | Label | Uuid | Json | Version | Timestamp)
        };
        let fields = Kind::ALL.into_iter().flat_map(Kind::stored_fields).filter(decides);
        let inferred = [&vocab::ASSIGNED_TO, &vocab::EFFECTIVE_ROLE, &vocab::EFFECTIVE_TEAM];
        let others = inferred.into_iter().chain([&vocab::COVERS_IN_DENY]).map(|node| &**node);
        fields.map(|field| field.property).chain(others).collect()
    });
    PROPERTIES.contains(property)
}

struct Validator<'a> {
    model: &'a Model,
    faults: Vec<Fault>,
}

impl Validator<'_> {
    fn fault(&mut self, subject: &Node, predicate: Option<&Node>, cause: String) -> &mut Fault {
        self.faults.push_mut(Fault { predicate: predicate.cloned(), ..Fault::new(subject, cause) })
    }

    /// Finds the faults that a node did not have `before`. An older store may hold what is now
    /// refused, and that must not block other writes.
    fn node_since(&mut self, before: &Model, node: &Node) {
        let known = self.faults.len();
        self.node(node);
        if self.faults.len() > known && !before.graph.describe(node).is_empty() {
            let mut earlier = Validator { model: before, faults: Vec::new() };
            earlier.node(node);
            let found = self.faults.split_off(known);
            self.faults.extend(found.into_iter().filter(|fault| !earlier.faults.contains(fault)));
        }
    }

    fn node(&mut self, node: &Node) {
        let description = self.model.graph.describe(node);
        let mut kinds = self.model.classes.kinds(description);
        let Some(kind) = kinds.next() else { return self.other_node(node, description) };
        if let Some(other) = kinds.find(|other| *other != kind) {
            let cause = format!("it is both {} and {}", kind.with_article(), other.with_article());
            self.fault(node, Some(&vocab::TYPE), cause);
            return;
        }
        if node.is_blank() || !ontology().describe(node).is_empty() {
            self.fault(node, None, format!("{} needs an IRI of its own", kind.with_article()));
            return;
        }
        for field in kind.stored_fields() {
            self.field(node, kind, field, description);
        }
        self.stray_properties(node, kind, description);
        self.kind_constraints(node, kind, description);
    }

    /// A built-in operation, or a node of another vocabulary.
    fn other_node(&mut self, node: &Node, description: &Description) {
        for (property, value) in description.pairs() {
            let cause = if is_built_in(node) && vocab::local_name(property).is_some() {
                let is_declared = self.model.entry(value).is_some_and(|e| e.0 == Kind::Operation);
                if *property == vocab::COVERS && is_declared && *node != vocab::ALL {
                    continue;
                }
                "a built-in operation cannot change, other than to cover a declared one".to_owned()
            } else if bears_on_access(property) {
                format!(
                    "it has {} but is no role, policy, rule, user, team or asset",
                    short(property)
                )
            } else {
                continue;
            };
            self.fault(node, Some(property), cause);
        }
    }

    fn field(&mut self, node: &Node, kind: Kind, field: &Field, description: &Description) {
        let values = description.objects(field.property);
        if field.required && values.len() == 0 {
            let cause = format!(
                "{} needs {:?} ({})",
                kind.with_article(),
                field.json,
                short(field.property)
            );
            self.fault(node, None, cause);
        }
        let is_one_per_language = || {
            let mut languages = HashSet::default();
            field.is_translatable() && values.clone().all(|it| languages.insert(it.language()))
        };
        if !field.many && values.len() > 1 && !is_one_per_language() {
            let mut listed: Vec<String> = values.clone().map(short).collect();
            listed.sort();
            let cause = format!("{} takes one value, but has {}", field.json, listed.join(" and "));
            self.fault(node, Some(field.property), cause);
        }
        for value in values.filter(|value| !field.is_translation(value)) {
            if let Err(cause) = self.value(field, value) {
                let cause = format!("{}: {cause}", field.json);
                self.fault(node, Some(field.property), cause).object = Some(value.clone());
            }
        }
    }

    fn value(&self, field: &Field, value: &Node) -> Result<(), String> {
        let stored = stored_form(field.shape, value)?;
        // Earlier releases did not know the type `column`, and stored it in any letter case.
        let is_older_spelling = matches!(field.shape, Shape::ResourceType)
            && stored.value() == "column"
            && value.is_text()
            && value.value().eq_ignore_ascii_case("column");
        if stored != *value && !is_older_spelling {
            return Err(format!("write {} as {}", short(value), short(&stored)));
        }
        match field.shape {
            Shape::OperationName => {
                let operations = &self.model.operations;
                let id = operations.find(value.value());
                id.map(drop).ok_or_else(|| operations.unknown(value.value()))
            }
            Shape::Link(kinds) => self.link(kinds, value),
            _ => Ok(()),
        }
    }

    fn link(&self, kinds: &[Kind], target: &Node) -> Result<(), String> {
        match self.model.kind_of(target) {
            Some(Kind::Operation) if is_never_covered(target) => {
                Err(format!("{} cannot be covered: a rule must list it by name", short(target)))
            }
            Some(kind) if kinds.contains(&kind) => Ok(()),
            Some(_) => Err(format!("{} is not {}", self.model.label(target), Kind::one_of(kinds))),
            None if target.is_literal() => Err(format!(
                "{} is text, where the IRI of {} belongs",
                short(target),
                Kind::one_of(kinds)
            )),
            None if target.is_blank() => {
                Err(format!("a blank node does not describe {}", Kind::one_of(kinds)))
            }
            None => Err(format!("no {} {} is described", Kind::either(kinds), short(target))),
        }
    }

    fn stray_properties(&mut self, node: &Node, kind: Kind, description: &Description) {
        for group in description.pairs().chunk_by(|a, b| a.0 == b.0) {
            let property = &group[0].0;
            // On a rule, a misspelt condition would widen an Allow.
            let matters = bears_on_access(property)
                || (kind == Kind::Rule && vocab::local_name(property).is_some());
            if matters && kind.stored_field(property).is_none() {
                self.fault(node, Some(property), unknown_property(kind, property));
            }
        }
    }

    fn kind_constraints(&mut self, node: &Node, kind: Kind, description: &Description) {
        let model = self.model;
        let name = description.text(kind.name_property()).unwrap_or_default();
        let is_named = name != node.value();
        let resource_type = description.text(&vocab::RESOURCE_TYPE).unwrap_or_default();
        let (property, cause): (&Node, String) = match kind {
            Kind::Role if is_named && name.chars().count() > MAX_MIRRORED_ROLE_NAME => (
                &vocab::ROLE_NAME,
                format!("a role's name cannot pass {MAX_MIRRORED_ROLE_NAME} characters"),
            ),
            Kind::Role | Kind::Policy => {
                let mut seen = HashSet::default();
                let rules = description.objects(&vocab::HAS_RULE);
                let mut names = rules.map(|rule| model.name_of(rule));
                let Some(twice) = names.find(|name| !seen.insert(fold(name))) else { return };
                (&vocab::HAS_RULE, format!("it has two different rules named {twice:?}"))
            }
            Kind::Rule if model.graph.subjects(&vocab::HAS_RULE, node).next().is_none() => {
                (&vocab::RULE_NAME, "no role or policy has this rule".to_owned())
            }
            Kind::Team if model.organization() == Some(node) => {
                let Some(parent) = description.object(&vocab::HAS_PARENT) else { return };
                let parent = model.label(parent);
                (
                    &vocab::HAS_PARENT,
                    format!("it is above every team, so under {parent} is a cycle"),
                )
            }
            Kind::Asset
                if resource_type == ALL_TYPES
                    || Kind::of_resource_type(resource_type) != Kind::Asset =>
            {
                (&vocab::RESOURCE_TYPE, format!("{resource_type:?} is not a type of asset"))
            }
            Kind::Operation => {
                let operations = &model.operations;
                let is_taken = operations.all().iter().any(|operation| {
                    is_built_in(&operation.node) && fold(&operation.name) == fold(name)
                });
                if !is_taken && fold(name) != "editowners" {
                    return;
                }
                (&vocab::OPERATION_NAME, "a built-in operation has this name".to_owned())
            }
            _ => return,
        };
        self.fault(node, Some(property), cause);
    }

    fn permanence(&mut self, before: &Model, node: &Node) {
        let Some((kind, description)) = before.entry(node) else { return };
        if !before.is_permanent(node) {
            return;
        }
        // The first import may put a definition of its own, with another IRI, under the name.
        let replacement = Key::of(kind, description).and_then(|key| self.model.by_key(&key));
        if replacement
            .is_none_or(|replacement| self.model.graph.describe(replacement).is(&vocab::DELETED))
        {
            self.fault(node, None, format!("a system {kind} cannot be deleted or renamed"));
        }
    }

    fn team_cycles(&mut self) {
        for cycle in cycles::of_teams(self.model) {
            let names: Vec<&str> = cycle.iter().map(|team| self.model.name_of(team)).collect();
            let cause = format!("the teams form a cycle: {}", names.join(" is under "));
            let links = cycle.windows(2).map(|it| Triple::new(it[0], &vocab::HAS_PARENT, it[1]));
            self.fault(cycle[0], Some(&vocab::HAS_PARENT), cause).related = links.collect();
        }
    }
}

/// `All` covers every declared operation, so covering one of these would put it within `All`.
fn is_never_covered(operation: &Node) -> bool {
    is_built_in(operation)
        && *operation != vocab::ALL
        && !ontology().contains(&vocab::ALL, &vocab::COVERS, operation)
}

/// Says that a kind has no such property, and which one may have been meant.
pub fn unknown_property(kind: Kind, property: &Node) -> String {
    let names = |field: &'static Field| [vocab::local_name(field.property), Some(field.json)];
    let known = kind.stored_fields().flat_map(names).flatten();
    let hint = suggestion(vocab::local_name(property).unwrap_or_default(), known);
    format!("{} has no property {}{hint}", kind.with_article(), short(property))
}

//! Lays the entailed `om:` facts over the stated ones, as if they had been stated too.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::Descriptions;
use super::closure::Closure;
use crate::error::Problem;
use crate::model::placeholder::{self, is_placeholder};
use crate::model::{
    Field, Kind, Model, Reasoning, bears_on_access, derive_entailed_id, in_force_form, is_managed,
};
use crate::rdf::{ChangeSet, Description, Node, Triple, vocab};
use crate::store::write::{DraftPairs, set, value};

pub struct Overlay<'a> {
    closure: &'a Closure<'a>,
    model: &'a Model,
    /// What is now entailed in our vocabulary, of the subjects for which that changes.
    entailed: HashMap<&'a Node, HashSet<&'a Triple>>,
    withdrawn: HashSet<&'a Triple>,
    /// The entities of this write, by the other IRIs that they keep.
    aliases: HashMap<&'a Node, &'a Node>,
    /// Nodes that gain an entailed tag, but are no entities.
    tagged: Vec<Node>,
    warnings: Vec<Problem>,
}

impl<'a> Overlay<'a> {
    pub fn new(closure: &'a Closure<'a>, changes: &'a ChangeSet) -> Self {
        let is_ours = |it: &&Triple| Reasoning::is_ours(&it.predicate, &it.object);
        let mut entailed: HashMap<_, HashSet<_>> = HashMap::default();
        for triple in changes.added.iter().filter(is_ours) {
            entailed.entry(&triple.subject).or_default().insert(triple);
        }
        let entities =
            closure.descriptions.iter().filter(|it| closure.classes.kinds(it.1).next().is_some());
        let aliases = entities
            .flat_map(|(node, it)| it.objects(&vocab::SAME_AS).map(move |alias| (alias, node)));
        Self {
            closure,
            model: closure.model,
            entailed,
            withdrawn: changes.removed.iter().filter(is_ours).collect(),
            aliases: aliases.collect(),
            tagged: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// What is in force of each subject that may differ, and those of which that is more than is stated.
    pub fn describe_all(&mut self) -> (Descriptions, HashSet<Node>) {
        let mut all = Descriptions::default();
        for node in self.affected() {
            let description = self.describe(&node);
            all.insert(node, description);
        }
        let leavers = all.iter().filter(|(node, now)| self.is_leaver(node, now, &all));
        let stand_ins: Vec<_> =
            leavers.map(|(node, now)| (node.clone(), now.pairs().to_vec())).collect();
        for (node, pairs) in stand_ins {
            let description = self.stand_in(&node, pairs);
            all.insert(node, description);
        }
        let extended = all
            .iter()
            .filter(|(node, now)| now.pairs().len() > self.closure.stated(node).pairs().len());
        let extended = extended.map(|it| it.0.clone()).collect();
        (all, extended)
    }

    pub fn warnings(mut self) -> Vec<Problem> {
        if let Some(first) = self.tagged.iter().min_by_key(|it| it.sort_key()) {
            let cause = format!(
                "a tag is entailed for it, but it is no asset or other entity, so that has no effect (nodes like it: {})",
                self.tagged.len()
            );
            self.warnings.push(Problem::new(cause).about(vocab::short(first)));
        }
        self.warnings.sort();
        self.warnings
    }

    fn affected(&self) -> HashSet<Node> {
        let (closure, reasoning) = (self.closure, &self.model.reasoning);
        let mut nodes: HashSet<&Node> =
            closure.descriptions.keys().chain(self.entailed.keys().copied()).collect();
        nodes.extend(
            self.withdrawn
                .iter()
                .flat_map(|it| [&it.subject, &it.object])
                .filter(|it| !it.is_literal()),
        );
        if closure.is_afresh || !Arc::ptr_eq(&closure.classes, &self.model.classes) {
            nodes.extend(
                reasoning.graphs().iter().flat_map(|it| it.1.descriptions()).map(|it| it.0),
            );
        }
        for (node, now) in closure.descriptions.iter().filter(|_| reasoning.is_on()) {
            let before = self.model.stated.describe(node);
            // A stand-in goes with the last link to it.
            let unlinked = before.without(now).map(|it| &it.1);
            nodes.extend(unlinked.filter(|it| is_placeholder(reasoning.in_force.describe(it))));
            if [&vocab::SAME_AS, &vocab::TYPE].iter().any(|it| before.with(it) != now.with(it)) {
                let aliases = before.objects(&vocab::SAME_AS).chain(now.objects(&vocab::SAME_AS));
                for alias in aliases {
                    let links = Kind::ALL
                        .into_iter()
                        .flat_map(Kind::stored_fields)
                        .filter(|it| !it.targets().is_empty());
                    nodes.extend(
                        links.flat_map(|it| reasoning.closure.subjects(it.property, alias)),
                    );
                    nodes.insert(alias);
                }
            }
        }
        let entities: Vec<&Node> = nodes.iter().map(|node| self.resolve(node)).collect();
        nodes.into_iter().chain(entities).cloned().collect()
    }

    fn stated_kind(&self, node: &Node) -> Option<Kind> {
        self.closure.classes.kinds(self.closure.stated(node)).next()
    }

    /// The stated entity that keeps `node` as another IRI, or else `node` itself.
    fn resolve<'b>(&'b self, node: &'b Node) -> &'b Node {
        let keeps_it = |entity: &&Node| {
            self.closure.stated(entity).contains(&vocab::SAME_AS, node)
                && self.stated_kind(entity).is_some()
        };
        let stored = || self.model.stated.subjects(&vocab::SAME_AS, node).find(keeps_it);
        let entity = self.aliases.get(node).copied().or_else(stored);
        entity.filter(|_| self.stated_kind(node).is_none()).unwrap_or(node)
    }

    /// The pairs in our vocabulary that are entailed of a node, under any of its IRIs.
    fn entailed_pairs(&self, node: &Node) -> DraftPairs {
        let aliases = self.closure.stated(node).objects(&vocab::SAME_AS);
        let mut pairs = DraftPairs::new();
        for iri in [node].into_iter().chain(aliases) {
            let stored = self.model.reasoning.closure.describe(iri).pairs().iter();
            let kept = stored.filter(|(p, o)| {
                Reasoning::is_ours(p, o) && !self.withdrawn.contains(&Triple::new(iri, p, o))
            });
            let added = self.entailed.get(iri).into_iter().flatten();
            let own: DraftPairs = kept
                .cloned()
                .chain(added.map(|it| (it.predicate.clone(), it.object.clone())))
                .collect();
            if !own.is_empty() && self.resolve(iri) == node {
                pairs.extend(own);
            }
        }
        pairs
    }

    fn describe(&mut self, node: &Node) -> Description {
        let (stated, entailed) =
            (self.closure.stated(node), Description::new(self.entailed_pairs(node)));
        if entailed.is_empty() {
            return stated.clone();
        }
        let classes = &self.closure.classes;
        let kind = classes.kinds(stated).chain(classes.kinds(&entailed)).next();
        let mut pairs = stated.pairs().to_vec();
        let is_new_kind = |class: &Node| !classes.kinds(stated).any(|it| it.class() == class);
        pairs.extend(entailed.with(&vocab::TYPE).iter().filter(|it| is_new_kind(&it.1)).cloned());
        for group in entailed.pairs().chunk_by(|a, b| a.0 == b.0) {
            let property = &group[0].0;
            if kind.is_none() && *property == vocab::HAS_TAG {
                self.tagged.extend(self.entailed.contains_key(node).then(|| node.clone()));
                continue;
            }
            let field = kind.and_then(|kind| kind.stored_field(property));
            let forms = chosen(field, stated, group)
                .filter_map(|pair| in_force_form(self.model, kind, pair));
            let forms =
                forms.filter(|(property, _)| !node.is_literal() || bears_on_access(property));
            pairs.extend(
                forms.map(
                    |(p, o)| if o.is_literal() { (p, o) } else { (p, self.resolve(&o).clone()) },
                ),
            );
        }
        if let Some(kind) = kind.filter(|kind| kind.is_entity() && self.stated_kind(node).is_none())
        {
            self.complete_entity(node, kind, &mut pairs);
        }
        Description::new(pairs)
    }

    fn complete_entity(&mut self, node: &Node, kind: Kind, pairs: &mut DraftPairs) {
        if value(pairs, &vocab::ID).is_none() {
            pairs.push((vocab::ID.clone(), Node::text(derive_entailed_id(node))));
        }
        if value(pairs, kind.name_property()).is_some() {
            return;
        }
        placeholder::remove_name(node, kind, pairs);
        if kind == Kind::User {
            set(pairs, &vocab::DELETED, Some(Node::boolean(true)));
        }
        if !is_placeholder(self.model.graph.describe(node)) {
            let cause = format!(
                "the {kind} {node} is entailed without a name, so it is a placeholder called by its IRI"
            );
            self.warnings.push(Problem::new(cause));
        }
    }

    /// Whether a user is no longer entailed, while something in our vocabulary still speaks of them.
    fn is_leaver(&self, node: &Node, now: &Description, all: &Descriptions) -> bool {
        if !self.model.is_entailed(node, &vocab::TYPE, &vocab::USER)
            || self.closure.classes.kinds(now).next().is_some()
        {
            return false;
        }
        let mut links = self.model.graph.inbound(node).filter(|it| bears_on_access(it.1));
        now.pairs().iter().any(|(property, _)| bears_on_access(property))
            || links.any(|(s, p, o)| all.get(s).is_none_or(|it| it.contains(p, o)))
    }

    /// Refusing the write instead would leave the user with their access.
    fn stand_in(&self, node: &Node, mut pairs: DraftPairs) -> Description {
        let stored = self.model.graph.describe(node);
        pairs.push((vocab::TYPE.clone(), vocab::USER.clone()));
        if value(&pairs, &vocab::USER_NAME).is_none() {
            pairs.extend_from_slice(stored.with(&vocab::USER_NAME));
        }
        pairs.extend(stored.pairs().iter().filter(|it| is_managed(&it.0)).cloned());
        placeholder::mark(&mut pairs);
        set(&mut pairs, &vocab::DELETED, Some(Node::boolean(true)));
        Description::new(pairs)
    }
}

/// The entailed values of one property that count. Validation refuses two that are left of a field
/// that takes one.
fn chosen<'a>(
    field: Option<&Field>,
    stated: &Description,
    entailed: &'a [(Node, Node)],
) -> impl Iterator<Item = &'a (Node, Node)> + use<'a> {
    let mut values: Vec<&(Node, Node)> = entailed.iter().collect();
    if let Some(field) = field.filter(|it| !it.many) {
        let given = || stated.objects(field.property);
        if field.is_translatable() || *field.property == vocab::EXTENSION {
            // These bear on neither access nor identity, so a second value is no reason to refuse.
            values.retain(|it| given().all(|stated| stated.language() != it.1.language()));
            values.sort_by_key(|it| (it.1.language(), it.1.value()));
            values.dedup_by_key(|it| it.1.language());
        } else if !bears_on_access(field.property) {
            let all = Description::new(
                stated.with(field.property).iter().chain(entailed).cloned().collect(),
            );
            let language = all.preferred(field.property).and_then(Node::language);
            values.retain(|it| it.1.language() == language);
        }
    }
    values.into_iter()
}

//! The inferred graph, kept up from each change: what the store computes, and what axioms entail.

use foldhash::{HashMap, HashSet};

use super::{Kind, Model, Step, ontology};
use crate::rdf::{ChangeSet, Description, Graph, Node, extension_members, vocab};

/// The inferred triples after `step`, given those before it. None of them is also stated.
pub fn infer(inferred: &Graph, step: &Step) -> Graph {
    let mut inference = Inference { model: step.after, supertypes: HashMap::default() };
    let mut changes = ChangeSet::default();
    for subject in inferred_subjects(step) {
        changes.record(subject, inferred.describe(subject), &inference.describe(subject));
    }
    inferred.changed(&changes)
}

/// The subjects whose stated or inferred triples may differ after `step`, each once.
pub fn inferred_subjects<'a>(step: &Step<'a>) -> impl Iterator<Item = &'a Node> + use<'a> {
    let mut others = affected_users(step);
    others.insert(&vocab::ALL);
    others
        .extend(step.after.reasoning.subjects_changed_since(&step.before.reasoning, step.changes));
    step.touched.iter().for_each(|node| _ = others.remove(node));
    step.touched.iter().chain(others)
}

/// The users whose teams or roles may differ after `step`, though their own triples may not.
fn affected_users<'a>(step: &Step<'a>) -> HashSet<&'a Node> {
    let Step { before, after, .. } = *step;
    let graph = &after.graph;
    let mut users = HashSet::default();
    let mut teams = Vec::new();
    for triple in step.changes.triples() {
        if triple.predicate == vocab::ASSIGNED_TO_USER {
            users.insert(&triple.object);
        } else if triple.predicate == vocab::ASSIGNED_TO_TEAM {
            teams.push(&triple.object);
        } else if triple.predicate == vocab::HAS_PARENT {
            teams.push(&triple.subject);
        }
    }
    for node in step.touched {
        let kind = after.kind_of(node).or_else(|| before.kind_of(node));
        if matches!(kind, Some(Kind::Role | Kind::Team))
            && before.is_live(node) != after.is_live(node)
        {
            users.extend(graph.objects(node, &vocab::ASSIGNED_TO_USER));
            teams.extend(graph.objects(node, &vocab::ASSIGNED_TO_TEAM));
            teams.push(node);
        }
    }
    users.extend(step.descendants(teams).users);
    users
}

struct Inference<'a> {
    model: &'a Model,
    supertypes: HashMap<&'a Node, Vec<&'a Node>>,
}

impl<'a> Inference<'a> {
    fn describe(&mut self, node: &Node) -> Description {
        let model = self.model;
        let stored = model.graph.describe(node);
        let stated = if model.reasoning.is_on() { model.stated.describe(node) } else { stored };
        let mut pairs = Vec::new();
        let mut add = |predicate: &Node, object: &Node| {
            if !stated.contains(predicate, object) && !ontology().contains(node, predicate, object)
            {
                pairs.push((predicate.clone(), object.clone()));
            }
        };
        model.reasoning.shown(node).for_each(|(predicate, object)| add(predicate, object));
        for class in stored.objects(&vocab::TYPE) {
            let above = || model.classes.with_ancestors([class].into_iter());
            for supertype in self.supertypes.entry(class).or_insert_with(above) {
                add(&vocab::TYPE, supertype);
            }
        }
        let kind = model.classes.kinds(stored).next();
        match kind {
            Some(Kind::Role) => {
                for property in [&vocab::ASSIGNED_TO_USER, &vocab::ASSIGNED_TO_TEAM] {
                    stored.objects(property).for_each(|holder| add(&vocab::ASSIGNED_TO, holder));
                }
            }
            Some(Kind::User) => {
                let effective = model.effective_memberships(node);
                effective.teams.iter().for_each(|team| add(&vocab::EFFECTIVE_TEAM, team));
                effective.roles.iter().for_each(|role| add(&vocab::EFFECTIVE_ROLE, role));
            }
            None if *node == vocab::ALL => {
                model.all(Kind::Operation).for_each(|declared| add(&vocab::COVERS, declared));
            }
            _ => {}
        }
        if let Some(json) = stored.text(&vocab::EXTENSION).filter(|_| kind.is_some()) {
            extension_members(json).for_each(|(property, value)| add(&property, &value));
        }
        Description::new(pairs)
    }
}

//! Evaluates `DELETE … INSERT … WHERE`, keeping what each template deletes apart.

use std::rc::Rc;

use oxigraph::model::NamedNode;
use spargebra::algebra::{GraphPattern, QueryDataset};
use spargebra::term::{
    GraphNamePattern, GroundQuadPattern, QuadPattern, TermPattern, TriplePattern,
};
use typed_arena::Arena;

use super::dataset::Dataset;
use super::engine::{Budget, Context, Prepared};
use super::graph_clause::expand_graph_clauses;
use super::respell::respell_constants;
use super::step::{Deletion, Step, as_stored};
use super::target::Target;
use super::template::{Filled, Template};
use super::terms::{Constants, constant, predicate_constant, shown};
use super::unmatched::unmatched_names;
use super::walk::{Visitor, walk};
use crate::error::Result;
use crate::model::Model;
use crate::rdf::{Node, Triple, vocab};
use crate::store::Snapshot;

/// What the search for near matches may cost. It only improves a warning.
const NEAR_MATCH_WORK: u64 = 20_000_000;
const MAX_NEAR_MATCHES: usize = 100;

pub struct Modify<'a> {
    pub update: &'a spargebra::Update,
    pub delete: &'a [GroundQuadPattern],
    pub insert: &'a [QuadPattern],
    pub using: Option<&'a QueryDataset>,
    pub pattern: &'a GraphPattern,
}

impl Modify<'_> {
    pub fn step(&self, snapshot: &Snapshot, budget: &Budget) -> Result<Step> {
        let mut pattern = self.pattern.clone();
        let dataset = Dataset::for_pattern(snapshot, &mut pattern, self.using, budget)?;
        let warnings = unmatched_names(&mut pattern, self.using, snapshot, &dataset, budget)?;
        expand_graph_clauses(&mut pattern, &dataset, budget)?;
        respell_constants(&mut pattern, &dataset)?;

        let templates: Vec<TriplePattern> = self.delete.iter().map(as_triple).collect();
        let constants: Vec<Constants> = templates.iter().map(Into::into).collect();
        let mut step = Step { warnings, ..Step::default() };
        step.deletions =
            templates.iter().map(|it| Deletion::new(written(it), Vec::new())).collect();
        // For each template, a user's graph that it deletes from, and whether it removed anything.
        let mut own_graphs: Vec<Option<Node>> = self.delete.iter().map(own_graph).collect();
        let mut has_removed = vec![false; templates.len()];
        let take = |Filled { position, triple, .. }, target| {
            let Some(template) = constants.get(position) else {
                step.insert_into(target, triple);
                return true;
            };
            let stored_in = |graph| match graph {
                Some(graph) if template.object.is_some() => as_stored(triple, graph),
                _ => triple,
            };
            match target {
                Target::Data => {
                    step.deletions[position].triples.push(stored_in(Some(&snapshot.model.graph)));
                }
                Target::Own(name) => {
                    let triple = stored_in(snapshot.model.graphs.get(&name));
                    has_removed[position] |= step.delete_from(snapshot, &name, &triple);
                    own_graphs[position] = Some(name);
                }
            }
            true
        };
        self.evaluate(&pattern, self.insert, snapshot, &dataset, budget, take)?;

        // The review of deletes knows only the data, so it does not get the other templates.
        let (deletions, mut of_data) = (std::mem::take(&mut step.deletions), Vec::new());
        for (position, (deletion, template)) in deletions.into_iter().zip(constants).enumerate() {
            match own_graphs[position].as_ref().filter(|_| deletion.triples.is_empty()) {
                Some(_) if has_removed[position] => {}
                Some(graph) => step.warn_of_no_effect(&deletion.written, graph),
                None => {
                    step.deletions.push(deletion);
                    of_data.push(template);
                }
            }
        }
        if step.deletions.iter().any(|deletion| deletion.triples.is_empty()) {
            let (patterns, near_matches) = self.near_matches(snapshot, &dataset)?;
            for (template, deletion) in of_data.iter().zip(&mut step.deletions) {
                deletion.patterns = Rc::clone(&patterns);
                deletion.near_matches =
                    near_matches.iter().filter(|it| fits(template, it)).cloned().collect();
            }
        }
        Ok(step)
    }

    /// The triple patterns of the `WHERE` clause, and some of what it would delete if it followed
    /// aliases and inheritance.
    fn near_matches(
        &self,
        snapshot: &Snapshot,
        dataset: &Dataset,
    ) -> Result<(Rc<[Constants]>, Vec<Triple>)> {
        let mut relaxer = Relaxer { model: &snapshot.model, written: Vec::new(), changed: false };
        let mut pattern = self.pattern.clone();
        walk(&mut pattern, &mut relaxer)?;
        let mut found = Vec::new();
        if relaxer.changed {
            let budget = Budget::of_work(NEAR_MATCH_WORK);
            // This is not the caller's pattern, so its failure is not theirs either.
            let _ = self.evaluate(&pattern, &[], snapshot, dataset, &budget, |filled, target| {
                found.extend(matches!(target, Target::Data).then_some(filled.triple));
                found.len() < MAX_NEAR_MATCHES
            });
        }
        Ok((relaxer.written.into(), found))
    }

    /// Gives `take` each triple to delete or insert, until it returns false. The templates are
    /// numbered from the first deletion to the last insertion.
    fn evaluate(
        &self,
        pattern: &GraphPattern,
        insert: &[QuadPattern],
        snapshot: &Snapshot,
        dataset: &Dataset,
        budget: &Budget,
        mut take: impl FnMut(Filled, Target) -> bool,
    ) -> Result<()> {
        let mut template = Template::default();
        self.delete.iter().for_each(|quad| template.push(&as_triple(quad), &quad.graph_name));
        for QuadPattern { subject, predicate, object, graph_name } in insert.iter().cloned() {
            template.push(&TriplePattern { subject, predicate, object }, &graph_name);
        }
        let context = Context {
            snapshot,
            dataset,
            budget,
            terms: &Arena::new(),
            base_iri: self.update.base_iri.as_ref(),
            explains: false,
        };
        let prepared = Prepared::new(&context, pattern, &template.variables)?;
        prepared.run(&mut |values| {
            for filled in template.fill(values) {
                let target = Target::of(filled.graph.as_ref())?;
                if !take(filled, target) {
                    return Ok(false);
                }
            }
            Ok(true)
        })
    }
}

/// The template's graph, if it is a constant and a user's.
fn own_graph(quad: &GroundQuadPattern) -> Option<Node> {
    let GraphNamePattern::NamedNode(name) = &quad.graph_name else { return None };
    let Ok(Target::Own(name)) = Target::named(name) else { return None };
    Some(name)
}

fn as_triple(quad: &GroundQuadPattern) -> TriplePattern {
    TriplePattern {
        subject: quad.subject.clone().into(),
        predicate: quad.predicate.clone(),
        object: quad.object.clone().into(),
    }
}

fn written(template: &TriplePattern) -> String {
    let Constants { subject, predicate, object } = template.into();
    let show =
        |constant: Option<Node>, variable: String| constant.map_or(variable, |it| shown(&it));
    [
        show(subject, template.subject.to_string()),
        show(predicate, template.predicate.to_string()),
        show(object, template.object.to_string()),
    ]
    .join(" ")
}

fn fits(template: &Constants, triple: &Triple) -> bool {
    let agrees = |constant: &Option<Node>, node| constant.as_ref().is_none_or(|it| it == node);
    agrees(&template.subject, &triple.subject)
        && agrees(&template.predicate, &triple.predicate)
        && agrees(&template.object, &triple.object)
}

/// Resolves aliases, and turns assignments and memberships into their inferred counterparts.
struct Relaxer<'a> {
    model: &'a Model,
    /// The patterns as they were.
    written: Vec<Constants>,
    changed: bool,
}

impl Relaxer<'_> {
    fn resolve(&self, term: &mut TermPattern) {
        if let Some(entity) = constant(term).and_then(|node| self.model.by_iri(&node)) {
            *term = entity.term().clone().into();
        }
    }
}

impl Visitor for Relaxer<'_> {
    fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<()> {
        let GraphPattern::Bgp { patterns } = pattern else { return Ok(()) };
        for triple in patterns {
            self.written.push((&*triple).into());
            self.resolve(&mut triple.subject);
            self.resolve(&mut triple.object);
            let predicate = predicate_constant(&triple.predicate);
            let inferred = match predicate.as_ref().and_then(vocab::local_name) {
                Some("assignedToUser" | "assignedTo") => {
                    std::mem::swap(&mut triple.subject, &mut triple.object);
                    &vocab::EFFECTIVE_ROLE
                }
                Some("hasRole") => &vocab::EFFECTIVE_ROLE,
                Some("memberOf") => &vocab::EFFECTIVE_TEAM,
                _ => continue,
            };
            triple.predicate = NamedNode::new_unchecked(inferred.value()).into();
            self.changed = true;
        }
        Ok(())
    }
}

//! Proofs of any triple of the default graph, those that the store computes included.

use oxigraph::model::{NamedNode, Term};

use crate::error::{Error, NotFoundError, Result};
use crate::model::{Justification, Proof, ontology};
use crate::rdf::{Node, Triple, vocab};
use crate::reasoner::triple_text;
use crate::store::Snapshot;

impl Snapshot {
    /// Proves a triple down to stated triples and their sources. Each term is written as in
    /// N-Triples, or with a usual prefix such as `om:` or `foaf:`.
    ///
    /// ```
    /// use rolegraph::{Document, ImportOptions, Store};
    ///
    /// let store = Store::in_memory()?;
    /// let turtle = "<urn:Contractor> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <urn:Worker> .
    ///     <urn:sample> a <urn:Contractor> .";
    /// store.import(&[Document::new("sample.ttl", turtle)], &ImportOptions::default())?;
    /// let proof = store.snapshot()?.why("<urn:sample>", "a", "<urn:Worker>")?;
    /// assert_eq!(proof.steps[0].rule.as_deref(), Some("cax-sco"));
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for a term that cannot be read, and [`Error::NotFound`] if the triple does
    /// not hold.
    pub fn why(&self, subject: &str, predicate: &str, object: &str) -> Result<Proof> {
        let (subject, object) = (read_term("subject", subject)?, read_term("object", object)?);
        let triple = Triple { subject, predicate: read_term("predicate", predicate)?, object };
        let model = &self.model;
        if model.states_or_entails(&triple)
            || ontology().has(&triple)
            || self.inferred().has(&triple)
        {
            return Ok(model.prove_with(&triple, |it| self.justify_computed(it)));
        }
        let text = triple_text(&model.reasoning.schema, &triple);
        Err(Error::NotFound(NotFoundError::Triple { triple: text }))
    }

    fn justify_computed(&self, triple: &Triple) -> Option<Justification> {
        if ontology().has(triple) {
            return None;
        }
        let Triple { subject, predicate, object } = triple;
        let (graph, inferred) = (&self.model.graph, self.inferred());
        let stored = |s, p: &Node, o| Some(Triple::new(s, p, o)).filter(|it| graph.has(it));
        // A link of the object to one of the user's effective teams.
        let through_team = |link: &dyn Fn(&Node) -> Triple| {
            let mut teams = inferred.objects(subject, &vocab::EFFECTIVE_TEAM);
            let team = teams.find(|team| graph.has(&link(team)))?;
            Some(vec![Triple::new(subject, &vocab::EFFECTIVE_TEAM, team), link(team)])
        };
        let all = |node: &Node, property: &Node| {
            graph.objects(node, property).map(|it| Triple::new(node, property, it)).collect()
        };
        let (rule, premises) = if *predicate == vocab::TYPE {
            ("cax-sco", self.subclass_step(subject, object))
        } else if *predicate == vocab::ASSIGNED_TO {
            let link = stored(subject, &vocab::ASSIGNED_TO_USER, object)
                .or_else(|| stored(subject, &vocab::ASSIGNED_TO_TEAM, object));
            let axiom =
                |it: &Triple| Triple::new(&it.predicate, &vocab::SUB_PROPERTY_OF, predicate);
            ("prp-spo1", link.map(|it| vec![it.clone(), axiom(&it)]))
        } else if *predicate == vocab::EFFECTIVE_TEAM {
            let premises = (stored(subject, &vocab::MEMBER_OF, object).map(|it| vec![it]))
                .or_else(|| through_team(&|team| Triple::new(team, &vocab::HAS_PARENT, object)));
            match premises {
                Some(_) => ("om-effective-team", premises),
                None => ("om-organization", Some(all(object, &vocab::TEAM_NAME))),
            }
        } else if *predicate == vocab::EFFECTIVE_ROLE {
            let premises = (stored(object, &vocab::ASSIGNED_TO_USER, subject).map(|it| vec![it]))
                .or_else(|| {
                    through_team(&|team| Triple::new(object, &vocab::ASSIGNED_TO_TEAM, team))
                });
            ("om-effective-role", premises)
        } else if *predicate == vocab::COVERS {
            ("om-all-covers", Some(all(object, &vocab::OPERATION_NAME)))
        } else {
            ("om-extension", Some(all(subject, &vocab::EXTENSION)))
        };
        Some(Justification { rule, premises: premises.unwrap_or_default() })
    }

    /// The subclass of `class` that is nearest to one of the node's own classes.
    fn subclass_step(&self, node: &Node, class: &Node) -> Option<Vec<Triple>> {
        let model = &self.model;
        let mut classes: Vec<&Node> = model.graph.objects(node, &vocab::TYPE).collect();
        let mut next = 0;
        while let Some(&below) = classes.get(next) {
            for above in [&model.graph, ontology()]
                .map(|it| it.objects(below, &vocab::SUB_CLASS_OF))
                .into_iter()
                .flatten()
            {
                if above == class {
                    let axiom = Triple::new(below, &vocab::SUB_CLASS_OF, class);
                    return Some(vec![Triple::new(node, &vocab::TYPE, below), axiom]);
                } else if !classes.contains(&above) {
                    classes.push(above);
                }
            }
            next += 1;
        }
        None
    }
}

fn read_term(place: &str, text: &str) -> Result<Node> {
    let text = text.trim();
    let is_bare_iri = text.contains("://") || text.starts_with("urn:");
    let prefixed = vocab::expand(text).filter(|it| NamedNode::new(it.value()).is_ok());
    let bare = || NamedNode::new(text).ok().filter(|_| is_bare_iri).map(Node::new);
    prefixed.or_else(|| text.parse::<Term>().ok().map(Node::new)).or_else(bare).ok_or_else(|| {
        let prefixes = vocab::PREFIXES.iter().chain(&vocab::MAPPED_PREFIXES).map(|it| it.0);
        Error::invalid(format!(
            "the {place} {text:?} is no term: write <IRI>, \"text\", or a name with one of the prefixes {}",
            prefixes.collect::<Vec<_>>().join(", ")
        ))
    })
}

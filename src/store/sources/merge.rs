//! One description from what every source states about a subject.

use foldhash::{HashMap, HashSet};

use super::statement::{compete, get_statement, kind_in};
use super::{listed, shipped};
use crate::error::Problem;
use crate::model::placeholder::{
    build_reference, describes, is_identity, is_nameless, is_placeholder,
};
use crate::model::{Kind, LOCAL, Model, NamedGraphs};
use crate::rdf::{Description, Graph, Node, vocab};
use crate::store::write::{Diagnostics, DraftPairs, set, value};

pub type Merged = HashMap<Node, Description>;

/// A source's name, and what it states about the subject.
type Statement<'a> = (&'a str, Description);

pub struct Merger<'a> {
    /// The data before the write.
    model: &'a Model,
    sources: Vec<(&'a str, &'a Graph)>,
    /// Entities that start afresh, and so keep nothing of what is stored.
    fresh: &'a HashSet<Node>,
    pub diagnostics: Diagnostics,
}

impl<'a> Merger<'a> {
    pub fn new(model: &'a Model, graphs: &'a NamedGraphs, fresh: &'a HashSet<Node>) -> Self {
        Self {
            model,
            sources: graphs.sources().collect(),
            fresh,
            diagnostics: Diagnostics::default(),
        }
    }

    /// Also merges the rules of the built-in roles and policies among `nodes`, which come and go
    /// with another source's definition.
    pub fn merge_all(&mut self, nodes: HashSet<Node>) -> Merged {
        let (mut merged, mut rules) = (Merged::default(), HashSet::default());
        for node in nodes {
            let statements = self.statements(&node);
            match statements.iter().find_map(|(_, it)| kind_in(self.model, it.pairs())) {
                Some(Kind::Rule) => _ = rules.insert(node),
                kind => {
                    if matches!(kind, Some(Kind::Role | Kind::Policy))
                        && self.model.is_permanent(&node)
                    {
                        rules.extend(
                            statements
                                .iter()
                                .flat_map(|it| it.1.objects(&vocab::HAS_RULE))
                                .cloned(),
                        );
                    }
                    let description = self.subject(&node, kind, statements);
                    merged.insert(node, description);
                }
            }
        }
        let linked: HashSet<Node> =
            merged.values().flat_map(|it| it.objects(&vocab::HAS_RULE)).cloned().collect();
        for rule in rules {
            let mut holders = self.model.graph.subjects(&vocab::HAS_RULE, &rule);
            let is_held = linked.contains(&rule) || holders.any(|it| !merged.contains_key(it));
            let description = self.rule(&rule, is_held);
            merged.insert(rule, description);
        }
        merged
    }

    fn statements(&self, node: &Node) -> Vec<Statement<'a>> {
        let all = self.sources.iter().map(|(name, graph)| (*name, graph.describe(node)));
        all.filter(|(_, it)| !it.is_empty()).map(|(name, it)| (name, it.clone())).collect()
    }

    fn subject(
        &mut self,
        node: &Node,
        kind: Option<Kind>,
        mut statements: Vec<Statement<'a>>,
    ) -> Description {
        let Some(kind) = kind else { return union(&statements) };
        if let [(_, only)] = &statements[..]
            && describes(only)
        {
            return only.clone();
        }
        if self.model.is_permanent(node)
            && let Some((_, local)) = self.sources.iter().find(|(name, _)| *name == LOCAL)
        {
            shipped::yield_to_definition(self.model, local, node, kind, &mut statements);
        }
        // A class of another vocabulary describes the entity only through the reasoner.
        let describes =
            |it: &Description| describes(it) && kind_in(self.model, it.pairs()).is_some();
        // A description outranks a reference, for values that do not bear on access.
        statements.sort_by_key(|(_, statement)| !describes(statement));
        if let Some(name) = self.choose_name(node, kind, &statements) {
            for (_, statement) in statements.iter_mut().filter(|(_, it)| describes(it)) {
                let mut pairs = statement.pairs().to_vec();
                set(&mut pairs, kind.name_property(), Some(name.clone()));
                *statement = Description::new(pairs);
            }
        }
        let mut stated: Vec<(&str, &(Node, Node))> = Vec::new();
        for (source, statement) in &statements {
            let is_reference = is_placeholder(statement);
            let pairs =
                statement.pairs().iter().filter(|it| !is_reference || !is_identity(kind, it));
            stated.extend(pairs.map(|pair| (*source, pair)));
        }
        let is_described = statements.iter().any(|(_, it)| describes(it));
        let mut pairs = self.one_value_each(node, kind, &statements, &stated);
        if kind.is_entity() && !is_described {
            self.add_placeholder_identity(node, kind, &statements, &mut pairs);
        }
        Description::new(pairs)
    }

    /// The name of an entity that one source has renamed, while others still use an earlier name.
    /// None if the sources agree, or if their names conflict.
    fn choose_name(&self, node: &Node, kind: Kind, statements: &[Statement<'_>]) -> Option<Node> {
        let (property, stored) = (kind.name_property(), self.model.graph.describe(node));
        let descriptions = statements.iter().filter(|(_, it)| describes(it));
        let names: Vec<(&str, &Node)> =
            descriptions.filter_map(|(source, it)| Some((*source, it.object(property)?))).collect();
        if kind == Kind::Asset || names.iter().all(|(_, name)| *name == names[0].1) {
            return None;
        }
        let mut chosen = stored.object(property)?;
        for (source, name) in names {
            let earlier = get_statement(self.model, source, node);
            match earlier.object(property).filter(|_| describes(earlier)) {
                Some(earlier_name) if earlier_name != name => chosen = name,
                Some(_) => {}
                None if stored.contains(property, name) => {}
                None if stored.contains(&vocab::FORMER_NAME, name) => {}
                None => return None,
            }
        }
        Some(chosen.clone())
    }

    /// Settles the fields that hold one value, where sources give several.
    fn one_value_each(
        &mut self,
        node: &Node,
        kind: Kind,
        statements: &[Statement<'_>],
        stated: &[(&str, &(Node, Node))],
    ) -> DraftPairs {
        let (mut pairs, mut singles) = (DraftPairs::new(), Vec::<(&str, &(Node, Node))>::new());
        let stored = self.model.graph.describe(node);
        for &(source, pair) in stated {
            if !compete(kind, pair, pair) {
                pairs.push(pair.clone());
                continue;
            }
            // Two values from one source are its own fault, which validation reports.
            let rival =
                singles.iter_mut().find(|(other, it)| *other != source && compete(kind, it, pair));
            let Some(kept) = rival else {
                singles.push((source, pair));
                continue;
            };
            if kept.1 == pair {
                continue;
            }
            if kind == Kind::User && pair.0 == vocab::DELETED {
                *kept = if pair.1.value() == "true" { (source, pair) } else { *kept };
                continue;
            }
            let field = kind.stored_field(&pair.0).map_or("", |field| field.json);
            let cause = format!(
                "{field}: {} gives {}, and {} gives {}",
                listed(&[kept.0]),
                vocab::short(&kept.1.1),
                listed(&[source]),
                vocab::short(&pair.1)
            );
            let label = self.label(node, kind, statements);
            if [&vocab::DISPLAY_NAME, &vocab::DESCRIPTION, &vocab::EXTENSION]
                .iter()
                .any(|it| pair.0 == **it)
            {
                *kept = if stored.contains(&pair.0, &pair.1) { (source, pair) } else { *kept };
                let cause = format!("{cause}; that of {:?} stays", kept.0);
                self.diagnostics.warnings.push(Problem::new(cause).about(label));
            } else {
                self.diagnostics.conflicts.push(Problem::new(cause).about(label));
            }
        }
        pairs.extend(singles.into_iter().map(|(_, pair)| pair.clone()));
        pairs
    }

    /// Makes an entity that is only referred to a placeholder.
    fn add_placeholder_identity(
        &mut self,
        node: &Node,
        kind: Kind,
        statements: &[Statement<'_>],
        pairs: &mut DraftPairs,
    ) {
        let stored = self.model.entry(node).filter(|it| it.0 == kind && !self.fresh.contains(node));
        let stored = stored.map(|(_, description)| description);
        let known = || stored.into_iter().chain(statements.iter().map(|(_, it)| it));
        let named = known().find(|it| !is_nameless(node, kind, it)).or_else(|| known().next());
        pairs.extend(build_reference(kind, named.map_or(&[], Description::pairs)));
        // A user's departure is deliberate, and the lifecycle records it.
        if kind != Kind::User && stored.is_some_and(|it| !is_placeholder(it)) {
            let referring: Vec<&str> = statements.iter().map(|(source, _)| *source).collect();
            let cause = format!(
                "no source describes it, so a placeholder stands for it; it is referred to by {}",
                listed(&referring)
            );
            let name = value(pairs, kind.name_property()).unwrap_or(node).value();
            let warning = Problem::new(cause).about(format!("{kind} {name:?}"));
            self.diagnostics.warn_of_placeholder(node, warning);
        }
    }

    /// A mix of two sources' versions could allow what neither does.
    fn rule(&mut self, node: &Node, is_held: bool) -> Description {
        let mut statements = self.statements(node);
        let ours = |it: &Description| -> Vec<(Node, Node)> {
            it.pairs()
                .iter()
                .filter(|(predicate, _)| vocab::local_name(predicate).is_some())
                .cloned()
                .collect()
        };
        if !is_held
            || statements.iter().any(|(source, it)| *source != LOCAL && !ours(it).is_empty())
        {
            statements.retain(|(source, it)| *source != LOCAL || !shipped::is_shipped_rule(it));
        }
        let stating: Vec<_> = statements
            .iter()
            .map(|(source, it)| (*source, ours(it)))
            .filter(|it| !it.1.is_empty())
            .collect();
        if let Some((other, _)) = stating.iter().find(|(_, pairs)| *pairs != stating[0].1) {
            let cause = format!(
                "{} state it differently, and a rule belongs to one source",
                listed(&[stating[0].0, other])
            );
            self.diagnostics.conflicts.push(Problem::new(cause).about(self.label(
                node,
                Kind::Rule,
                &statements,
            )));
        }
        union(&statements)
    }

    fn label(&self, node: &Node, kind: Kind, statements: &[Statement<'_>]) -> String {
        let name = statements.iter().find_map(|(_, it)| it.text(kind.name_property()));
        name.map_or_else(|| self.model.label(node), |name| format!("{kind} {name:?}"))
    }
}

fn union(statements: &[Statement<'_>]) -> Description {
    match statements {
        [(_, only)] => only.clone(),
        _ => Description::new(statements.iter().flat_map(|(_, it)| it.pairs()).cloned().collect()),
    }
}

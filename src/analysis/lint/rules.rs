//! The stored rules, in a form that compares quickly.

use std::sync::LazyLock;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use crate::condition::{Expr, ExprKind, Function};
use crate::decision::Family;
use crate::model::{ALL_TYPES, Kind, Model, SCIM};
use crate::rdf::{Description, Graph, Node, bundled, vocab};
use crate::util::names::fold;

pub struct LintRule<'a> {
    pub node: &'a Node,
    /// The roles and policies that hold it, other than deleted ones. There is at least one.
    pub holders: Vec<&'a Node>,
    pub allows: bool,
    pub types: Vec<RuleType>,
    /// The listed operations, and all that they cover.
    pub operations: FixedBitSet,
    pub condition: Option<Expr>,
    /// The same for conditions with the same text.
    pub condition_id: usize,
}

/// A type that a rule lists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RuleType {
    All,
    Scim,
    Task,
    User,
    Service(usize),
    Other(usize),
}

impl RuleType {
    pub fn family(self) -> Family {
        match self {
            Self::Scim => Family::Scim,
            Self::Task => Family::Task,
            Self::User => Family::User,
            Self::Service(_) => Family::Service,
            Self::All | Self::Other(_) => Family::Other,
        }
    }
}

/// A call in a rule's condition.
pub struct RuleCall<'a> {
    pub function: Function,
    pub names: &'a [Node],
    /// Whether someone can gain access if it fails to match: it is in a Deny, or negated in an Allow.
    pub restricts: bool,
}

impl LintRule<'_> {
    pub fn calls(&self) -> Vec<RuleCall<'_>> {
        /// `restricts` is `None` within a comparison, where a match may count either way.
        fn collect<'a>(expr: &'a Expr, restricts: Option<bool>, calls: &mut Vec<RuleCall<'a>>) {
            let within = match &expr.kind {
                ExprKind::Call(function, names) => {
                    let restricts = restricts.unwrap_or(true);
                    return calls.push(RuleCall { function: *function, names, restricts });
                }
                ExprKind::Not(_) => restricts.map(|it| !it),
                ExprKind::Equal(..) | ExprKind::NotEqual(..) | ExprKind::If(_) => None,
                ExprKind::Literal(_) | ExprKind::And(_) | ExprKind::Or(_) => restricts,
            };
            expr.operands().into_iter().for_each(|operand| collect(operand, within, calls));
        }
        let mut calls = Vec::new();
        self.condition.iter().for_each(|root| collect(root, Some(!self.allows), &mut calls));
        calls
    }

    pub fn concerns(&self, asked: RuleType) -> bool {
        self.types
            .iter()
            .any(|its| *its == asked || (*its == RuleType::All && asked != RuleType::Scim))
    }

    /// Its types, with `all` split into the cases that functions tell apart. `All` stays, for the
    /// types that only `all` reaches.
    pub fn cases(&self) -> impl Iterator<Item = RuleType> {
        let within_all =
            [RuleType::Task, RuleType::User, RuleType::Service(usize::MAX)].into_iter();
        self.types.iter().copied().chain(within_all.filter(|_| self.types.contains(&RuleType::All)))
    }
}

/// In the order of their names.
pub fn all(model: &Model) -> Vec<LintRule<'_>> {
    let mut nodes: Vec<&Node> = model.all(Kind::Rule).collect();
    nodes.sort_by_cached_key(|node| (model.name_of(node), node.value()));
    let mut ids = Ids::default();
    nodes.into_iter().filter_map(|node| read(model, node, &mut ids)).collect()
}

#[derive(Default)]
struct Ids(HashMap<String, usize>);

impl Ids {
    fn of(&mut self, text: &str) -> usize {
        let next = self.0.len();
        *self.0.entry(text.to_owned()).or_insert(next)
    }
}

fn read<'a>(model: &'a Model, node: &'a Node, ids: &mut Ids) -> Option<LintRule<'a>> {
    let stored = model.graph.describe(node);
    let is_kept = |holder: &&Node| !model.graph.describe(holder).is(&vocab::DELETED);
    let holders: Vec<_> = model.graph.subjects(&vocab::HAS_RULE, node).filter(is_kept).collect();
    if holders.is_empty() {
        return None;
    }
    let allows = stored.contains(&vocab::RULE_EFFECT, &vocab::ALLOW);
    let known = &model.operations;
    let mut operations = FixedBitSet::with_capacity(known.all().len());
    for id in stored.objects(&vocab::RULE_OPERATIONS).filter_map(|it| known.find(it.value())) {
        let covered = if allows { &known[id].covers_in_allow } else { &known[id].covers_in_deny };
        operations.extend(covered.iter().copied());
    }
    let types = stored.objects(&vocab::RULE_RESOURCES).map(|listed| match &*fold(listed.value()) {
        ALL_TYPES => RuleType::All,
        SCIM => RuleType::Scim,
        "task" => RuleType::Task,
        "user" => RuleType::User,
        other if Family::of(other) == Family::Service => RuleType::Service(ids.of(other)),
        other => RuleType::Other(ids.of(other)),
    });
    let types = types.collect();
    let text = stored.text(&vocab::RULE_CONDITION);
    let condition =
        text.map(|text| model.condition(text)).transpose().ok()?.map(|parsed| parsed.root);
    let condition_id = ids.of(text.unwrap_or_default());
    Some(LintRule { node, holders, allows, types, operations, condition, condition_id })
}

/// Whether a rule is one that a new store starts with, unchanged and in its own place.
pub fn is_shipped(model: &Model, rule: &Node) -> bool {
    static SHIPPED: LazyLock<Graph> = LazyLock::new(|| bundled(vocab::SYSTEM_ROLES));
    let stored = model.graph.describe(rule);
    let says_the_same = |shipped: &Description| {
        use vocab::*;
        [&RULE_NAME, &RULE_EFFECT, &RULE_RESOURCES, &RULE_OPERATIONS, &RULE_CONDITION]
            .into_iter()
            .all(|property| shipped.with(property) == stored.with(property))
    };
    model.graph.subjects(&vocab::HAS_RULE, rule).all(|holder| {
        let name = Node::text(model.name_of(holder));
        model.kind_of(holder).is_some_and(|kind| {
            let twins = SHIPPED.subjects(kind.name_property(), &name);
            let mut rules = twins.flat_map(|twin| SHIPPED.objects(twin, &vocab::HAS_RULE));
            rules.any(|shipped| says_the_same(SHIPPED.describe(shipped)))
        })
    })
}

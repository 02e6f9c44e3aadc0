//! Columns and other parts of an asset, whose tags count as its own.

use foldhash::{HashMap, HashSet};
use oxigraph::model::vocab::rdf;

use super::labels::label_field;
use super::names::{name, qualified_name};
use super::{StandardsReader, is_one_of};
use crate::formats::read::{Fact, ListedColumn, Record, with_nested};
use crate::model::reachable;
use crate::rdf::vocab::short;
use crate::rdf::{Node, vocab};

const PART_LINKS: &str = "hasColumn columns hasField fields hasSchemaField schemaFields \
    hasMessageSchema messageSchema hasRequestSchema requestSchema hasResponseSchema responseSchema \
    hasFeature hasMlFeature mlFeatures hasFeatureSource featureSources hasTask tasks hasDataModel \
    dataModel";
const INNER_PART_LINKS: &str = "hasChild children hasChildColumn";
const WHOLE_LINKS: &str = "belongsToTable columnOf";
const PART_CLASSES: &str = "Column Field SchemaField SearchIndexField MlFeature";

impl StandardsReader<'_> {
    /// Returns the tagged parts as columns, whose tags may still be nodes.
    pub(super) fn lift_tags_of_parts(&mut self) -> Vec<ListedColumn> {
        let mut data_models = HashSet::default();
        let mut parts: HashMap<usize, Vec<usize>> = HashMap::default();
        for (at, fact) in self.extract(|it| is_one_of(WHOLE_LINKS, it), |it| !it.is_literal()) {
            if self.has_kind(at) {
                self.statements.records[at].facts.push(fact);
            } else {
                parts
                    .entry(self.statements.position(&fact.object, fact.place))
                    .or_default()
                    .push(at);
            }
        }
        for (at, fact) in self.extract(|it| is_one_of(PART_LINKS, it), |_| true) {
            if fact.object.is_literal() && fact.object.value().contains("tagFQN") {
                let property = short(&fact.predicate);
                self.refuse(at, fact.place, format!("{property}: tags inside text are not read"));
            }
            let members = self.members(&fact.object);
            if fact.object.is_literal() || members.iter().any(|at| self.has_kind(*at)) {
                self.statements.records[at].facts.push(fact);
            } else {
                if is_one_of("hasDataModel dataModel", &fact.predicate) {
                    data_models.extend(members.iter().copied());
                }
                parts.entry(at).or_default().extend(members);
            }
        }
        let mut known: HashMap<&Node, bool> = HashMap::default();
        let mut pending: Vec<usize> = parts.values().flatten().copied().collect();
        for (at, record) in self.statements.records.iter().enumerate() {
            let mut classes = record.values(&vocab::TYPE);
            let is_part =
                |class| *known.entry(class).or_insert_with(|| is_one_of(PART_CLASSES, class));
            pending.extend((classes.any(is_part) && !self.has_kind(at)).then_some(at));
        }
        let mut all = HashSet::default();
        while let Some(at) = pending.pop() {
            if all.insert(at) {
                let facts = self.statements.records[at].facts.iter();
                let links = facts.filter(|fact| is_one_of(INNER_PART_LINKS, &fact.predicate));
                let inner: Vec<usize> = links
                    .flat_map(|link| self.members(&link.object))
                    .filter(|at| !self.has_kind(*at))
                    .collect();
                pending.extend(&inner);
                parts.entry(at).or_default().extend(inner);
            }
        }
        let mut wholes: Vec<usize> = parts.keys().copied().filter(|at| !all.contains(at)).collect();
        wholes.sort_unstable();
        let mut lifted = HashSet::default();
        let mut columns = Vec::new();
        for whole in wholes {
            columns.extend(self.tagged_columns(whole, &parts, &data_models));
            for part in reachable(&parts[&whole], |part| parts.get(*part).into_iter().flatten()) {
                let tags = self.statements.records[*part].facts.iter().filter(|f| is_tag(f));
                let tags: Vec<Fact> = tags.cloned().collect();
                self.statements.records[whole].facts.extend(tags);
                lifted.insert(*part);
            }
        }
        for at in lifted {
            self.statements.records[at].facts.retain(|fact| !is_tag(fact));
        }
        self.unkept.extend(all);
        columns
    }

    fn tagged_columns(
        &mut self,
        whole: usize,
        parts: &HashMap<usize, Vec<usize>>,
        data_models: &HashSet<usize>,
    ) -> Vec<ListedColumn> {
        let records = &self.statements.records;
        let table = &records[whole].node;
        // A document that only adds a column to a stored table does not give the table's class.
        let replaces_tags = self.types.contains_key(&whole)
            && parts[&whole].iter().any(|part| !data_models.contains(part));
        let names = |at: usize| match &records[at] {
            _ if data_models.contains(&at) => (None, None),
            record => (column_name(record), qualified_name(record)),
        };
        let inner = |at| parts.get(&at).cloned().unwrap_or_default();
        let all = parts[&whole].iter().flat_map(|top| with_nested(*top, |at| at, names, inner));
        let column = |(at, name): (usize, _)| {
            let Record { facts, place, .. } = &records[at];
            let tags = facts.iter().filter(|it| is_tag(it)).map(|it| it.object.clone()).collect();
            ListedColumn { table: Some(table.clone()), name, tags, replaces_tags, place: *place }
        };
        let columns = all.filter(|(at, _)| !data_models.contains(at)).map(column);
        let columns = columns.filter(|column| !column.tags.is_empty()).collect();
        self.statements
            .pending
            .assets_with_all_columns
            .extend(replaces_tags.then(|| table.clone()));
        columns
    }

    /// Lists the columns with their tags by name. A tag that has none was refused on the table.
    pub(super) fn list_columns(&mut self, mut columns: Vec<ListedColumn>) {
        let name =
            |tag: Node| self.label_names.get(&tag).cloned().or(tag.is_literal().then_some(tag));
        for column in &mut columns {
            column.tags = std::mem::take(&mut column.tags).into_iter().filter_map(name).collect();
        }
        self.statements.pending.columns.extend(columns);
    }

    /// The positions of a described node, or of the cells and members of an RDF list.
    fn members(&self, node: &Node) -> Vec<usize> {
        let is_list_link = |fact: &&Fact| {
            fact.predicate.value() == rdf::FIRST.as_str()
                || fact.predicate.value() == rdf::REST.as_str()
        };
        let nodes = reachable([node], |node| {
            let facts = self.statements.get(node).into_iter().flat_map(|record| &record.facts);
            facts.filter(is_list_link).map(|fact| &fact.object)
        });
        nodes.into_iter().filter_map(|node| self.statements.positions.get(node)).copied().collect()
    }
}

fn column_name(record: &Record) -> Option<&str> {
    let own = record.facts.iter().find(|it| is_one_of("columnName", &it.predicate));
    own.map(|it| &it.object).filter(|it| it.is_literal()).map(Node::value).or_else(|| name(record))
}

fn is_tag(fact: &Fact) -> bool {
    label_field(&fact.predicate) == Some("tags")
}

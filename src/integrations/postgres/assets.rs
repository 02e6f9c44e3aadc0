//! Which stored asset each of the database's tables and columns is.

use foldhash::HashMap;

use super::catalog::Catalog;
use super::objects::Object;
use crate::error::{Error, Result};
use crate::formats::read::{ancestors, quoted};
use crate::model::{Key, Kind, Model};
use crate::rdf::{Node, vocab};
use crate::util::names::fold;

/// A stored column asset. Its Denies hold for the column at `position`, if the table has that yet.
pub struct StoredColumn<'a> {
    pub name: &'a str,
    pub position: Option<usize>,
}

#[derive(Default)]
pub struct Assets<'a> {
    /// The position of each stored table among the objects.
    pub tables: HashMap<&'a Node, usize>,
    pub columns: HashMap<usize, Vec<StoredColumn<'a>>>,
    /// The names that the other tables would have.
    pub not_stored: Vec<String>,
}

impl<'a> Assets<'a> {
    pub fn of(model: &'a Model, prefix: &str, catalog: &Catalog) -> Result<Self> {
        let parents = ancestors(prefix);
        if !matches!(parents[..], [service] if !service.is_empty() && service.len() + 1 < prefix.len())
        {
            return Err(Error::invalid(format!(
                "the prefix {prefix:?} is not SERVICE.DATABASE; put a part that has a dot in double quotes"
            )));
        }
        let (objects, mut assets) = (&catalog.objects, Self::default());
        let has_quote = |table: &Object| {
            table.name.contains('"') || objects.all[table.schema].name.contains('"')
        };
        let mut claims: HashMap<&Node, Vec<usize>> = HashMap::default();
        let mut names = HashMap::default();
        for (at, table) in objects.tables() {
            let spellings = SPELLINGS.map(|spell| {
                format!(
                    "{prefix}.{}.{}",
                    spell(&objects.all[table.schema].name),
                    spell(&table.name)
                )
            });
            if let Some(asset) = spellings.iter().find_map(|name| stored_table(model, name)) {
                claims.entry(asset).or_default().push(at);
            }
            names.insert(at, spellings);
        }
        for (asset, mut tables) in claims {
            // A name with quotes of its own can pass for another table's.
            if tables.len() > 1 {
                tables.retain(|at| !has_quote(&objects.all[*at]));
            }
            if let [only] = tables[..] {
                assets.tables.insert(asset, only);
            }
        }
        let mut by_folded_name: HashMap<String, Vec<usize>> = HashMap::default();
        for at in assets.tables.values() {
            for name in names.remove(at).into_iter().flatten() {
                let tables = by_folded_name.entry(fold_part(&name)).or_default();
                tables.extend((!tables.contains(at)).then_some(*at));
            }
        }
        assets.not_stored = names.into_values().map(|[name, _]| name).collect();
        assets.not_stored.sort_unstable();
        assets.find_columns(model, catalog, &by_folded_name);
        Ok(assets)
    }

    /// A column asset can only restrict, so every spelling that a check would accept counts.
    fn find_columns(
        &mut self,
        model: &'a Model,
        catalog: &Catalog,
        tables: &HashMap<String, Vec<usize>>,
    ) {
        let typed = model
            .graph
            .links(&vocab::RESOURCE_TYPE)
            .filter(|it| it.1.value().eq_ignore_ascii_case("column"));
        for name in typed
            .filter(|it| model.kind_of(it.0) == Some(Kind::Asset))
            .map(|it| model.name_of(it.0))
        {
            let folded = fold_part(name);
            for (dot, _) in folded.match_indices('.') {
                let (table, rest) = (&folded[..dot], &folded[dot + 1..]);
                // A field within a column stands for the whole column.
                let is_named = |column: &str| {
                    SPELLINGS.iter().map(|spell| spell(column)).chain([column.to_owned()]).any(
                        |spelt| {
                            let spelt = fold_part(&spelt);
                            rest == spelt.trim_end()
                                || rest.strip_prefix(&*spelt).is_some_and(|it| it.starts_with('.'))
                        },
                    )
                };
                for &at in tables.get(table).into_iter().flatten() {
                    let columns = catalog.objects.all[at].columns.iter().enumerate();
                    let mut positions: Vec<_> =
                        columns.filter(|(_, it)| is_named(&it.1)).map(|it| Some(it.0)).collect();
                    positions.extend(positions.is_empty().then_some(None));
                    self.columns.entry(at).or_default().extend(
                        positions.into_iter().map(|position| StoredColumn { name, position }),
                    );
                }
            }
        }
    }
}

/// Folds a part of a name as it folds within the whole. Lower case has a sigma for the end of a word,
/// which a dot and a letter after it would change.
fn fold_part(name: &str) -> String {
    fold(name).replace('ς', "σ")
}

/// OpenMetadata quotes a name that has a dot, and refuses one that has a quote. Such a name is taken
/// as it is, or quoted as in SQL.
const SPELLINGS: [fn(&str) -> String; 2] =
    [
        quoted,
        |name| if name.contains('"') { super::objects::identifier(name) } else { quoted(name) },
    ];

/// PostgreSQL tells letter cases apart, so a table is an asset only under exactly its name.
fn stored_table<'a>(model: &'a Model, name: &str) -> Option<&'a Node> {
    let is_it = |node: &&Node| {
        model.name_of(node) == name
            && model.is_live(node)
            && !model.graph.describe(node).is(&vocab::PLACEHOLDER)
    };
    model.holders(&Key::asset("table", name)).iter().find(is_it)
}

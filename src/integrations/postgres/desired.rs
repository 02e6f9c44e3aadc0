//! The privileges that the store's answers give each login.

use fixedbitset::FixedBitSet;
use foldhash::{HashMap, HashSet};

use super::assets::Assets;
use super::catalog::{Catalog, Link};
use super::objects::{DATA_PRIVILEGES, DELETE, INSERT, ObjectKind};
use crate::decision::{Access, Principal, Resource};
use crate::error::{Error, Result};
use crate::model::{Kind, reachable};
use crate::rdf::Node;
use crate::store::Snapshot;
use crate::util::parallel::in_parallel;

#[derive(Default)]
pub struct Desired {
    pub revision: Option<u64>,
    /// By the login's position among the roles, in that order. Logins without any are left out.
    pub privileges: Vec<(usize, FixedBitSet)>,
    /// Each login's privileges in up to two parts: those that need no ownership, and the rest. Few
    /// users own the same tables, but many have the same first part, which is by far the larger.
    pub parts: Vec<(usize, FixedBitSet)>,
    /// The logins that may delete from tables with a column whose deletion is denied, and those bits.
    pub unenforced_deletes: Vec<(usize, Vec<usize>)>,
    pub users_without_login: Vec<String>,
    pub tables_not_stored: Vec<String>,
}

impl Desired {
    pub fn of(snapshot: &Snapshot, prefix: &str, catalog: &Catalog) -> Result<Self> {
        let model = &snapshot.model;
        if let Some(missing) =
            DATA_PRIVILEGES.iter().find(|it| model.operations.find(it.operation).is_none())
        {
            return Err(Error::invalid(format!(
                "the store has no operation {}; run `rolegraph mapping show data-access | rolegraph import -`",
                missing.operation
            )));
        }
        let assets = Assets::of(model, prefix, catalog)?;
        let live = model.all(Kind::User).filter(|user| model.is_live(user));
        let mut users: HashMap<&str, &Node> =
            live.map(|user| (model.name_of(user), user)).collect();
        let logins = catalog.logins().filter(|(_, role)| !role.is_ours);
        let logins: Vec<_> =
            logins.filter_map(|(at, role)| Some((at, users.remove(&*role.name)?))).collect();
        let sequences =
            assets.tables.values().map(|at| (*at, sequences_of(catalog, *at))).collect();
        let decider = Decider { snapshot, catalog, assets: &assets, sequences };
        let mut desired = Self { revision: Some(snapshot.revision()), ..Self::default() };
        for ((login, _), decided) in
            logins.iter().zip(in_parallel(&logins, |(_, user)| decider.decide(user)))
        {
            let Some(Decided { privileges, shared, deletes }) = decided? else { continue };
            let mut own = privileges.clone();
            own.difference_with(&shared);
            desired.parts.extend(
                [shared, own].into_iter().filter(|it| !it.is_clear()).map(|it| (*login, it)),
            );
            desired.privileges.extend((!privileges.is_clear()).then_some((*login, privileges)));
            desired.unenforced_deletes.extend((!deletes.is_empty()).then_some((*login, deletes)));
        }
        desired.users_without_login = users.into_keys().map(str::to_owned).collect();
        desired.users_without_login.sort_unstable();
        Ok(Self { tables_not_stored: assets.not_stored, ..desired })
    }

    pub fn of_login(&self, login: usize) -> Option<&FixedBitSet> {
        let at = self.privileges.binary_search_by_key(&login, |it| it.0).ok()?;
        Some(&self.privileges[at].1)
    }
}

/// The sequences that an insert may draw from. A default is evaluated with the rights of whoever
/// inserts, even through a view.
fn sequences_of(catalog: &Catalog, table: usize) -> Vec<usize> {
    let links =
        |at: &usize| catalog.links_of(*at).iter().filter(|it| it.0 != Link::Parent).map(|it| it.1);
    let is_default =
        |at: &usize| catalog.links_of(*at).iter().filter(|it| it.0 == Link::Default).map(|it| it.1);
    let used: HashSet<usize> = reachable([table], links).iter().flat_map(is_default).collect();
    used.into_iter().filter(|at| catalog.objects.all[*at].kind == ObjectKind::Sequence).collect()
}

struct Decider<'a> {
    snapshot: &'a Snapshot,
    catalog: &'a Catalog,
    assets: &'a Assets<'a>,
    sequences: HashMap<usize, Vec<usize>>,
}

struct Decided {
    privileges: FixedBitSet,
    /// Those that the user would also have without owning anything.
    shared: FixedBitSet,
    deletes: Vec<usize>,
}

impl Decider<'_> {
    fn decide(&self, user: &Node) -> Result<Option<Decided>> {
        let Some(principal) = self.snapshot.engine().principal(user) else { return Ok(None) };
        let (privileges, deletes) = self.privileges(&principal)?;
        let (mut shared, _) = self.privileges(&principal.without_ownership())?;
        // Owning a table can also bring a Deny.
        let mut implied = self.catalog.objects.on_data(&privileges);
        implied.union_with(&privileges);
        shared.intersect_with(&implied);
        Ok(Some(Decided { privileges, shared, deletes }))
    }

    /// With the DELETE bits that a column's Deny cannot stop.
    fn privileges(&self, user: &Principal) -> Result<(FixedBitSet, Vec<usize>)> {
        let (engine, objects) = (self.snapshot.engine(), &self.catalog.objects);
        let (mut granted, mut unenforced) = (objects.no_privileges(), Vec::new());
        for (privilege, operation) in DATA_PRIVILEGES.iter().map(|it| it.operation).enumerate() {
            for found in engine.what_can_as(user, operation, "table")? {
                let Some(&at) = self.assets.tables.get(found.node()) else { continue };
                let (table, mut withheld) = (&objects.all[at], Vec::new());
                for column in self.assets.columns.get(&at).into_iter().flatten() {
                    let access =
                        engine.check_as(user, operation, Resource::named("column", column.name))?;
                    withheld.extend(
                        matches!(access, Access::Deny | Access::ConditionalDeny)
                            .then_some(column.position),
                    );
                }
                if withheld.is_empty() || privilege == DELETE {
                    granted.insert(table.bit(privilege));
                    unenforced.extend((!withheld.is_empty()).then(|| table.bit(privilege)));
                } else {
                    let columns = table.column_bits(privilege).enumerate();
                    granted.extend(
                        columns.filter(|it| !withheld.contains(&Some(it.0))).map(|it| it.1),
                    );
                    if !granted.contains_any_in_range(table.column_bits(privilege)) {
                        continue;
                    }
                }
                granted.insert(objects.all[table.schema].first_bit);
                if privilege == INSERT {
                    granted.extend(self.sequences[&at].iter().map(|it| objects.all[*it].first_bit));
                }
            }
        }
        // Everyone may use the schema `public`, which few have the right to grant.
        for schema in objects
            .all
            .iter()
            .filter(|it| it.kind == ObjectKind::Schema && self.catalog.public[it.first_bit])
        {
            granted.remove(schema.first_bit);
        }
        Ok((granted, unenforced))
    }
}

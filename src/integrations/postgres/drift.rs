//! Access that the store does not give, and that is not ours to take away.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;
use serde::Serialize;

use super::catalog::{Catalog, Link};
use super::desired::Desired;
use super::objects::{DATA_PRIVILEGES, Object, SELECT};
use crate::model::reachable;
use crate::util::parallel::in_parallel;

/// One way in which the database differs from the store, whatever is applied.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Drift {
    /// How it comes about.
    pub kind: DriftKind,
    /// The role, view or table through which it does. Empty if there is none.
    pub role: String,
    /// The logins concerned.
    pub logins: Vec<String>,
    /// The privileges that at least one of them should not have, table by table.
    pub privileges: Vec<String>,
}

/// The cause of a [`Drift`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum DriftKind {
    /// The login is a superuser, or can become one.
    Superuser,
    /// The login can make itself a member of any role, as `CREATEROLE` allows before PostgreSQL 16.
    CreateRole,
    /// The login is in `pg_read_all_data` or `pg_write_all_data`.
    AllData,
    /// The login owns tables, or is in a role that does.
    Owner,
    /// A grant to PUBLIC.
    Public,
    /// A grant to the login itself.
    Direct,
    /// A grant to a role that the login is in.
    Membership,
    /// A view that the login may read shows a column that it may not.
    View,
    /// A partition or its parent shows what is withheld in the other.
    Partition,
    /// The login may delete rows though `DeleteData` is denied on a column.
    ColumnDelete,
    /// The login is `NOINHERIT`, so it has its privileges only after `SET ROLE`.
    NoInherit,
    /// Someone else has altered one of our roles, or granted to it. It is emptied, but not dropped.
    KeptRole,
}

pub fn kept_roles(catalog: &Catalog) -> Vec<Drift> {
    let altered = catalog.roles.iter().filter(|role| role.is_ours && role.is_altered);
    let drift = altered.map(|role| Drift {
        kind: DriftKind::KeptRole,
        role: role.name.clone(),
        logins: Vec::new(),
        privileges: catalog.objects.describe(&role.unmanaged, usize::MAX).1,
    });
    drift.collect()
}

/// A kind, the name of what it comes through, and the privileges in excess.
type Finding = (DriftKind, String, Option<FixedBitSet>);

pub fn find(catalog: &Catalog, desired: &Desired) -> Vec<Drift> {
    let survey = Survey::new(catalog, desired);
    let logins: Vec<usize> = catalog.logins().map(|it| it.0).collect();
    let mut found: BTreeMap<(DriftKind, String), (Vec<String>, FixedBitSet)> = BTreeMap::new();
    // In batches, since each finding holds a set as large as the database.
    for logins in logins.chunks(64) {
        for (login, findings) in
            logins.iter().zip(in_parallel(logins, |login| survey.of_login(*login)))
        {
            for (kind, through, excess) in findings {
                let (logins, privileges) = found.entry((kind, through)).or_default();
                logins.push(catalog.roles[*login].name.clone());
                excess.iter().for_each(|excess| privileges.union_with(excess));
            }
        }
    }
    let drift = found.into_iter().map(|((kind, role), (logins, privileges))| Drift {
        kind,
        role,
        logins,
        privileges: catalog.objects.describe(&privileges, usize::MAX).1,
    });
    drift.collect()
}

/// A table that shows the data of others.
struct Window {
    kind: DriftKind,
    table: usize,
    /// The bit that gives a look through it, or None for any of its columns, and the bit of what that shows.
    shows: Vec<(Option<usize>, usize)>,
}

struct Survey<'a> {
    catalog: &'a Catalog,
    desired: &'a Desired,
    public: FixedBitSet,
    /// What each role has by itself, other than through us.
    sources: HashMap<usize, Vec<(DriftKind, FixedBitSet)>>,
    windows: Vec<Window>,
}

impl<'a> Survey<'a> {
    fn new(catalog: &'a Catalog, desired: &'a Desired) -> Self {
        let objects = &catalog.objects;
        let mut owned: HashMap<usize, FixedBitSet> = HashMap::default();
        for (_, table) in objects.tables() {
            owned
                .entry(table.owner)
                .or_insert_with(|| objects.no_privileges())
                .insert_range(table.bits());
        }
        let everywhere = |privileges: std::ops::Range<usize>| {
            let mut set = objects.no_privileges();
            set.extend(
                objects.tables().flat_map(|(_, table)| privileges.clone().map(|it| table.bit(it))),
            );
            objects.on_data(&set)
        };
        let mut sources: HashMap<_, Vec<_>> = HashMap::default();
        for (at, role) in catalog.roles.iter().enumerate().filter(|(_, role)| !role.is_ours) {
            let mut granted =
                Some(&role.unmanaged).filter(|it| !it.is_clear()).map(|it| objects.on_data(it));
            let owned = owned.remove(&at);
            granted
                .iter_mut()
                .zip(&owned)
                .for_each(|(granted, owned)| granted.difference_with(owned));
            let all_data = match role.name.as_str() {
                "pg_read_all_data" => Some(everywhere(SELECT..SELECT + 1)),
                "pg_write_all_data" => Some(everywhere(SELECT + 1..DATA_PRIVILEGES.len())),
                _ => None,
            };
            let all = [
                (DriftKind::Direct, granted),
                (DriftKind::Owner, owned),
                (DriftKind::AllData, all_data),
            ];
            sources
                .entry(at)
                .or_default()
                .extend(all.into_iter().filter_map(|(kind, set)| Some((kind, set?))));
        }
        Self {
            catalog,
            desired,
            public: objects.on_data(&catalog.public),
            sources,
            windows: windows(catalog),
        }
    }

    fn of_login(&self, login: usize) -> Vec<Finding> {
        let (catalog, objects) = (self.catalog, &self.catalog.objects);
        let name = |role: usize| catalog.roles[role].name.clone();
        let roles = self.roles_of(login);
        if let Some(superuser) = roles.iter().find(|it| catalog.roles[**it].is_superuser) {
            return vec![(DriftKind::Superuser, name(*superuser), None)];
        }
        let mut findings = Vec::new();
        let creator =
            roles.iter().find(|it| catalog.roles[**it].creates_roles && catalog.major_version < 16);
        findings.extend(creator.map(|it| (DriftKind::CreateRole, name(*it), None)));
        let desired = self.desired.of_login(login);
        if desired.is_some() && !catalog.roles[login].inherits {
            findings.push((DriftKind::NoInherit, String::new(), None));
        }
        let allowed = desired.map_or_else(|| objects.no_privileges(), |it| objects.on_data(it));
        let mut actual = allowed.clone();
        let mut add = |kind, through: String, given: &FixedBitSet| {
            actual.union_with(given);
            let excess = Some(objects.beyond(given, &allowed)).filter(|it| !it.is_clear());
            findings.extend(excess.map(|it| (kind, through, Some(it))));
        };
        add(DriftKind::Public, "PUBLIC".to_owned(), &self.public);
        for &role in &roles {
            let mut granted =
                self.desired.of_login(role).filter(|_| role != login).map(|it| objects.on_data(it));
            for (kind, given) in self.sources.get(&role).into_iter().flatten() {
                match kind {
                    DriftKind::Direct if role != login => {
                        granted.get_or_insert_default().union_with(given)
                    }
                    _ => add(*kind, name(role), given),
                }
            }
            granted.iter().for_each(|given| add(DriftKind::Membership, name(role), given));
        }
        let with_bits = |bits: &[usize]| {
            let mut set = FixedBitSet::with_capacity(bits.iter().max()? + 1);
            set.extend(bits.iter().copied());
            Some(set)
        };
        for Window { kind, table, shows } in &self.windows {
            let reads_any = actual.contains_any_in_range(objects.all[*table].column_bits(SELECT));
            let seen = shows.iter().filter(|(look, shown)| {
                reads_any && look.is_none_or(|it| actual[it]) && !actual[*shown]
            });
            let excess = with_bits(&seen.map(|it| it.1).collect::<Vec<_>>());
            findings.extend(excess.map(|it| (*kind, objects.sql_name(*table), Some(it))));
        }
        let deletes = self.desired.unenforced_deletes.iter().filter(|it| it.0 == login);
        findings
            .extend(deletes.map(|it| (DriftKind::ColumnDelete, String::new(), with_bits(&it.1))));
        findings
    }

    /// The login, and every role that it can become, other than ours.
    fn roles_of(&self, login: usize) -> Vec<usize> {
        let catalog = self.catalog;
        let position = |name: &str| catalog.roles.iter().position(|it| it.name == name);
        reachable([login], |role| {
            let implicit = (catalog.database_owner == Some(*role))
                .then(|| position("pg_database_owner"))
                .flatten();
            catalog.roles[*role]
                .parents
                .iter()
                .copied()
                .filter(|it| !catalog.roles[*it].is_ours)
                .chain(implicit)
        })
    }
}

fn windows(catalog: &Catalog) -> Vec<Window> {
    let objects = &catalog.objects;
    let select_bit = |table: &Object, column: usize| table.column_bits(SELECT).start + column;
    let mut shows: BTreeMap<(DriftKind, usize), Vec<_>> = BTreeMap::new();
    for (at, table) in objects.tables() {
        let reads = |view: usize| {
            catalog.links_of(view).iter().filter_map(|(link, read)| match link {
                Link::Reads { column, as_owner } => Some((*read, *column, *as_owner)),
                _ => None,
            })
        };
        // What a view reads from another view, it shows of that view's own tables.
        for (read, number, _) in reachable(reads(at).filter(|it| it.2), |it| reads(it.0)) {
            let read_table = &objects.all[read];
            let columns = read_table
                .columns
                .iter()
                .enumerate()
                .filter(|(_, it)| number == 0 || it.0 == number);
            if read_table.kind == table.kind && reads(read).next().is_none() {
                shows
                    .entry((DriftKind::View, at))
                    .or_default()
                    .extend(columns.map(|it| (None, select_bit(read_table, it.0))));
            }
        }
        let parents = |child: &usize| {
            catalog.links_of(*child).iter().filter(|it| it.0 == Link::Parent).map(|it| it.1)
        };
        for above in reachable(parents(&at), parents) {
            let parent = &objects.all[above];
            for (column, (_, name)) in table.columns.iter().enumerate() {
                let Some(theirs) = parent.columns.iter().position(|it| it.1 == *name) else {
                    continue;
                };
                let (own, theirs) = (select_bit(table, column), select_bit(parent, theirs));
                shows.entry((DriftKind::Partition, at)).or_default().push((Some(own), theirs));
                shows.entry((DriftKind::Partition, above)).or_default().push((Some(theirs), own));
            }
        }
    }
    shows.into_iter().map(|((kind, table), shows)| Window { kind, table, shows }).collect()
}

//! The SQL that turns our roles into their targets.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::catalog::Catalog;
use super::objects::{DELETE, ObjectKind, identifier};
use super::roles::RoleTarget;

/// Keeps a statement short enough to read in an error, and to finish within a timeout.
const OBJECTS_PER_STATEMENT: usize = 100;

/// For each object and some of its bits, the positions of the targets that gain or lose those.
#[derive(Default)]
struct PrivilegeChanges(HashMap<usize, BTreeMap<Vec<usize>, Vec<usize>>>);

impl PrivilegeChanges {
    fn add(&mut self, object: usize, bits: &[usize], target: usize) {
        let by_bits = self.0.entry(object).or_default();
        match by_bits.get_mut(bits) {
            Some(targets) => targets.push(target),
            None => _ = by_bits.insert(bits.to_vec(), vec![target]),
        }
    }

    /// PostgreSQL rewrites an object's whole list for each statement, so one names all its roles.
    fn statements(
        self,
        catalog: &Catalog,
        targets: &[RoleTarget],
        [verb, preposition]: [&str; 2],
    ) -> Vec<String> {
        let mut merged: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (at, by_bits) in self.0 {
            let object = &catalog.objects.all[at];
            for (bits, roles) in by_bits {
                merged
                    .entry((object.kind, object.clauses(&bits).join(", "), roles))
                    .or_default()
                    .push(at);
            }
        }
        let mut statements = Vec::new();
        for ((kind, privileges, roles), mut objects) in merged {
            let kind = match kind {
                ObjectKind::Schema => "SCHEMA",
                ObjectKind::Sequence => "SEQUENCE",
                ObjectKind::Table => "TABLE",
            };
            let roles = identifiers(roles.iter().map(|at| &targets[*at].name));
            objects.sort_unstable();
            for objects in objects.chunks(OBJECTS_PER_STATEMENT) {
                let names: Vec<String> =
                    objects.iter().map(|at| catalog.objects.sql_name(*at)).collect();
                statements.push(format!(
                    "{verb} {privileges} ON {kind} {} {preposition} {roles}",
                    names.join(", ")
                ));
            }
        }
        statements
    }
}

fn identifiers<'a>(names: impl Iterator<Item = &'a String>) -> String {
    names.map(|name| identifier(name)).collect::<Vec<_>>().join(", ")
}

/// The statements, and whether one revokes on an object where we may not act as the owner.
pub fn statements(catalog: &Catalog, targets: &[RoleTarget]) -> (Vec<String>, bool) {
    let (objects, none) = (&catalog.objects, catalog.objects.no_privileges());
    let mut members: HashMap<usize, Vec<usize>> = HashMap::default();
    for (member, role) in catalog.roles.iter().enumerate() {
        role.parents.iter().for_each(|parent| members.entry(*parent).or_default().push(member));
    }
    let (mut revoked, mut granted) = <(PrivilegeChanges, PrivilegeChanges)>::default();
    let [mut creating, mut leaving, mut joining, mut dropping] = <[Vec<String>; 4]>::default();
    for (at, target) in targets.iter().enumerate() {
        let (name, existing) =
            (identifier(&target.name), target.existing.map(|at| &catalog.roles[at]));
        if existing.is_none() {
            creating.push(format!("CREATE ROLE {name} NOLOGIN"));
            creating.push(format!("COMMENT ON ROLE {name} IS '{}'", catalog.mark()));
        }
        let (held, wanted) =
            (existing.map_or(&none, |it| &it.managed), target.privileges.unwrap_or(&none));
        if held != wanted {
            let (mut lost, mut gained) = (held.clone(), wanted.clone());
            lost.difference_with(wanted);
            gained.difference_with(held);
            objects.for_each(&lost, |object, bits| {
                revoked.add(object, bits, at);
                // Revoking a privilege on a table revokes it on each column too.
                let table = &objects.all[object];
                let whole = (0..DELETE)
                    .filter(|it| table.kind == ObjectKind::Table && lost[table.bit(*it)]);
                gained
                    .extend(whole.flat_map(|it| table.column_bits(it)).filter(|bit| wanted[*bit]));
            });
            objects.for_each(&gained, |object, bits| granted.add(object, bits, at));
        }
        let present =
            target.existing.and_then(|at| members.get(&at)).map_or(&[][..], Vec::as_slice);
        let only_in = |one: &[usize], other: &[usize]| {
            let names = one
                .iter()
                .filter(|it| other.binary_search(it).is_err())
                .map(|it| &catalog.roles[*it].name);
            Some(identifiers(names)).filter(|it| !it.is_empty())
        };
        leaving.extend(
            only_in(present, &target.members).map(|logins| format!("REVOKE {name} FROM {logins}")),
        );
        joining.extend(
            only_in(&target.members, present).map(|logins| format!("GRANT {name} TO {logins}")),
        );
        if target.privileges.is_none() && existing.is_some_and(|it| !it.is_altered) {
            dropping.push(format!("DROP ROLE {name}"));
        }
    }
    let by_grant_option = revoked.0.keys().any(|at| {
        !catalog.roles[objects.all[*at].owner].is_acted_as || catalog.with_grant_option.contains(at)
    });
    let revoking = revoked.statements(catalog, targets, ["REVOKE", "FROM"]);
    let granting = granted.statements(catalog, targets, ["GRANT", "TO"]);
    (
        [leaving, revoking, dropping, creating, granting, joining].into_iter().flatten().collect(),
        by_grant_option,
    )
}

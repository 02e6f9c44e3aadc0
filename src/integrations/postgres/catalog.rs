//! What the database's catalog says of its roles, objects and privileges.

use fixedbitset::FixedBitSet;
use foldhash::{HashMap, HashSet};
use sha2::{Digest, Sha256};

use super::acl::AclEntry;
use super::objects::{Object, ObjectKind, Objects};
use crate::error::Result;
use crate::ledger::Connection;

const DATABASE: &str = "SELECT datname::text, datdba, current_setting('server_version_num')::int,
    current_user::text
    FROM pg_database WHERE datname = current_database()";
const ROLES: &str = "SELECT oid, rolname::text, rolcanlogin, rolsuper, rolinherit, rolcreaterole,
    rolcreatedb OR rolreplication OR rolbypassrls, pg_has_role(oid, 'USAGE'), description
    FROM pg_roles LEFT JOIN pg_shdescription ON objoid = oid AND classoid = 'pg_authid'::regclass
    ORDER BY rolname";
/// From version 16 on, whoever makes a role is its member, without its privileges.
const MEMBERS: &str = r#"SELECT roleid, member, admin_option FROM pg_auth_members m
    WHERE NOT to_jsonb(m) @> '{"inherit_option": false, "set_option": false}'"#;
/// The roles that have anything but privileges on this database's own schemas and relations.
const USED_ELSEWHERE: &str = "SELECT DISTINCT refobjid FROM pg_shdepend
    WHERE refclassid = 'pg_authid'::regclass AND NOT (deptype = 'a'
        AND dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
        AND (classid = 'pg_class'::regclass AND objid >= 16384 AND objsubid >= 0
            OR classid = 'pg_namespace'::regclass AND (objid >= 16384 OR objid = 2200)))";
const OBJECTS: &str = "WITH schemas AS (
        SELECT * FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema')
    SELECT oid, oid, nspname::text, 'n', nspowner, '{}'::int2[], '{}'::text[], nspname, NULL::name FROM schemas
    UNION ALL SELECT c.oid, relnamespace, relname::text, relkind::text, relowner,
        coalesce(numbers, '{}'), coalesce(names, '{}'), nspname, relname
    FROM pg_class c JOIN schemas s ON s.oid = relnamespace LEFT JOIN (
        SELECT attrelid, array_agg(attnum) numbers, array_agg(attname::text) names
        FROM pg_attribute WHERE attrelid >= 16384 AND attnum > 0 AND NOT attisdropped GROUP BY attrelid
    ) columns ON attrelid = c.oid
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f', 'S') ORDER BY 8, 9 NULLS FIRST";
const ACLS: &str = "SELECT true, oid, 0::int2, nspacl::text[] FROM pg_namespace WHERE nspacl IS NOT NULL
    UNION ALL SELECT false, oid, 0::int2, relacl::text[] FROM pg_class WHERE oid >= 16384 AND relacl IS NOT NULL
    UNION ALL SELECT false, attrelid, attnum, attacl::text[] FROM pg_attribute
    WHERE attrelid >= 16384 AND attnum > 0 AND NOT attisdropped AND attacl IS NOT NULL";
/// A reference to a whole row leaves no dependency on its columns, so it is looked for in the rule.
const LINKS: &str = "WITH rules AS MATERIALIZED (
        SELECT r.oid, ev_class, ev_type, ev_action::text LIKE '%:varattno 0 %' whole, coalesce((SELECT option_value::bool
            FROM pg_options_to_table(reloptions) WHERE option_name = 'security_invoker'), false) invoker
        FROM pg_rewrite r JOIN pg_class c ON c.oid = ev_class WHERE ev_class >= 16384)
    SELECT DISTINCT CASE WHEN ev_type <> '1' THEN 'rule' WHEN invoker THEN 'invoker' ELSE 'view' END,
        ev_class, refobjid, CASE WHEN whole THEN 0 ELSE refobjsubid END::int2
    FROM rules JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = rules.oid
        AND refclassid = 'pg_class'::regclass AND refobjid <> ev_class
    UNION ALL SELECT 'default', adrelid, refobjid, 0::int2 FROM pg_attrdef d JOIN pg_depend
        ON classid = 'pg_attrdef'::regclass AND objid = d.oid AND refclassid = 'pg_class'::regclass AND refobjid <> adrelid
    UNION ALL SELECT 'child', inhrelid, inhparent, 0::int2 FROM pg_inherits";
/// Any change to a catalog row gives it a new `xmin`. Temporary tables are of no concern.
const FINGERPRINT: &str = "SELECT pg_catalog.string_agg(part, ' ') FROM (
    SELECT pg_catalog.concat(pg_catalog.count(*), ':', pg_catalog.sum(x::text::int8)) part FROM (
        SELECT xmin x FROM pg_catalog.pg_class WHERE relpersistence <> 't'
        UNION ALL SELECT a.xmin FROM pg_catalog.pg_attribute a JOIN pg_catalog.pg_class c ON c.oid = attrelid
            WHERE attrelid >= 16384 AND attnum > 0 AND relpersistence <> 't'
        UNION ALL SELECT xmin FROM pg_catalog.pg_namespace WHERE nspname !~ '^pg_'
        UNION ALL SELECT xmin FROM pg_catalog.pg_attrdef
        UNION ALL SELECT xmin FROM pg_catalog.pg_auth_members
        UNION ALL SELECT xmin FROM pg_catalog.pg_shdescription) versions
    UNION ALL SELECT pg_catalog.sum(pg_catalog.hashtextextended(r::text, 0))::text FROM pg_catalog.pg_roles r) parts";

pub struct Role {
    pub name: String,
    pub can_login: bool,
    pub is_superuser: bool,
    pub inherits: bool,
    pub creates_roles: bool,
    /// Whether the connection has this role's privileges.
    pub is_acted_as: bool,
    /// Whether it has our mark for this database.
    pub is_ours: bool,
    /// Whether one of ours has anything that we would not have given it.
    pub is_altered: bool,
    /// The roles that it is a direct member of.
    pub parents: Vec<usize>,
    /// What we have granted to one of ours.
    pub managed: FixedBitSet,
    /// What others have granted to it.
    pub unmanaged: FixedBitSet,
}

/// How a table depends on another object.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    /// A view reads a column of it, or with 0 any, with its owner's rights or else with its user's.
    Reads { column: i16, as_owner: bool },
    /// A rule on its writes uses this table.
    Rule,
    /// A column's default uses this sequence.
    Default,
    /// It is a partition of this table, or inherits from it.
    Parent,
}

#[derive(Default)]
pub struct Catalog {
    /// Tells this database's roles from those of the cluster's others.
    pub database_hash: String,
    pub database_owner: Option<usize>,
    /// The connection's own role.
    user: String,
    pub major_version: i32,
    /// Sorted by name.
    pub roles: Vec<Role>,
    pub objects: Objects,
    pub public: FixedBitSet,
    /// The objects on which a role that the connection acts as has been given a grant option.
    pub with_grant_option: HashSet<usize>,
    pub links: HashMap<usize, Vec<(Link, usize)>>,
}

pub fn fingerprint(connection: &Connection) -> Result<String> {
    let mut fingerprint = String::new();
    connection.for_each_row(FINGERPRINT, |row| row.try_get(0).map(|it| fingerprint = it))?;
    Ok(fingerprint)
}

impl Catalog {
    /// The comment on each of our roles.
    pub fn mark(&self) -> String {
        format!("Managed by rolegraph grants, for database {}", self.database_hash)
    }

    pub fn logins(&self) -> impl Iterator<Item = (usize, &Role)> {
        self.roles.iter().enumerate().filter(|(_, role)| role.can_login)
    }

    pub fn links_of(&self, object: usize) -> &[(Link, usize)] {
        self.links.get(&object).map_or(&[], Vec::as_slice)
    }

    /// The queries may see different moments, so what one names may be missing from another.
    pub fn read(connection: &Connection) -> Result<Self> {
        let (mut catalog, mut owner) = (Self::default(), 0);
        connection.for_each_row(DATABASE, |row| {
            let digest = Sha256::digest(row.try_get::<_, &str>(0)?);
            catalog.database_hash = digest[..12].iter().map(|byte| format!("{byte:02x}")).collect();
            (owner, catalog.major_version) = (row.try_get(1)?, row.try_get::<_, i32>(2)? / 10_000);
            catalog.user = row.try_get(3)?;
            Ok(())
        })?;
        let roles = catalog.read_roles(connection)?;
        catalog.database_owner = roles.get(&owner).copied();
        let objects = catalog.read_objects(connection, &roles)?;
        catalog.read_privileges(connection, &objects)?;
        connection.for_each_row(LINKS, |row| {
            let link = match row.try_get(0)? {
                "default" => Link::Default,
                "rule" => Link::Rule,
                "child" => Link::Parent,
                kind => Link::Reads { column: row.try_get(3)?, as_owner: kind == "view" },
            };
            let [from, to] =
                [row.try_get(1)?, row.try_get(2)?].map(|oid| objects.get(&(false, oid)));
            if let Some((from, to)) = from.zip(to) {
                catalog.links.entry(*from).or_default().push((link, *to));
            }
            Ok(())
        })?;
        Ok(catalog)
    }

    /// Returns each role's position by its OID.
    fn read_roles(&mut self, connection: &Connection) -> Result<HashMap<u32, usize>> {
        let (mut positions, mark) = (HashMap::default(), self.mark());
        connection.for_each_row(ROLES, |row| {
            positions.insert(row.try_get(0)?, self.roles.len());
            let [
                can_login,
                is_superuser,
                inherits,
                creates_roles,
                has_other_attribute,
                is_acted_as,
            ] = [2, 3, 4, 5, 6, 7].map(|at| row.try_get(at).unwrap_or(true));
            let (parents, managed, unmanaged) = Default::default();
            self.roles.push(Role {
                name: row.try_get(1)?,
                can_login,
                is_superuser,
                inherits,
                creates_roles,
                is_acted_as,
                is_ours: row.try_get::<_, Option<&str>>(8)? == Some(&mark),
                is_altered: can_login || is_superuser || creates_roles || has_other_attribute,
                parents,
                managed,
                unmanaged,
            });
            Ok(())
        })?;
        connection.for_each_row(MEMBERS, |row| {
            let [parent, member] =
                [row.try_get(0)?, row.try_get(1)?].map(|oid: u32| positions.get(&oid));
            if let Some((&parent, &member)) = parent.zip(member) {
                self.roles[parent].is_altered |= row.try_get::<_, bool>(2)?;
                // One of ours within another of ours is a membership that we revoke.
                self.roles[member].is_altered |= !self.roles[parent].is_ours;
                self.roles[member].parents.push(parent);
            }
            Ok(())
        })?;
        connection.for_each_row(USED_ELSEWHERE, |row| {
            positions
                .get(&row.try_get(0)?)
                .into_iter()
                .for_each(|at| self.roles[*at].is_altered = true);
            Ok(())
        })?;
        Ok(positions)
    }

    /// Returns each object's position by whether it is a schema, and its OID.
    fn read_objects(
        &mut self,
        connection: &Connection,
        roles: &HashMap<u32, usize>,
    ) -> Result<HashMap<(bool, u32), usize>> {
        let mut positions = HashMap::default();
        connection.for_each_row(OBJECTS, |row| {
            let kind = match row.try_get(3)? {
                "n" => ObjectKind::Schema,
                "S" => ObjectKind::Sequence,
                _ => ObjectKind::Table,
            };
            let schema = match kind {
                ObjectKind::Schema => Some(self.objects.all.len()),
                _ => positions.get(&(true, row.try_get(1)?)).copied(),
            };
            let Some((schema, &owner)) = schema.zip(roles.get(&row.try_get(4)?)) else {
                return Ok(());
            };
            let (numbers, names): (Vec<i16>, Vec<String>) = (row.try_get(5)?, row.try_get(6)?);
            let mut columns: Vec<_> = numbers.into_iter().zip(names).collect();
            columns.sort_unstable();
            let object =
                Object { kind, name: row.try_get(2)?, schema, owner, columns, first_bit: 0 };
            positions
                .insert((kind == ObjectKind::Schema, row.try_get(0)?), self.objects.push(object));
            Ok(())
        })?;
        Ok(positions)
    }

    fn read_privileges(
        &mut self,
        connection: &Connection,
        objects: &HashMap<(bool, u32), usize>,
    ) -> Result<()> {
        let none = self.objects.no_privileges();
        self.public = none.clone();
        for role in self.roles.iter_mut().filter(|role| role.is_ours) {
            role.managed = none.clone();
        }
        let by_name: HashMap<String, usize> =
            self.roles.iter().map(|it| it.name.clone()).zip(0..).collect();
        let is_superuser = by_name.get(&self.user).is_some_and(|at| self.roles[*at].is_superuser);
        let mut unreadable = None;
        connection.for_each_row(ACLS, |row| {
            let Some(&position) = objects.get(&(row.try_get(0)?, row.try_get(1)?)) else {
                return Ok(());
            };
            let object = &self.objects.all[position];
            let number: i16 = row.try_get(2)?;
            let column = object.columns.iter().position(|it| it.0 == number);
            let owner = &self.roles[object.owner];
            let is_owner = is_superuser || owner.name == self.user;
            let acted_owner = owner.is_acted_as.then(|| owner.name.clone());
            for text in row
                .try_get::<_, Vec<&str>>(3)?
                .into_iter()
                .filter(|_| number == 0 || column.is_some())
            {
                let Some(entry) = AclEntry::parse(text) else {
                    unreadable = Some(text.to_owned());
                    continue;
                };
                // The owner and superusers grant as the owner. Anyone else grants as the nearest of
                // their roles that has the grant option, even if they are a member of the owner.
                let is_our_grant = acted_owner.as_deref() == Some(&*entry.grantor)
                    || !is_owner
                        && by_name
                            .get(&*entry.grantor)
                            .is_some_and(|at| self.roles[*at].is_acted_as);
                let mut grantee = by_name.get(&*entry.grantee).map(|at| &mut self.roles[*at]);
                for (letter, has_option) in entry.privileges() {
                    if has_option && !is_owner && grantee.as_ref().is_some_and(|it| it.is_acted_as)
                    {
                        self.with_grant_option.insert(position);
                    }
                    let bit = object.bit_of_letter(letter, column);
                    match (&mut grantee, bit) {
                        (Some(role), Some(bit)) if role.is_ours && is_our_grant && !has_option => {
                            role.managed.insert(bit)
                        }
                        (Some(role), _) => {
                            role.is_altered = true;
                            role.unmanaged.grow(none.len());
                            role.unmanaged.extend(bit);
                        }
                        (None, _) => self.public.extend(bit.filter(|_| entry.grantee.is_empty())),
                    }
                }
            }
            Ok(())
        })?;
        unreadable.map_or(Ok(()), |text| {
            Err(connection.failure(format!("the privilege {text:?} cannot be read")))
        })
    }
}

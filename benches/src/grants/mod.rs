//! PostgreSQL grants for 1,000 logins on 5,000 tables: the first apply, a plan, and revocations.

mod warehouse;

use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use rolegraph::{Access, Document, ImportOptions, Resource, Store};
use serde_json::{Value, json};

use self::warehouse::{ANALYST, PREFIX, Warehouse};
use crate::fixture::Fixture;
use crate::organisation::team_name;
use crate::postgres::{Postgres, Psql};
use crate::process::{Background, rolegraph, run};
use crate::report::{Report, rounded};
use crate::timing::{median_of, percentile, timed};

/// The size that has 1,000 users and 100 teams.
const SCALE: f64 = 0.1;
const REVOCATIONS: usize = 10;
const PAUSE: Duration = Duration::from_secs(3);
const CATALOGS: [&str; 5] =
    ["pg_class", "pg_attribute", "pg_shdepend", "pg_authid", "pg_auth_members"];

pub fn measure(fixture: &Fixture, report: &mut Report) -> Result<()> {
    if fixture.scale != SCALE {
        return Ok(());
    }
    let warehouse = Warehouse::generate(fixture.seed, SCALE);
    let (turtle, store) = (fixture.path("warehouse.ttl"), fixture.unused_path());
    std::fs::write(&turtle, warehouse.turtle())?;
    run(rolegraph(&store)?.arg("import").arg(turtle))?;
    let postgres = Postgres::start()?;
    let mut psql = Psql::connect(&postgres.url()?)?;
    let url = create_database(&warehouse, &postgres, &mut psql)?;
    let grants = |verb: &str| -> Result<Command> {
        let mut command = rolegraph(&store)?;
        command.args(["grants", verb, "--database", &url, "--prefix", PREFIX]);
        Ok(command)
    };

    first_apply(&mut grants("apply")?, &mut psql, report)?;
    // A plan that finds a change exits with 1, and so fails here.
    let plan = median_of(5, || run(&mut grants("plan")?))?;
    report.time("Grants: a plan with no changes, as a process", plan);

    let _watch = Background(grants("apply")?.arg("--watch").stdout(Stdio::null()).spawn()?);
    let (store, rehearsal) = (Store::open(&store.to_string_lossy())?, Store::in_memory()?);
    let document = Document::new("warehouse.ttl", warehouse.turtle());
    rehearsal.import(&[document], &ImportOptions::default())?;
    let mut revoker = Revoker { warehouse: &warehouse, store, rehearsal, psql };
    revoker.users(report)?;
    revoker.team(report)
}

/// Returns the URL of the tables' owner, who may create roles and is no superuser.
fn create_database(warehouse: &Warehouse, postgres: &Postgres, psql: &mut Psql) -> Result<String> {
    let password: String = std::iter::repeat_with(fastrand::alphanumeric).take(32).collect();
    psql.run(&format!(
        "SET synchronous_commit = off;
         {}
         CREATE ROLE governor LOGIN CREATEROLE PASSWORD '{password}';
         GRANT CREATE ON DATABASE postgres TO governor;
         SET ROLE governor;
         {}
         RESET ROLE; ANALYZE; CHECKPOINT",
        warehouse.create_logins(),
        warehouse.create_tables()
    ))?;
    let url = postgres.url()?;
    let (_, address) = url.split_once('@').context("the URL has no user")?;
    Ok(format!("postgres://governor:{password}@{address}"))
}

fn first_apply(apply: &mut Command, psql: &mut Psql, report: &mut Report) -> Result<()> {
    const ROLES: &str = "SELECT count(*) FROM pg_roles";
    const ACL_ENTRIES: &str = "SELECT sum(cardinality(acl)) FROM (SELECT relacl FROM pg_class \
        UNION ALL SELECT attacl FROM pg_attribute UNION ALL SELECT nspacl FROM pg_namespace) t (acl)";
    let sizes = |psql: &mut Psql| -> Result<Vec<i64>> {
        let size = |name| psql.number(&format!("SELECT pg_total_relation_size('{name}')"));
        CATALOGS.into_iter().map(size).collect()
    };
    let (roles, entries, before) = (psql.number(ROLES)?, psql.number(ACL_ENTRIES)?, sizes(psql)?);
    report.time("Grants: the first apply", timed(|| run(apply))?.0);
    report.add("Grants: roles made", psql.number(ROLES)? - roles);
    report.add("Grants: ACL entries added", psql.number(ACL_ENTRIES)? - entries);
    for ((name, before), after) in CATALOGS.into_iter().zip(before).zip(sizes(psql)?) {
        let measure = format!("Grants: growth of {name}, with indexes and dead rows");
        report.add(&measure, format!("{} bytes", after - before));
    }
    Ok(())
}

/// Takes the analysts' role away while `apply --watch` runs.
struct Revoker<'a> {
    warehouse: &'a Warehouse,
    store: Store,
    /// A copy that gets each write first, to tell which privilege the write takes away.
    rehearsal: Store,
    psql: Psql,
}

impl Revoker<'_> {
    fn users(&mut self, report: &mut Report) -> Result<()> {
        let mut times = Vec::new();
        let users = self.warehouse.people.users.iter().enumerate();
        for (at, user) in users.filter(|(_, user)| user.roles.contains(&ANALYST)) {
            let user = json!({"name": format!("user{at}"), "roles": other_roles(&user.roles)});
            times.extend(self.revoke(&json!({"users": [user]}), &[at])?);
            if times.len() == REVOCATIONS {
                break;
            }
        }
        ensure!(times.len() == REVOCATIONS, "too few users depend on the role");
        let [median, worst] = [50, 100].map(|percent| rounded(percentile(&mut times, percent)));
        let measure = "Grants: a role taken from a user holds in the database";
        report.add(measure, format!("median {median}, worst {worst}"));
        Ok(())
    }

    /// The largest team in which somebody has the role through that team alone.
    fn team(&mut self, report: &mut Report) -> Result<()> {
        let people = &self.warehouse.people;
        let members = |team: usize| -> Vec<usize> {
            (0..people.users.len())
                .filter(|user| people.users[*user].teams.contains(&team))
                .collect()
        };
        let mut teams: Vec<usize> = (0..people.teams.len())
            .filter(|at| people.teams[*at].roles.contains(&ANALYST))
            .collect();
        teams.sort_by_key(|team| std::cmp::Reverse(members(*team).len()));
        for at in teams {
            let roles = other_roles(&people.teams[at].roles);
            let change = json!({"teams": [{"name": team_name(at), "defaultRoles": roles}]});
            if let Some(time) = self.revoke(&change, &members(at))? {
                let figure = format!("{}, for {} direct members", rounded(time), members(at).len());
                report.add("Grants: a role taken from a team holds in the database", figure);
                return Ok(());
            }
        }
        bail!("nobody depends on a team for the role")
    }

    /// The time from the start of the write until one of `users` has lost a table, if one does.
    fn revoke(&mut self, change: &Value, users: &[usize]) -> Result<Option<Duration>> {
        let documents = [Document::new("change.json", change.to_string())];
        self.rehearsal.import(&documents, &ImportOptions::default())?;
        let Some(question) = self.lost_privilege(users)? else {
            // The two stores must stay alike, or a later write would seem to take this away too.
            self.store.import(&documents, &ImportOptions::default())?;
            return Ok(None);
        };
        sleep(PAUSE);
        ensure!(self.psql.run(&question)? == "t", "false before the write: {question}");
        let start = Instant::now();
        self.store.import(&documents, &ImportOptions::default())?;
        while self.psql.run(&question)? != "f" {
            ensure!(start.elapsed().as_secs() < 300, "still true: {question}");
            sleep(Duration::from_millis(5));
        }
        Ok(Some(start.elapsed()))
    }

    /// The query for a privilege that the store gives, and that the rehearsal no longer does.
    fn lost_privilege(&self, users: &[usize]) -> Result<Option<String>> {
        let (before, after) = (self.store.snapshot()?, self.rehearsal.snapshot()?);
        for user in users.iter().map(|user| format!("user{user}")) {
            for table in self.warehouse.tables.iter().filter(|it| it.pii_columns.is_empty()) {
                let name = format!("{PREFIX}.{}", table.name);
                let resource = Resource::named("table", &name);
                if before.check(&user, "SelectData", resource)? == Access::Allow
                    && after.check(&user, "SelectData", resource)? != Access::Allow
                {
                    let table = &table.name;
                    return Ok(Some(format!(
                        "SELECT has_table_privilege('{user}', '{table}', 'SELECT')"
                    )));
                }
            }
        }
        Ok(None)
    }
}

fn other_roles(roles: &[usize]) -> Vec<String> {
    roles.iter().filter(|role| **role != ANALYST).map(|role| format!("role{role}")).collect()
}

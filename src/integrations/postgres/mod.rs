//! Makes a PostgreSQL database's privileges follow the store's answers about its tables.

mod acl;
mod assets;
mod catalog;
mod desired;
mod drift;
mod objects;
mod plan;
mod roles;
mod statements;

use std::cell::OnceCell;

pub use self::drift::{Drift, DriftKind};
pub use self::plan::{GrantPlan, LoginChange};

use self::catalog::Catalog;
use self::desired::Desired;
use crate::error::{Error, Result, UncertainError};
use crate::ledger::Connection;
use crate::store::{Snapshot, Store};

/// Names in the queries must mean the catalog's own, whatever the database has set.
const SETTINGS: &str = "SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL client_min_messages = warning; SET LOCAL jit = off";
/// The key is "rggrants" in ASCII. Advisory locks are per database.
const LOCK: &str =
    "SET LOCAL lock_timeout = '60s'; SELECT pg_advisory_xact_lock(8243671383883543667)";
const MAX_QUOTED_STATEMENT: usize = 1_000;

/// A connection to a PostgreSQL database whose tables are the store's assets.
///
/// ```no_run
/// use rolegraph::{Grants, Store};
///
/// # fn main() -> rolegraph::Result<()> {
/// let store = Store::open("rolegraph.db")?;
/// let mut grants = Grants::connect("postgres://granter@localhost/shop")?;
/// if !grants.plan(&*store.snapshot()?, "warehouse.shop")?.statements.is_empty() {
///     grants.apply(&store, "warehouse.shop")?;
/// }
/// # Ok(())
/// # }
/// ```
pub struct Grants(Connection);

impl Grants {
    /// Connects to a `postgres://` URL, which takes the same parameters as a store's.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for a malformed URL, and [`Error::Storage`] if the database cannot be reached.
    pub fn connect(url: &str) -> Result<Self> {
        if !url.starts_with("postgres://") && !url.starts_with("postgresql://") {
            return Err(Error::invalid("the database must be given as a postgres:// URL"));
        }
        Connection::open(url).map(Self)
    }

    /// What [`Self::apply`] would do, and the access that it would leave alone. It changes nothing.
    /// `prefix` is the database's own name as an asset, `SERVICE.DATABASE`.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for a malformed prefix, or a store that lacks the data operations.
    /// [`Error::Storage`] if the database fails.
    pub fn plan(&mut self, snapshot: &Snapshot, prefix: &str) -> Result<GrantPlan> {
        self.transaction(false, &|catalog| Desired::of(snapshot, prefix, catalog), true)
    }

    /// Makes the privileges those of the store's newest revision, in one transaction.
    ///
    /// # Errors
    ///
    /// As for [`Self::plan`], and those of [`Store::snapshot`]. A statement that fails is named, and
    /// nothing is changed. After [`Error::Uncertain`] the whole change may have been made.
    pub fn apply(&mut self, store: &Store, prefix: &str) -> Result<GrantPlan> {
        // The store is read under the lock, so that an older revision never follows a newer one.
        // It is read once, so that the result is verified against the revision that was applied.
        let read = OnceCell::new();
        let desire = |catalog: &Catalog| {
            let snapshot = read.get().cloned().map_or_else(|| store.snapshot(), Ok)?;
            Desired::of(read.get_or_init(|| snapshot), prefix, catalog)
        };
        self.transaction(true, &desire, false)
    }

    /// Takes away every privilege and role that [`Self::apply`] made in this database.
    ///
    /// # Errors
    ///
    /// [`Error::Storage`] if a statement fails, and [`Error::Uncertain`], as for [`Self::apply`].
    pub fn remove(&mut self, dry_run: bool) -> Result<GrantPlan> {
        self.transaction(!dry_run, &|_| Ok(Desired::default()), false)
    }

    /// Differs whenever anything that a plan reads has changed.
    pub(crate) fn fingerprint(&self) -> Result<String> {
        catalog::fingerprint(&self.0)
    }

    fn transaction(
        &self,
        writes: bool,
        desire: &dyn Fn(&Catalog) -> Result<Desired>,
        finds_drift: bool,
    ) -> Result<GrantPlan> {
        let connection = &self.0;
        let work = || -> Result<GrantPlan> {
            let mode = if writes { "READ COMMITTED" } else { "REPEATABLE READ READ ONLY" };
            connection
                .run(&format!("BEGIN ISOLATION LEVEL {mode}; {SETTINGS}"))
                .map_err(|it| connection.failure(it))?;
            if writes {
                connection.run(LOCK).map_err(|it| {
                    connection.failure(format!("while waiting for another apply, {it}"))
                })?;
            }
            let catalog = Catalog::read(connection)?;
            let plan = GrantPlan::new(&catalog, &desire(&catalog)?, finds_drift);
            if writes {
                self.execute(&plan, desire)?;
            }
            Ok(plan)
        };
        let plan = work().inspect_err(|_| _ = connection.run("ROLLBACK"))?;
        connection.run("COMMIT").map_err(|cause| match writes && !plan.statements.is_empty() {
            true => Error::Uncertain(UncertainError::GrantsCommit {
                database: connection.name().to_owned(),
                cause,
            }),
            false => connection.failure(cause),
        })?;
        Ok(plan)
    }

    fn execute(
        &self,
        plan: &GrantPlan,
        desire: &dyn Fn(&Catalog) -> Result<Desired>,
    ) -> Result<()> {
        let failure = |statement: &str, cause: &str| {
            let shown = &statement[..statement.floor_char_boundary(MAX_QUOTED_STATEMENT)];
            let more = if shown.len() < statement.len() { "…" } else { "" };
            self.0.failure(format!(
                "nothing was changed, because this failed: {shown}{more}; {cause}"
            ))
        };
        for statement in &plan.statements {
            self.0.run(statement).map_err(|cause| failure(statement, &cause))?;
        }
        // Unless we act as the owner, PostgreSQL chooses the grantor, and silently leaves another's grant.
        if plan.revokes_by_grant_option {
            let catalog = Catalog::read(&self.0)?;
            let rest = GrantPlan::new(&catalog, &desire(&catalog)?, false);
            if let Some(statement) = rest.statements.first() {
                return Err(failure(
                    statement,
                    "it had no effect, since another of our roles made that grant",
                ));
            }
        }
        Ok(())
    }
}

//! What an apply does, for people and for programs.

use serde::Serialize;

use super::catalog::Catalog;
use super::desired::Desired;
use super::drift::{self, Drift};
use super::roles::assign;
use super::statements::statements;
use crate::util::parallel::in_parallel;

const TABLES_SHOWN: usize = 10;

/// The changes that make a database follow the store. From [`Grants`](crate::Grants).
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct GrantPlan {
    /// The store's revision. None for a removal.
    pub revision: Option<u64>,
    /// The SQL, in order. There is none if the database follows the store already.
    pub statements: Vec<String>,
    /// How many roles it makes.
    pub roles_created: usize,
    /// How many roles it drops.
    pub roles_dropped: usize,
    /// The logins whose access through our roles changes.
    pub changes: Vec<LoginChange>,
    /// Access that the store does not give, and that no apply takes away. Only a plan looks for all of it.
    pub drift: Vec<Drift>,
    /// The live users after whom no login is named.
    pub users_without_login: Vec<String>,
    /// The asset names of the tables that are granted to nobody, since the store lacks them.
    pub tables_not_stored: Vec<String>,
    #[serde(skip)]
    pub(super) revokes_by_grant_option: bool,
}

/// What one login gains and loses.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LoginChange {
    /// The login's name.
    pub login: String,
    /// On how many tables it gains a privilege.
    pub gains: usize,
    /// On how many tables it loses one.
    pub losses: usize,
    /// The privileges that it gains on the first ten of them.
    pub gained: Vec<String>,
    /// The privileges that it loses on the first ten of them.
    pub lost: Vec<String>,
}

impl GrantPlan {
    pub(super) fn new(catalog: &Catalog, desired: &Desired, finds_drift: bool) -> Self {
        let targets = assign(catalog, desired);
        let (statements, revokes_by_grant_option) = statements(catalog, &targets);
        let count = |verb: &str| statements.iter().filter(|it| it.starts_with(verb)).count();
        let logins: Vec<usize> =
            catalog.logins().map(|it| it.0).filter(|_| !statements.is_empty()).collect();
        let mut drift = drift::kept_roles(catalog);
        if finds_drift {
            drift.extend(drift::find(catalog, desired));
        }
        Self {
            revision: desired.revision,
            roles_created: count("CREATE ROLE"),
            roles_dropped: count("DROP ROLE"),
            changes: in_parallel(&logins, |login| change(catalog, desired, *login))
                .into_iter()
                .flatten()
                .collect(),
            drift,
            users_without_login: desired.users_without_login.clone(),
            tables_not_stored: desired.tables_not_stored.clone(),
            statements,
            revokes_by_grant_option,
        }
    }
}

fn change(catalog: &Catalog, desired: &Desired, login: usize) -> Option<LoginChange> {
    let (objects, role) = (&catalog.objects, &catalog.roles[login]);
    let (mut held, none) = (objects.no_privileges(), objects.no_privileges());
    role.parents.iter().for_each(|parent| held.union_with(&catalog.roles[*parent].managed));
    let wanted = Some(desired.of_login(login).unwrap_or(&none)).filter(|it| **it != held)?;
    let [before, after] = [&held, wanted].map(|it| objects.on_data(it));
    let (gains, gained) = objects.describe(&objects.beyond(&after, &before), TABLES_SHOWN);
    let (losses, lost) = objects.describe(&objects.beyond(&before, &after), TABLES_SHOWN);
    (gains + losses > 0).then(|| LoginChange {
        login: role.name.clone(),
        gains,
        losses,
        gained,
        lost,
    })
}

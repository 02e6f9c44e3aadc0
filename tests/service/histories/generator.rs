//! Generates a history from a seed.

use fastrand::Rng;

use super::catalog::{Defect, Grant, Grants};
use super::model::{Cause, Entry, Model, Outcome, Source, Statement, User, Write};

const STEP_COUNT: usize = 40;

/// The grants that a history assigns. The first four are roles, and the last is `isAdmin`.
const ASSIGNABLE_GRANTS: [Grant; 8] = {
    use Grant::*;
    [Reader, Tagger, Sampler, Restricted, Finance, Sales, Contractors, Admin]
};

/// Declares `Operation` together with its weights, so that none can be left out of the list.
macro_rules! declare_operations {
    ($($name:ident: $weight:literal),* $(,)?) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Operation { $($name),* }
        pub const OPERATION_WEIGHTS: &[(Operation, usize)] = &[$((Operation::$name, $weight)),*];
    };
}

declare_operations! {
    Join: 3, Move: 2, Rename: 3, ReuseName: 4, TakeFormerName: 3, Suspend: 3, Unsuspend: 4,
    Leave: 4, Rehire: 6, TakeOver: 4, Resync: 1, Refer: 4, Replace: 2, Drop: 2,
    JoinMany: 1, LeaveMany: 6, OmitForce: 2, BreakGuardrail: 2, TakeLiveName: 3,
    RenameRoleOrTeam: 3, EditRole: 1, ReferToUndescribedPolicy: 1, OmitDenyRole: 2,
    ReuseTeamName: 3,
    Create: 2, Upsert: 2, RenameLocally: 2, Assign: 6, Unassign: 2, LockOut: 4, Restore: 4,
    Reactivate: 3, Purge: 2,
    Revert: 4, Reimport: 1, ReimportStaleExport: 1, Migrate: 1, Copy: 1,
}

/// The field that carries a person's key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KeyField {
    ExternalId,
    Id,
    Iri,
    /// Users have only a name and an email, so they keep their names.
    None,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub operation: Operation,
    pub write: Write,
    /// The write is sent with an outdated `If-Match`.
    pub is_stale: bool,
    /// Chooses the format, the spelling and the interface.
    pub spelling_seed: u64,
}

#[derive(Clone)]
pub struct History {
    pub has_sources: bool,
    pub key_field: KeyField,
    pub steps: Vec<Step>,
}

pub fn generate_history(seed: u64) -> History {
    let has_sources = !seed.is_multiple_of(3);
    let key_field =
        [KeyField::ExternalId, KeyField::Id, KeyField::Iri, KeyField::None][seed as usize % 4];
    let mut generator = Generator {
        rng: Rng::with_seed(seed),
        model: Model::default(),
        people_source: if has_sources { Source::Directory } else { Source::Local },
        has_keys: key_field != KeyField::None,
        roster: Vec::new(),
        references: Vec::new(),
        last_number: 0,
    };
    let weighted_operations: Vec<_> = OPERATION_WEIGHTS
        .iter()
        .flat_map(|(operation, weight)| vec![*operation; *weight])
        .collect();
    let mut steps = Vec::new();
    while steps.len() < STEP_COUNT {
        let operation = match steps.len() {
            0..3 => Operation::Join,
            _ => *generator.rng.choice(&weighted_operations).unwrap(),
        };
        steps.extend(generator.generate_step(operation));
    }
    History { has_sources, key_field, steps }
}

struct Generator {
    rng: Rng,
    model: Model,
    people_source: Source,
    has_keys: bool,
    /// The last accepted document of `people_source`. Like a real directory, it is unaffected by
    /// a revert, a drop or an incremental write, so the next sync may contradict those.
    roster: Vec<Entry>,
    /// The last accepted document of `Source::Assignments`.
    references: Vec<Entry>,
    last_number: usize,
}

impl Generator {
    /// Returns `None` if `operation` does not apply to the current state.
    fn generate_step(&mut self, operation: Operation) -> Option<Step> {
        let write = self.generate_write(operation)?;
        let mut model = self.model.clone();
        let outcome = model.apply_write(&write)?;
        let is_export = matches!(write, Write::Reimport { .. } | Write::Migrate | Write::Copy);
        let is_stale = outcome == Outcome::Accepted && !is_export && self.rng.usize(..15) == 0;
        if !is_stale {
            self.model = model;
            if let (Write::Sync(statement), Outcome::Accepted) = (&write, outcome) {
                if statement.source == self.people_source {
                    self.roster = statement.entries.clone();
                } else if statement.source == Source::Assignments {
                    self.references = statement.entries.clone();
                }
            }
        }
        Some(Step { operation, write, is_stale, spelling_seed: self.rng.u64(..) })
    }

    fn has_sources(&self) -> bool {
        self.people_source != Source::Local
    }

    fn allocate_key(&mut self) -> usize {
        self.last_number += 1;
        self.last_number
    }

    fn allocate_name(&mut self) -> String {
        format!("sample.user{}", self.allocate_key())
    }

    fn choose_grants(&mut self, candidates: &[Grant]) -> Grants {
        candidates.iter().copied().filter(|_| self.rng.usize(..4) == 0).collect()
    }

    fn choose_user(&mut self, predicate: impl Fn(&User) -> bool) -> Option<User> {
        let users: Vec<_> = self.model.state.users.iter().filter(|user| predicate(user)).collect();
        self.rng.choice(users).cloned()
    }

    /// Prefers users with local grants or a deactivation, whose histories have more interactions.
    fn choose_target(&mut self, predicate: impl Fn(&User) -> bool) -> Option<User> {
        let has_local_state = |user: &User| {
            !user.causes.is_empty() || user.grants.iter().any(|(by, _)| *by == Source::Local)
        };
        let preferred = self.choose_user(|user| predicate(user) && has_local_state(user));
        preferred.filter(|_| self.rng.bool()).or_else(|| self.choose_user(predicate))
    }

    fn choose_roster_index(&mut self, predicate: impl Fn(&Entry) -> bool) -> Option<usize> {
        let roster = self.roster.clone();
        let find_index =
            |user: &User| roster.iter().position(|entry| entry.key == user.key && predicate(entry));
        find_index(&self.choose_target(|user| find_index(user).is_some())?)
    }

    fn build_entry(&mut self, key: Option<usize>, name: String) -> Entry {
        // Only `local` states `isAdmin`.
        let candidates = &ASSIGNABLE_GRANTS[..if self.has_sources() { 7 } else { 8 }];
        let key = key.or_else(|| Some(self.allocate_key()));
        Entry { key, name, grants: self.choose_grants(candidates), is_suspended: false }
    }

    /// The name of a user who is only referred to, or a new one.
    fn choose_newcomer_name(&mut self) -> String {
        let referred_name = self.choose_user(|user| user.key.is_none()).and_then(|user| user.name);
        referred_name.filter(|_| self.rng.bool()).unwrap_or_else(|| self.allocate_name())
    }

    fn build_statement(&self, source: Source, entries: Vec<Entry>) -> Statement {
        let has_catalog = source == if self.has_sources() { Source::Git } else { Source::Local };
        let catalog = has_catalog.then(|| self.model.state.catalog.clone());
        let mut statement = Statement { source, entries, catalog, is_forced: false };
        statement.is_forced = self.model.state.needs_force(&statement);
        statement
    }

    fn generate_write(&mut self, operation: Operation) -> Option<Write> {
        use Operation::*;
        let needs_keys =
            matches!(operation, Rename | RenameLocally | ReuseName | TakeFormerName | TakeLiveName);
        let needs_sources =
            matches!(operation, TakeOver | Refer | Drop | BreakGuardrail | TakeLiveName);
        if (needs_keys && !self.has_keys) || (needs_sources && !self.has_sources()) {
            return None;
        }
        let describe_user = |user: User, is_reactivation| {
            Some(Write::Describe { key: user.key?, name: user.name?, is_reactivation })
        };
        let is_deactivated = |user: &User| user.is_stored() && !user.causes.is_empty();
        Some(match operation {
            Refer => Write::Sync(self.generate_references()?),
            Replace if self.has_sources() => Write::Sync(self.generate_exceptions()),
            RenameRoleOrTeam
            | EditRole
            | ReferToUndescribedPolicy
            | OmitDenyRole
            | ReuseTeamName => Write::Sync(self.generate_catalog(operation)?),
            Drop => Write::Drop(self.rng.choice([Source::Directory, Source::Assignments])?),
            Create => {
                let (key, name) = (self.allocate_key(), self.choose_newcomer_name());
                Write::Describe { key, name, is_reactivation: false }
            }
            Upsert => describe_user(self.choose_target(|_| true)?, false)?,
            Reactivate => describe_user(self.choose_user(is_deactivated)?, true)?,
            RenameLocally => {
                let user = self.choose_target(|user| {
                    user.is_stored() && user.described_by.contains(&Source::Local)
                })?;
                describe_user(User { name: Some(self.allocate_name()), ..user }, false)?
            }
            Assign => {
                let name = match self.rng.usize(..10) {
                    0 => self.allocate_name(),
                    _ => self.choose_target(|_| true)?.name?,
                };
                Write::Assign { name, grant: self.rng.choice(ASSIGNABLE_GRANTS)?, is_added: true }
            }
            Unassign => {
                let user = self.choose_target(User::is_stored)?;
                let grant = self.rng.choice(user.list_grants())?;
                Write::Assign { name: user.name?, grant, is_added: false }
            }
            LockOut => Write::LockOut(self.choose_target(User::is_stored)?.name?),
            Restore => Write::Restore(self.choose_user(is_deactivated)?.name?),
            Purge => Write::Purge(self.choose_target(User::is_stored)?.name?),
            Revert => Write::Revert,
            Reimport => Write::Reimport { locked_out_name: None },
            ReimportStaleExport => {
                Write::Reimport { locked_out_name: self.choose_user(User::is_live)?.name }
            }
            Migrate => Write::Migrate,
            Copy => Write::Copy,
            _ => Write::Sync(self.generate_roster(operation)?),
        })
    }

    /// The next document of `people_source`.
    fn generate_roster(&mut self, operation: Operation) -> Option<Statement> {
        use Operation::*;
        let source = self.people_source;
        let mut entries = self.roster.clone();
        match operation {
            Join => {
                let name = self.choose_newcomer_name();
                entries.push(self.build_entry(None, name));
            }
            JoinMany if self.model.state.users.len() < 12 => {
                for _ in 0..11 {
                    let name = self.allocate_name();
                    entries.push(self.build_entry(None, name));
                }
            }
            Move => {
                let entry = &mut entries[self.choose_roster_index(|_| true)?];
                entry.grants = self.build_entry(entry.key, String::new()).grants;
            }
            Rename => entries[self.choose_roster_index(|_| true)?].name = self.allocate_name(),
            Suspend | Unsuspend => {
                let is_suspended = operation == Suspend;
                let index = self.choose_roster_index(|entry| entry.is_suspended != is_suspended)?;
                entries[index].is_suspended = is_suspended;
            }
            Leave => drop(entries.remove(self.choose_roster_index(|_| true)?)),
            LeaveMany if entries.len() > 11 => entries.truncate(entries.len() - 11),
            OmitForce => entries.truncate(entries.len().saturating_sub(11)),
            ReuseName => {
                // The holder has left already, or leaves in this sync.
                let has_left = self.rng.bool();
                let holder = self.choose_target(|user| match has_left {
                    true => user.is_withdrawn(),
                    false => user.described_by.contains(&source),
                })?;
                entries.retain(|entry| entry.key != holder.key);
                entries.push(self.build_entry(None, holder.name?));
            }
            TakeFormerName => {
                let user = self.choose_user(|user| !user.former_names.is_empty())?;
                let name = self.rng.choice(user.former_names)?;
                entries.push(self.build_entry(None, name));
            }
            Rehire => {
                let user = self.choose_target(|u| u.causes.contains(&Cause::Withdrawn(source)))?;
                let name = user.name.filter(|_| !self.has_keys || self.rng.usize(..4) > 0);
                let name = name.unwrap_or_else(|| self.allocate_name());
                entries.retain(|entry| entry.key != user.key);
                entries.push(self.build_entry(user.key, name));
            }
            TakeOver => {
                let user = self.choose_user(|user| user.described_by.contains(&Source::Local))?;
                entries.retain(|entry| entry.key != user.key);
                entries.push(self.build_entry(user.key, user.name?));
            }
            BreakGuardrail | TakeLiveName => {
                // One user leaves or is suspended in the refused sync.
                let index = self.choose_roster_index(|entry| !entry.is_suspended)?;
                match self.rng.bool() {
                    true => entries[index].is_suspended = true,
                    false => drop(entries.remove(index)),
                }
                let is_live_guest =
                    |user: &User| user.is_live() && user.described_by.contains(&Source::Local);
                let name = match operation {
                    TakeLiveName => self.choose_user(is_live_guest)?.name?,
                    _ => self.allocate_name(),
                };
                let mut entry = self.build_entry(None, name);
                entry.grants.extend((operation == BreakGuardrail).then_some(Grant::Purger));
                entries.push(entry);
            }
            Resync | Replace => {}
            _ => return None,
        }
        let names: std::collections::BTreeSet<_> =
            entries.iter().map(|entry| &entry.name).collect();
        if names.len() < entries.len() {
            return None;
        }
        let mut statement = self.build_statement(source, entries);
        if operation == OmitForce && !std::mem::take(&mut statement.is_forced) {
            return None;
        }
        Some(statement)
    }

    /// Role assignments by current, former, departed or unknown names.
    fn generate_references(&mut self) -> Option<Statement> {
        let mut entries = self.references.clone();
        if !entries.is_empty() && (entries.len() > 4 || self.rng.usize(..3) == 0) {
            entries.remove(self.rng.usize(..entries.len()));
        } else {
            let user = self.choose_target(|_| true)?;
            let name = match self.rng.usize(..6) {
                0 => self.allocate_name(),
                1 | 2 => self.rng.choice(user.former_names).or(user.name)?,
                _ => user.name?,
            };
            let grants = [*self.rng.choice(&ASSIGNABLE_GRANTS[..4])?].into();
            entries.retain(|entry| entry.name != name);
            entries.push(Entry { name, grants, ..Entry::default() });
        }
        Some(self.build_statement(Source::Assignments, entries))
    }

    /// A `--replace` in a store with sources. It omits, describes or refers to each user.
    fn generate_exceptions(&mut self) -> Statement {
        let mut entries = Vec::new();
        for user in self.model.state.users.clone() {
            let Some(name) = user.name.clone() else { continue };
            let mut grants = user.list_grants();
            match self.rng.usize(..4) {
                0 if user.key.is_some() => {
                    entries.push(Entry { key: user.key, name, grants, is_suspended: false });
                }
                1 => {
                    grants.retain(|grant| grant.is_role());
                    grants.insert(ASSIGNABLE_GRANTS[self.rng.usize(..4)]);
                    entries.push(Entry { name, grants, ..Entry::default() });
                }
                _ => {}
            }
        }
        entries.truncate(5);
        self.build_statement(Source::Local, entries)
    }

    fn generate_catalog(&mut self, operation: Operation) -> Option<Statement> {
        let mut statement = match self.has_sources() {
            true => self.build_statement(Source::Git, Vec::new()),
            false => self.build_statement(Source::Local, self.roster.clone()),
        };
        let catalog = statement.catalog.as_mut()?;
        match operation {
            Operation::RenameRoleOrTeam => {
                let grant = *self.rng.choice(&ASSIGNABLE_GRANTS[..7])?;
                catalog.renames.push(self.rng.choice([grant, Grant::Sales])?);
            }
            Operation::EditRole => catalog.reader_operation ^= 1,
            Operation::OmitDenyRole => catalog.defect = Some(Defect::OmittedDenyRole),
            Operation::ReuseTeamName => catalog.defect = Some(Defect::ReusedTeamName),
            _ => catalog.defect = Some(Defect::UndescribedPolicy),
        }
        Some(statement)
    }
}

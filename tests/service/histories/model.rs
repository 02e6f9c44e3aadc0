//! The reference model: what each write does to identities, grants and deactivations.
//!
//! It shares no code with the product, and has no notion of a format or an interface.

use std::collections::{BTreeMap, BTreeSet};

use super::catalog::{Catalog, Defect, Grant, Grants};

/// `Git` states the catalog, `Directory` describes users, and `Assignments` only refers to them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Local,
    Git,
    Directory,
    Assignments,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    LockedOut,
    Suspended(Source),
    Withdrawn(Source),
}

/// One user in a document.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entry {
    /// The person's stable key. Without one, the entry is a reference by name.
    pub key: Option<usize>,
    pub name: String,
    pub grants: Grants,
    pub is_suspended: bool,
}

/// All that a source states: a sync, or `--replace` if the source is `Local`.
#[derive(Clone, Debug)]
pub struct Statement {
    pub source: Source,
    pub entries: Vec<Entry>,
    pub catalog: Option<Catalog>,
    pub is_forced: bool,
}

#[derive(Clone, Debug)]
pub enum Write {
    Sync(Statement),
    Drop(Source),
    /// Creates, upserts or renames a user. A reactivation states `deleted: false`.
    Describe {
        key: usize,
        name: String,
        is_reactivation: bool,
    },
    Assign {
        name: String,
        grant: Grant,
        is_added: bool,
    },
    LockOut(String),
    Restore(String),
    /// A hard delete.
    Purge(String),
    /// Reverts the latest revision.
    Revert,
    /// Exports the dataset, optionally locks a user out, and replaces the store with the export.
    Reimport {
        locked_out_name: Option<String>,
    },
    /// Exports the dataset into a new store, on which the history continues.
    Migrate,
    /// Exports the data alone into a temporary store, which must give the same answers.
    Copy,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Accepted,
    /// Status 409.
    Conflict,
    /// Status 400 or 409.
    Refused,
    /// Status 412.
    Stale,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct User {
    /// `None` until the user is first described.
    pub key: Option<usize>,
    /// `None` once another user has taken the name.
    pub name: Option<String>,
    pub former_names: BTreeSet<String>,
    /// The names that the user had when they were gone from the store, which kept only digests.
    pub erased_names: BTreeSet<String>,
    pub described_by: BTreeSet<Source>,
    pub grants: BTreeSet<(Source, Grant)>,
    pub causes: BTreeSet<Cause>,
    /// `local` describes the user only because they were restored after a withdrawal.
    pub is_restored: bool,
    /// `local` created the user by assigning a role, so they outlast that assignment.
    pub is_created_by_assignment: bool,
    /// A refused sync deactivated the user. Until the next sync, what the source still states
    /// about them is unspecified.
    pub is_partially_synced: bool,
}

impl User {
    pub fn is_stored(&self) -> bool {
        let is_stated = !self.described_by.is_empty() || !self.grants.is_empty();
        self.name.is_some() && (is_stated || self.is_created_by_assignment)
    }

    pub fn is_live(&self) -> bool {
        self.is_stored() && self.causes.is_empty()
    }

    pub fn is_withdrawn(&self) -> bool {
        self.causes.iter().any(|cause| matches!(cause, Cause::Withdrawn(_)))
    }

    pub fn list_grants(&self) -> Grants {
        self.grants.iter().map(|(_, grant)| *grant).collect()
    }

    fn is_described_by_other(&self, source: Source) -> bool {
        self.described_by.iter().any(|other| *other != source)
    }

    fn is_suspended_by_directory(&self) -> bool {
        self.causes.contains(&Cause::Suspended(Source::Directory))
            && self.described_by.contains(&Source::Directory)
    }

    /// Removes what `local` states and a named source states too.
    fn remove_local_copies(&mut self) {
        if self.is_described_by_other(Source::Local) {
            self.described_by.remove(&Source::Local);
        }
        for (source, grant) in self.grants.clone() {
            if source != Source::Local {
                self.grants.remove(&(Source::Local, grant));
            }
        }
    }
}

/// What a revision holds. A user's index is their identity.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    pub users: Vec<User>,
    pub catalog: Catalog,
}

/// Why a write does not take effect in full.
enum Failure {
    Conflict,
    Refused,
    /// The design does not define the result, so no history contains the write.
    Unspecified,
}

fn require_specified(is_specified: bool) -> Result<(), Failure> {
    is_specified.then_some(()).ok_or(Failure::Unspecified)
}

#[derive(Clone, Default)]
pub struct Model {
    pub state: State,
    /// The state before the latest revision, if that revision is known to have changed it.
    previous_state: Option<State>,
}

impl Model {
    /// Returns `None`, and changes nothing, if the result of `write` is unspecified.
    pub fn apply_write(&mut self, write: &Write) -> Option<Outcome> {
        let mut next = self.state.clone();
        let result = match write {
            Write::Revert => {
                next = self.previous_state.clone()?;
                Ok(())
            }
            _ => next.apply_write(write),
        };
        let outcome = match result {
            Ok(()) => Outcome::Accepted,
            Err(Failure::Unspecified) => return None,
            Err(Failure::Conflict) => Outcome::Conflict,
            Err(Failure::Refused) => Outcome::Refused,
        };
        if outcome != Outcome::Accepted {
            next = self.state.clone();
        }
        if let (Outcome::Conflict, Write::Sync(statement)) = (outcome, write) {
            for index in next.add_causes(statement) {
                next.users[index].is_partially_synced = true;
            }
            if statement.source == Source::Local && next != self.state {
                return None;
            }
        }
        let is_changed = next != self.state;
        let previous_state = std::mem::replace(&mut self.state, next);
        if is_changed || outcome == Outcome::Accepted {
            let is_revertible = is_changed && !matches!(write, Write::Reimport { .. });
            self.previous_state = is_revertible.then_some(previous_state);
        }
        Some(outcome)
    }
}

impl State {
    pub fn get_access(&self, name: &str, operation: &str) -> &'static str {
        match self.get_user(name).filter(|user| user.is_live()) {
            Some(user) => self.catalog.decide_access(&user.list_grants(), operation),
            None => "notAllow",
        }
    }

    pub fn get_user(&self, name: &str) -> Option<&User> {
        self.find_by_name(name).map(|index| &self.users[index])
    }

    pub fn find_by_key(&self, key: usize) -> Option<usize> {
        self.users.iter().position(|user| user.key == Some(key))
    }

    fn find_by_name(&self, name: &str) -> Option<usize> {
        self.users.iter().position(|user| user.name.as_deref() == Some(name))
    }

    fn find_by_former_name(&self, name: &str) -> Option<usize> {
        self.users.iter().position(|user| user.former_names.contains(name))
    }

    /// The user whom a description matches: by key, else by name if no key disagrees.
    fn match_description(&self, key: usize, name: &str) -> Option<usize> {
        let by_name = self.find_by_name(name).filter(|index| self.users[*index].key.is_none());
        self.find_by_key(key).or(by_name)
    }

    /// The target of an incremental write.
    fn get_stored_user(&mut self, name: &str) -> Result<&mut User, Failure> {
        let user = self.find_by_name(name).map(|index| &mut self.users[index]);
        user.filter(|user| user.is_stored() && !user.is_partially_synced)
            .ok_or(Failure::Unspecified)
    }

    fn add_user(&mut self, name: &str) -> usize {
        self.users.push(User { name: Some(name.to_owned()), ..User::default() });
        self.users.len() - 1
    }

    fn resolve_reference(&mut self, name: &str) -> Result<usize, Failure> {
        if let Some(index) = self.find_by_name(name) {
            return Ok(index);
        }
        require_specified(self.users.iter().all(|user| !user.erased_names.contains(name)))?;
        Ok(self.find_by_former_name(name).unwrap_or_else(|| self.add_user(name)))
    }

    /// The first half of a rename: the user's name becomes a former name if it is not `name`.
    fn release_name(&mut self, source: Source, key: usize, name: &str) -> Result<(), Failure> {
        let Some(user) = self.find_by_key(key).map(|index| &mut self.users[index]) else {
            return Ok(());
        };
        if user.name.as_deref() != Some(name) {
            require_specified(!user.is_described_by_other(source))?;
            user.former_names.extend(user.name.take());
        }
        Ok(())
    }

    /// Gives `name` to the user with `key`, who is created if new, and returns their index.
    fn claim_name(&mut self, key: usize, name: &str) -> Result<usize, Failure> {
        let matched = self.match_description(key, name);
        if let Some(holder) = self.find_by_name(name).filter(|holder| Some(*holder) != matched) {
            require_specified(self.users[holder].key.is_some())?;
            if !self.users[holder].is_withdrawn() {
                return Err(Failure::Conflict);
            }
            self.users[holder].name = None;
        }
        if let Some(owner) = self.find_by_former_name(name) {
            // Whether a user "brings a Deny" through a role that is assigned to them.
            let has_deny = [Grant::Restricted, Grant::Sampler]
                .iter()
                .any(|role| self.users[owner].grants.contains(&(Source::Assignments, *role)));
            require_specified(Some(owner) == matched || !has_deny)?;
            self.users[owner].former_names.remove(name);
        }
        let index = matched.unwrap_or_else(|| self.add_user(name));
        self.users[index].key = Some(key);
        self.users[index].name = Some(name.to_owned());
        Ok(index)
    }

    fn list_leavers(&self, statement: &Statement) -> Vec<usize> {
        let is_leaver = |user: &User| {
            user.described_by.contains(&statement.source)
                && statement.entries.iter().all(|entry| entry.key != user.key)
        };
        (0..self.users.len()).filter(|index| is_leaver(&self.users[*index])).collect()
    }

    pub fn needs_force(&self, statement: &Statement) -> bool {
        // No source of a history has 55 entities, so 11 are always more than a fifth.
        (statement.entries.is_empty() && statement.catalog.is_none())
            || self.list_leavers(statement).len() > 10
    }

    /// Deactivates the known users that `statement` withdraws or suspends. Returns the indexes of
    /// those who got a new cause.
    fn add_causes(&mut self, statement: &Statement) -> Vec<usize> {
        let mut causes = BTreeMap::new();
        for index in self.list_leavers(statement) {
            causes.insert(index, Cause::Withdrawn(statement.source));
        }
        for entry in statement.entries.iter().filter(|entry| entry.is_suspended) {
            let index = entry.key.and_then(|key| self.match_description(key, &entry.name));
            causes.extend(index.map(|index| (index, Cause::Suspended(statement.source))));
        }
        causes.retain(|index, cause| self.users[*index].causes.insert(*cause));
        causes.into_keys().collect()
    }

    fn apply_statement(&mut self, statement: &Statement) -> Result<(), Failure> {
        let source = statement.source;
        // A restored leaver may have only a name, and RDF cannot tell that from a reference.
        let mut references = statement.entries.iter().filter(|entry| entry.key.is_none());
        require_specified(!references.any(|entry| {
            source == Source::Local && self.get_user(&entry.name).is_some_and(|it| it.is_restored)
        }))?;
        if !statement.is_forced && self.needs_force(statement) {
            return Err(Failure::Refused);
        }
        self.add_causes(statement);
        for user in &mut self.users {
            user.described_by.remove(&source);
            user.grants.retain(|(stating_source, _)| *stating_source != source);
            user.is_created_by_assignment &= source != Source::Local;
            user.is_partially_synced &= source != Source::Directory;
        }
        let (descriptions, references): (Vec<_>, Vec<_>) =
            statement.entries.iter().partition(|entry| entry.key.is_some());
        for entry in &descriptions {
            self.release_name(source, entry.key.unwrap(), &entry.name)?;
        }
        for entry in descriptions.into_iter().chain(references) {
            let index = match entry.key {
                Some(key) => self.claim_name(key, &entry.name)?,
                None => self.resolve_reference(&entry.name)?,
            };
            let user = &mut self.users[index];
            user.grants.extend(entry.grants.iter().map(|grant| (source, *grant)));
            if entry.key.is_none() {
                continue;
            }
            user.described_by.insert(source);
            user.is_created_by_assignment = false;
            let is_rehire = user.causes.remove(&Cause::Withdrawn(source));
            if is_rehire && source != Source::Local {
                user.grants.retain(|(by, grant)| *by != Source::Local || grant.has_only_denies());
            }
            match entry.is_suspended {
                true => user.causes.insert(Cause::Suspended(source)),
                false => user.causes.remove(&Cause::Suspended(source)),
            };
        }
        if let Some(user) = self.users.iter().find(|u| u.list_grants().contains(&Grant::Purger)) {
            require_specified(user.is_live())?;
            return Err(Failure::Conflict);
        }
        statement.catalog.as_ref().map_or(Ok(()), |catalog| self.apply_catalog(catalog))
    }

    fn apply_catalog(&mut self, catalog: &Catalog) -> Result<(), Failure> {
        match catalog.defect {
            None => {
                self.catalog = catalog.clone();
                Ok(())
            }
            Some(Defect::UndescribedPolicy) => Err(Failure::Refused),
            Some(Defect::OmittedDenyRole) => {
                let is_holder = |user: &User| user.list_grants().contains(&Grant::Restricted);
                require_specified(self.users.iter().any(|u| u.is_live() && is_holder(u)))?;
                Err(Failure::Conflict)
            }
            Some(Defect::ReusedTeamName) => {
                require_specified(self.catalog.count_renames(Grant::Sales) > 0)?;
                Err(Failure::Conflict)
            }
        }
    }

    fn describe_user(&mut self, key: usize, name: &str) -> Result<&mut User, Failure> {
        // An incremental write that gives a stored name another key may be an edit of the key.
        let holder = self.get_user(name).filter(|user| user.is_stored());
        require_specified(holder.is_none_or(|user| user.key.is_none_or(|other| other == key)))?;
        self.release_name(Source::Local, key, name)?;
        let index = self.claim_name(key, name)?;
        let user = &mut self.users[index];
        require_specified(
            !user.is_partially_synced && !user.causes.contains(&Cause::Withdrawn(Source::Local)),
        )?;
        user.described_by.insert(Source::Local);
        user.is_created_by_assignment = false;
        Ok(user)
    }

    fn apply_write(&mut self, write: &Write) -> Result<(), Failure> {
        match write {
            Write::Sync(statement) => self.apply_statement(statement)?,
            Write::Drop(source) => {
                let is_stated = |user: &User| {
                    user.described_by.contains(source)
                        || user.grants.iter().any(|(by, _)| by == source)
                };
                require_specified(
                    self.users.iter().any(|user| user.is_stored() && is_stated(user))
                        && self.users.iter().all(|user| !user.is_partially_synced),
                )?;
                let (source, entries) = (*source, Vec::new());
                self.apply_statement(&Statement {
                    source,
                    entries,
                    catalog: None,
                    is_forced: true,
                })?;
            }
            Write::Describe { key, name, is_reactivation } => {
                let user = self.describe_user(*key, name)?;
                if *is_reactivation {
                    require_specified(!user.is_suspended_by_directory())?;
                    user.causes.remove(&Cause::LockedOut);
                    user.causes.remove(&Cause::Suspended(Source::Local));
                }
            }
            Write::Assign { name, grant, is_added: true } => {
                let index = self.resolve_reference(name)?;
                let user = &mut self.users[index];
                require_specified(user.name.as_ref() == Some(name) && !user.is_partially_synced)?;
                // Anything but a role would make the write a description.
                require_specified(grant.is_role() || !user.described_by.is_empty())?;
                user.is_created_by_assignment |= !user.is_stored() && user.causes.is_empty();
                user.grants.insert((Source::Local, *grant));
            }
            Write::Assign { name, grant, is_added: false } => {
                let user = self.get_stored_user(name)?;
                require_specified(user.list_grants().contains(grant))?;
                require_specified(grant.is_role() || !user.described_by.is_empty())?;
                if !user.grants.remove(&(Source::Local, *grant)) {
                    return Err(Failure::Conflict);
                }
            }
            Write::LockOut(name) | Write::Reimport { locked_out_name: Some(name) } => {
                self.get_stored_user(name)?.causes.insert(Cause::LockedOut);
            }
            Write::Restore(name) => {
                let user = self.get_stored_user(name)?;
                require_specified(!user.causes.is_empty())?;
                if user.is_suspended_by_directory() {
                    return Err(Failure::Conflict);
                }
                if user.is_withdrawn() {
                    user.is_restored |= user.described_by.insert(Source::Local);
                }
                user.causes.clear();
            }
            Write::Purge(name) => {
                let user = self.get_stored_user(name)?;
                if user.described_by.contains(&Source::Directory) {
                    return Err(Failure::Conflict);
                }
                require_specified(user.described_by.remove(&Source::Local))?;
                require_specified(user.grants.iter().all(|(by, _)| *by == Source::Local))?;
                user.grants.clear();
                user.causes.insert(Cause::Withdrawn(Source::Local));
            }
            Write::Revert | Write::Reimport { .. } | Write::Migrate | Write::Copy => {}
        }
        for user in &mut self.users {
            user.remove_local_copies();
            user.is_restored &= user.described_by.contains(&Source::Local);
            if user.key.is_some() && !user.is_stored() {
                user.erased_names.extend(user.former_names.iter().chain(&user.name).cloned());
            }
            // A user who was only ever referred to leaves no record.
            if user.key.is_none() && !user.is_stored() && user.causes.is_empty() {
                user.name = None;
            }
        }
        Ok(())
    }
}

//! Random changes to an organisation.

use super::generate::{DECLARED, pick, random_covers, random_rule};
use super::{Entity, Organisation, Rng, Value};

impl Organisation {
    /// Draws one part afresh, or adds or removes an entity. Now and then nothing changes.
    pub fn mutate(&mut self, rng: &mut Rng) {
        let had_root = self.has_root();
        self.change_one_part(rng);
        // A store refuses to lose its Organization.
        if had_root {
            self.make_root();
        }
    }

    pub fn make_root(&mut self) {
        let root = &mut self.teams[0].entity;
        (root.name, root.deleted) = ("Organization".to_owned(), false);
    }

    fn has_root(&self) -> bool {
        self.teams[0].entity.name == "Organization" && !self.teams[0].entity.deleted
    }

    fn change_one_part(&mut self, rng: &mut Rng) {
        let [user, team, role, policy, asset, rule, entity] = [
            self.users.len(),
            self.teams.len(),
            self.roles.len(),
            self.policies.len(),
            self.assets.len(),
            self.rules.len(),
            self.entities().count(),
        ]
        .map(|count| rng.usize(..count));
        match rng.u8(..28) {
            0 => self.users[user].teams = self.random_user(rng, user).teams,
            1 => self.users[user].roles = self.random_user(rng, user).roles,
            2 => self.users[user].entity = self.random_user(rng, user).entity,
            3 => self.teams[team].parents = self.random_team(rng, team).parents,
            4 => self.teams[team].roles = self.random_team(rng, team).roles,
            5 => self.teams[team].policies = self.random_team(rng, team).policies,
            6 => self.teams[team].entity.deleted ^= true,
            7 => {
                let name = &mut self.teams[0].entity.name;
                *name = if name == "Organization" { "team0" } else { "Organization" }.to_owned();
            }
            8 => self.roles[role].rules = self.random_role(rng, role).rules,
            9 => self.roles[role].policies = self.random_role(rng, role).policies,
            10 => self.roles[role].disabled ^= true,
            11 => self.policies[policy].rules = self.random_policy(rng, policy).rules,
            12 => self.policies[policy].disabled ^= true,
            13 => self.rules[rule] = random_rule(rng),
            14 => {
                self.rules[rule].condition = random_rule(rng).condition;
                self.rules[rule].add_case_variants();
            }
            15 => {
                self.rules[rule].allows ^= true;
                self.rules[rule].add_case_variants();
            }
            16 => self.assets[asset] = self.random_asset(rng, asset),
            17 => {
                let declared = pick(rng, DECLARED);
                self.covers.insert(declared, random_covers(rng, declared));
            }
            18 | 19 => self.entities_mut().nth(entity).unwrap().deleted ^= true,
            20..23 => {
                let key = pick(rng, &["owners", "tags", "domains"]);
                let values = self.random_values(rng, key);
                self.entities_mut().nth(entity).unwrap().attributes.insert(key, values);
            }
            23..26 => self.add(rng),
            _ => self.remove(rng),
        }
    }

    fn add(&mut self, rng: &mut Rng) {
        match rng.u8(..5) {
            0 => self.users.push(self.random_user(rng, self.users.len())),
            1 => self.teams.push(self.random_team(rng, self.teams.len())),
            2 => self.roles.push(self.random_role(rng, self.roles.len())),
            3 => self.policies.push(self.random_policy(rng, self.policies.len())),
            _ => self.assets.push(self.random_asset(rng, self.assets.len())),
        }
    }

    /// Removes the last of a kind for good, with the links to it. One of each kind stays.
    fn remove(&mut self, rng: &mut Rng) {
        fn shorten<T>(list: &mut Vec<T>) {
            list.truncate(list.len().max(2) - 1);
        }
        match rng.u8(..5) {
            0 => shorten(&mut self.users),
            1 => shorten(&mut self.teams),
            2 => shorten(&mut self.roles),
            3 => shorten(&mut self.policies),
            _ => shorten(&mut self.assets),
        }
        let (users, teams) = (self.users.len(), self.teams.len());
        let (roles, policies) = (self.roles.len(), self.policies.len());
        for user in &mut self.users {
            user.teams.retain(|team| *team < teams);
            user.roles.retain(|role| *role < roles);
        }
        for team in &mut self.teams {
            team.roles.retain(|role| *role < roles);
            team.policies.retain(|policy| *policy < policies);
        }
        for role in &mut self.roles {
            role.policies.retain(|policy| *policy < policies);
        }
        for values in self.entities_mut().flat_map(|entity| entity.attributes.values_mut()) {
            values.retain(|value| match *value {
                Value::User(user) => user < users,
                Value::Team(team) => team < teams,
                _ => true,
            });
        }
    }

    pub(super) fn entities_mut(&mut self) -> impl Iterator<Item = &mut Entity> {
        (self.assets.iter_mut())
            .chain(self.users.iter_mut().map(|user| &mut user.entity))
            .chain(self.teams.iter_mut().map(|team| &mut team.entity))
            .chain(self.roles.iter_mut().map(|role| &mut role.entity))
            .chain(self.policies.iter_mut().map(|policy| &mut policy.entity))
    }
}

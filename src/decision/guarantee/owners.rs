//! The stored users and teams as possible owners, in classes that no rule tells apart.

use foldhash::HashMap;

use super::rules::RelevantRules;
use crate::decision::Engine;
use crate::decision::index::User;
use crate::model::Kind;
use crate::rdf::Node;

/// What an owner does to a check, other than perhaps being the user's own.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct OwnerKey {
    /// The positions of the rules that it brings.
    pub brings: Vec<usize>,
    /// The names of the teams that it is or is under, as far as `matchTeam()` asks for them.
    pub under: Vec<Node>,
}

pub struct OwnerClass {
    pub key: OwnerKey,
    pub teams: Vec<Node>,
    /// As of the revision at which the classes were made.
    users: Vec<Node>,
}

#[derive(Default)]
pub struct OwnerClasses {
    pub all: Vec<OwnerClass>,
    positions: HashMap<OwnerKey, usize>,
    of_teams: HashMap<Node, usize>,
    /// Sorted.
    matched_teams: Vec<Node>,
}

impl OwnerClasses {
    /// With the number of users in each.
    pub fn of(engine: Engine<'_>, rules: &RelevantRules) -> (Self, Vec<usize>) {
        let mut matched_teams: Vec<Node> =
            rules.all.iter().filter_map(|it| it.via().cloned()).collect();
        matched_teams.sort_unstable();
        matched_teams.dedup();
        let mut classes = Self { matched_teams, ..Self::default() };
        // Deleted users and teams can be owners too. They are in this class.
        classes.class(OwnerKey::default());
        for team in engine.model.all(Kind::Team) {
            let brought = engine.index.team(team).map(|it| rules.within(&it.for_owned));
            let key = OwnerKey {
                brings: brought.unwrap_or_default().to_vec(),
                ..classes.key(engine, team)
            };
            let at = classes.class(key);
            classes.all[at].teams.push(team.clone());
            classes.of_teams.insert(team.clone(), at);
        }
        for user in engine.model.all(Kind::User) {
            let at = classes.class(classes.key(engine, user));
            classes.all[at].users.push(user.clone());
        }
        let counts = classes.all.iter().map(|class| class.users.len()).collect();
        (classes, counts)
    }

    fn class(&mut self, key: OwnerKey) -> usize {
        *self.positions.entry(key).or_insert_with_key(|key| {
            self.all.push(OwnerClass { key: key.clone(), teams: Vec::new(), users: Vec::new() });
            self.all.len() - 1
        })
    }

    fn key(&self, engine: Engine<'_>, owner: &Node) -> OwnerKey {
        let teams = if self.matched_teams.is_empty() { &[] } else { engine.index.teams_of(owner) };
        let under = teams.iter().filter(|team| self.matched_teams.binary_search(team).is_ok());
        OwnerKey { brings: Vec::new(), under: under.cloned().collect() }
    }

    /// None if there is no such user.
    pub fn key_of_user(&self, engine: Engine<'_>, user: &Node) -> Option<OwnerKey> {
        (engine.model.kind_of(user) == Some(Kind::User)).then(|| self.key(engine, user))
    }

    pub fn find(&self, key: &OwnerKey) -> Option<usize> {
        self.positions.get(key).copied()
    }

    /// The class of a stored user or team.
    pub fn class_of(&self, engine: Engine<'_>, owner: &Node) -> usize {
        let of_user = || self.find(&self.key(engine, owner));
        self.of_teams.get(owner).copied().or_else(of_user).unwrap_or_default()
    }

    /// A member of a class who is neither the user nor one of their direct teams, live if possible.
    pub fn stranger(&self, engine: Engine<'_>, class: usize, user: &User) -> Option<Node> {
        let (model, members) = (engine.model, &self.all[class]);
        let fits = |it: &&Node| {
            !user.persons().contains(it)
                && model.entry(it).is_some()
                && self.class_of(engine, it) == class
        };
        let mut known = members.teams.iter().chain(&members.users).filter(fits);
        let live = known.clone().find(|it| model.is_live(it));
        live.or_else(|| known.next()).or_else(|| model.all(Kind::User).find(fits)).cloned()
    }
}

//! The users of two revisions, side by side.

use foldhash::{HashMap, HashSet};

use super::Both;
use super::pairs::pair_up;
use crate::decision::Engine;
use crate::decision::index::{BoundRule, PrincipalAttribute, Rule, RuleSet, User};
use crate::decision::resource_type::ResourceType;
use crate::error::{Error, Result};
use crate::model::OperationId;

/// A user who is live before, after or both.
pub struct UserPair<'a> {
    pub sides: Both<Option<&'a User>>,
    pub latest: &'a User,
    /// Equal for users who differ only in their identity.
    pub group_key: usize,
    /// The rules that reach the user on one side only. None if their attributes change too.
    own_rules: Option<Both<Vec<&'a Rule>>>,
}

/// Everybody, or the one who is `wanted`, in the order of their names.
pub fn user_pairs<'a>(
    engines: Both<Engine<'a>>,
    wanted: Option<&str>,
) -> Result<Vec<UserPair<'a>>> {
    let users = engines.map(|engine| engine.index.users().map(|user| &**user).collect());
    let mut pairs = pair_up(users, |user: &User| (&user.node, &user.name));
    if let Some(name) = wanted {
        let named = engines.map(|engine| engine.user(name).map(|user| &user.node));
        let is_named = |user: &User, side: usize| Some(&user.node) == named[side];
        pairs.retain(|pair| (0..2).any(|side| pair[side].is_some_and(|user| is_named(user, side))));
        if pairs.is_empty() {
            return Err(Error::invalid(format!("there is no user {name:?}, before or after")));
        }
    }
    let mut group_keys = HashMap::default();
    let user_pair = |sides: Both<Option<&'a User>>| {
        let next = group_keys.len();
        let keeps_attributes = matches!(sides, [Some(before), Some(after)]
            if before.is_admin == after.is_admin && before.attributes().eq(after.attributes()));
        let group_traits = (keeps_attributes, sides.map(|user| user.map(group_traits)));
        let group_key = *group_keys.entry(group_traits).or_insert(next);
        let own_rules =
            sides[0].zip(sides[1]).filter(|_| keeps_attributes).map(|it| own_rules(it.into()));
        Some(UserPair { sides, latest: sides[1].or(sides[0])?, group_key, own_rules })
    };
    let mut user_pairs: Vec<UserPair> = pairs.into_iter().filter_map(user_pair).collect();
    user_pairs.sort_unstable_by_key(|user_pair| (&user_pair.latest.name, &user_pair.latest.node));
    Ok(user_pairs)
}

fn group_traits(user: &User) -> (bool, Vec<usize>, Vec<PrincipalAttribute<'_>>) {
    let attributes =
        user.attributes().filter(|attribute| *attribute != PrincipalAttribute::Person(&user.node));
    (
        user.is_admin,
        user.shared_rule_sets.iter().map(RuleSet::address).collect(),
        attributes.collect(),
    )
}

impl UserPair<'_> {
    pub fn keeps_attributes(&self) -> bool {
        self.own_rules.is_some()
    }

    /// Whether the user's attributes, and their rules for this question, are the same on both
    /// sides.
    pub fn keeps_rules(&self, questions: Both<Option<(ResourceType, OperationId)>>) -> bool {
        let is_unconcerned = |rules: &Vec<&Rule>, (its_type, operation)| {
            !rules.iter().any(|rule| rule.concerns(its_type, operation))
        };
        matches!((&self.own_rules, questions), (Some([before, after]), [Some(then), Some(now)])
            if is_unconcerned(before, then) && is_unconcerned(after, now))
    }
}

/// The rules on one side only. A changed rule is recompiled, so pointer equality means no change.
fn own_rules(sides: Both<&User>) -> Both<Vec<&Rule>> {
    if std::ptr::eq(sides[0], sides[1]) {
        return Both::default();
    }
    let bound_rules = sides.map(|user| user.shared_rule_sets.iter().flat_map(RuleSet::bound_rules));
    let keys = bound_rules
        .clone()
        .map(|bound_rules| bound_rules.map(BoundRule::key).collect::<HashSet<_>>());
    [0, 1].map(|side| {
        let own = bound_rules[side]
            .clone()
            .filter(|bound_rule| !keys[1 - side].contains(&bound_rule.key()));
        own.map(|bound_rule| &*bound_rule.rule).collect()
    })
}

//! Every way of asking gives the answers of the plain evaluator, on seeded random organisations.

mod crowded;
mod served;
mod sparql;

use std::collections::BTreeSet;
use std::sync::Arc;

use rolegraph::{Attributes, Found, Resource, Snapshot, Store};

use crate::organisation::{OPERATIONS, Organisation, Rng, Target};

const ANSWERS: [&str; 5] = ["allow", "conditionalAllow", "conditionalDeny", "deny", "notAllow"];

/// One seed's organisation, in a store.
struct Case {
    seed: u64,
    rng: Rng,
    organisation: Organisation,
    store: Store,
    snapshot: Arc<Snapshot>,
}

fn cases(seeds: std::ops::Range<u64>) -> impl Iterator<Item = Case> {
    seeds.map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let organisation = Organisation::random(&mut rng);
        let store = Store::in_memory().unwrap();
        Case { seed, rng, snapshot: organisation.store_in(&store), organisation, store }
    })
}

/// A failure shows the seed, and the document to try the question on.
impl Drop for Case {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("seed {}:\n{}", self.seed, self.organisation.turtle());
        }
    }
}

impl Case {
    fn targets(&mut self, count: usize) -> Vec<(Target, Attributes)> {
        let targets = (0..count).map(|_| self.organisation.random_target(&mut self.rng));
        let with_attributes = targets.map(|target| {
            let mut attributes = Attributes::default();
            for (key, value) in self.organisation.attributes_json(&target) {
                attributes.set(&key, &value).unwrap();
            }
            (target, attributes)
        });
        with_attributes.collect()
    }

    fn operation(&mut self) -> &'static str {
        self.rng.choice(OPERATIONS).unwrap()
    }

    /// Compares checks on `count` resources, and gives the answers that came up.
    fn compare_checks(&mut self, count: usize) -> BTreeSet<&'static str> {
        let mut seen = BTreeSet::new();
        for (target, attributes) in self.targets(count) {
            for operation in [(); 3].map(|()| self.operation()) {
                for user in self.organisation.user_names().chain(["nobody"]) {
                    let expected = self.organisation.evaluate(user, operation, &target);
                    let access =
                        self.snapshot.check(user, operation, resource(&target, &attributes));
                    assert_eq!(
                        access.unwrap().to_string(),
                        expected,
                        "{user} {operation} {target:?}"
                    );
                    seen.insert(expected);
                }
            }
        }
        seen
    }

    /// Compares who-can and what-can `count` times each, and gives how many names they listed.
    fn compare_lists(&mut self, count: usize) -> usize {
        let mut listed = 0;
        for (target, attributes) in self.targets(count) {
            let operation = self.operation();
            let users = self.snapshot.who_can(operation, resource(&target, &attributes)).unwrap();
            let expected = allowed_users(&self.organisation, operation, &target);
            assert_eq!(generated(&users), expected, "who can {operation} {target:?}");

            let user = &self.rng.choice(&self.organisation.users).unwrap().entity.name;
            let found = self.snapshot.what_can(user, operation, &target.type_name).unwrap();
            let expected =
                allowed_resources(&self.organisation, user, operation, &target.type_name);
            assert_eq!(generated(&found), expected, "{user} {operation} {}", target.type_name);
            listed += users.len().min(expected.len());
        }
        listed
    }
}

fn resource<'a>(target: &'a Target, attributes: &'a Attributes) -> Resource<'a> {
    match &target.name {
        Some(name) => Resource::named(&target.type_name, name),
        None => Resource::of_type(&target.type_name),
    }
    .with(attributes)
}

fn allowed_users<'a>(it: &'a Organisation, operation: &str, target: &Target) -> Vec<&'a str> {
    sorted(it.user_names().filter(|user| it.evaluate(user, operation, target) == "allow"))
}

fn allowed_resources<'a>(
    it: &'a Organisation,
    user: &str,
    operation: &str,
    type_name: &str,
) -> Vec<&'a str> {
    let allowed = it.entities().filter(|entity| {
        entity.type_name.eq_ignore_ascii_case(type_name)
            && !entity.deleted
            && it.evaluate(user, operation, &entity.target()) == "allow"
    });
    sorted(allowed.map(|entity| entity.name.as_str()))
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

/// Tells the generator's names from those of the system roles and policies.
fn is_generated(name: &str) -> bool {
    name == "Organization" || name.starts_with(char::is_lowercase)
}

fn generated<'a>(found: &[Found<'a>]) -> Vec<&'a str> {
    found.iter().map(|found| found.name()).filter(|name| is_generated(name)).collect()
}

#[test]
fn checks_agree() {
    let seen = cases(0..40).flat_map(|mut case| case.compare_checks(40));
    assert_eq!(seen.collect::<BTreeSet<_>>(), ANSWERS.into());
}

#[test]
fn lists_are_the_passing_checks() {
    let listed: usize = cases(100..120).map(|mut case| case.compare_lists(40)).sum();
    assert!(listed > 200, "the lists held only {listed} names");
}

#[test]
fn checks_and_lists_agree_after_each_change() {
    for mut case in cases(200..206) {
        for _ in 0..20 {
            for _ in 0..case.rng.u8(1..=3) {
                case.organisation.mutate(&mut case.rng);
            }
            case.snapshot = case.organisation.store_in(&case.store);
            case.compare_checks(15);
            case.compare_lists(25);
        }
        assert!(case.snapshot.revision() > 12, "most changes should change something");
    }
}

#[test]
fn the_permissions_on_a_resource_are_its_checks() {
    for mut case in cases(300..306) {
        for (target, attributes) in case.targets(10) {
            let resource = resource(&target, &attributes);
            for user in case.organisation.user_names() {
                let permissions = case.snapshot.permissions(user, resource).unwrap();
                assert!(OPERATIONS.iter().all(|it| permissions.iter().any(|(name, _)| name == it)));
                for (operation, access) in permissions {
                    let expected = case.organisation.evaluate(user, operation, &target);
                    assert_eq!(access.to_string(), expected, "{user} {operation} {target:?}");
                }
            }
        }
    }
}

/// Each role or team that would turn a refusal into `allow`, with the organisation after that.
fn grants(
    before: &Organisation,
    user: usize,
    operation: &str,
    target: &Target,
) -> Vec<(String, Organisation)> {
    let name = &before.users[user].entity.name;
    if before.evaluate(name, operation, target) == "allow" {
        return Vec::new();
    }
    let with_role = before.roles.iter().enumerate().map(|(at, role)| {
        let mut after = before.clone();
        after.users[user].roles.push(at);
        (role.entity.name.clone(), after)
    });
    let in_team = before.teams.iter().enumerate().map(|(at, team)| {
        let mut after = before.clone();
        after.users[user].teams.push(at);
        (team.entity.name.clone(), after)
    });
    let changed = with_role.chain(in_team);
    changed.filter(|(_, after)| after.evaluate(name, operation, target) == "allow").collect()
}

#[test]
fn explanations_give_the_answer_and_exactly_what_would_grant() {
    let mut applied = 0;
    for mut case in cases(400..416) {
        let mut last = None;
        for (target, attributes) in case.targets(50) {
            let operation = case.operation();
            let at = case.rng.usize(..case.organisation.users.len());
            let user = case.organisation.users[at].entity.name.clone();
            let question = format!("{user} {operation} {target:?}");
            let explained = case.snapshot.explain(&user, operation, resource(&target, &attributes));
            let explained = explained.unwrap();
            let expected = case.organisation.evaluate(&user, operation, &target);
            assert_eq!(explained.access.to_string(), expected, "{question}");

            let mut grants = grants(&case.organisation, at, operation, &target);
            let suggested = explained.would_grant.iter().map(|hop| hop.name.as_str());
            assert_eq!(
                sorted(suggested.filter(|name| is_generated(name))),
                sorted(grants.iter().map(|(name, _)| name.as_str())),
                "{question}"
            );
            if let Some((_, after)) = grants.pop() {
                last = Some((after, user, operation, target, attributes));
            }
        }
        if let Some((after, user, operation, target, attributes)) = last {
            let snapshot = after.store_in(&case.store);
            let access = snapshot.check(&user, operation, resource(&target, &attributes));
            assert!(access.unwrap().is_allowed(), "{user} {operation} {target:?}");
            applied += 1;
        }
    }
    assert!(applied > 10, "only {applied} suggestions were applied");
}

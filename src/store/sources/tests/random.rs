//! After any syncs, drops and local edits, the store equals one built afresh from what is stated.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::*;

const SOURCES: [&str; 3] = ["catalog", "git", "people"];
const USERS: [&str; 4] = ["u0", "u1", "u2", "u3"];
const TEAMS: [&str; 3] = ["t0", "t1", "t2"];
const ROLES: [&str; 4] = ["r0", "r1", "r2", "DataConsumer"];
const POLICIES: [&str; 3] = ["p0", "p1", "DataConsumerPolicy"];

/// What each source states.
#[derive(Clone, Default)]
struct Stated {
    documents: BTreeMap<&'static str, Value>,
    assignments: BTreeSet<(&'static str, &'static str)>,
    deleted: BTreeSet<&'static str>,
}

fn some(rng: &mut Rng, names: &[&'static str]) -> Vec<&'static str> {
    names.iter().copied().filter(|_| rng.usize(..3) == 0).collect()
}

fn document(rng: &mut Rng, source: &str) -> Value {
    let rules = |rng: &mut Rng| -> Vec<Value> {
        let effect = |rng: &mut Rng| if rng.usize(..6) == 0 { "Deny" } else { "Allow" };
        (0..rng.usize(..3)).map(|n| rule(&format!("{source}{n}"), effect(rng))).collect()
    };
    let user = |rng: &mut Rng, name| {
        let mut user =
            json!({"name": name, "teams": some(rng, &TEAMS), "roles": some(rng, &ROLES)});
        for flag in some(rng, &["isAdmin", "deleted"]) {
            user[flag] = (rng.usize(..4) == 0).into();
        }
        user
    };
    let parents = |rng: &mut Rng, name| {
        some(rng, &TEAMS).into_iter().filter(|it| *it < name).collect::<Vec<_>>()
    };
    let each =
        |rng: &mut Rng, names, make: &dyn Fn(&mut Rng, &'static str) -> Value| -> Vec<Value> {
            some(rng, names).into_iter().map(|name| make(rng, name)).collect()
        };
    // A sync must describe the policies that it refers to, unless another source does.
    let policies = each(rng, &POLICIES, &|rng, name| json!({"name": name, "rules": rules(rng)}));
    let described: Vec<_> =
        POLICIES.into_iter().filter(|name| policies.iter().any(|it| it["name"] == *name)).collect();
    let mut teams = each(
        rng,
        &TEAMS,
        &|rng, name| json!({"name": name, "parents": parents(rng, name), "defaultRoles": some(rng, &ROLES)}),
    );
    teams.push(json!({"name": source}));
    json!({
        "users": each(rng, &USERS, &user),
        "teams": teams,
        "roles": each(rng, &ROLES, &|rng, name| json!({"name": name, "policies": some(rng, &described), "rules": rules(rng)})),
        "policies": policies,
        "assets": each(rng, &["a0", "a1"], &|rng, name| json!({
            "resourceType": "table", "fullyQualifiedName": name, "tags": some(rng, &["PII", "Gold"]),
            "owners": some(rng, &USERS).iter().map(|it| json!({"type": "user", "name": it})).collect::<Vec<_>>(),
        })),
    })
}

impl Stated {
    /// Tries one random write, and notes it here. The caller discards this if it is refused.
    fn step(&mut self, rng: &mut Rng, store: &Store) -> Option<Result<Outcome>> {
        let (source, user, role) =
            (rng.choice(SOURCES)?, rng.choice(USERS)?, rng.choice(&ROLES[..3])?);
        Some(match rng.usize(..10) {
            0..5 => {
                self.documents.insert(source, document(rng, source));
                sync(store, source, self.documents[source].clone())
            }
            5 => {
                self.documents.remove(source)?;
                store.drop_source(source, &ImportOptions::default())
            }
            6 => {
                let (node, was_ours) = (find(store, Kind::User, user)?, self.deleted.remove(user));
                let is_deleted = !store.snapshot().ok()?.model.is_live(&node);
                if !is_deleted {
                    self.deleted.insert(user);
                }
                (was_ours || !is_deleted).then(|| set_deleted(store, &node, !is_deleted))?
            }
            _ => {
                let (holder, node) =
                    (find(store, Kind::User, user)?, find(store, Kind::Role, role)?);
                let link = (vocab::ASSIGNED_TO_USER.clone(), holder);
                if store.snapshot().ok()?.model.graph.contains(&node, &link.0, &link.1) {
                    self.assignments.remove(&(*role, user));
                    edit(store, &node, |pairs| pairs.retain(|it| *it != link))
                } else {
                    self.assignments.insert((role, user));
                    edit(store, &node, |pairs| pairs.push(link.clone()))
                }
            }
        })
    }

    /// Forgets the local assignments that a source took over, or that a rehire removed.
    fn drop_unstated(&mut self, store: &Store) {
        let model = &store.snapshot().unwrap().model;
        self.assignments.retain(|(role, user)| {
            let ends = model.find(Kind::Role, role).zip(model.find(Kind::User, user));
            ends.is_some_and(|(role, user)| {
                model.graphs.sources_of(&role, &vocab::ASSIGNED_TO_USER, &user).contains(&"local")
            })
        });
        self.deleted.retain(|user| {
            let user = model.find(Kind::User, user);
            user.is_some_and(|it| {
                model
                    .graphs
                    .sources_of(&it, &vocab::DELETED, &Node::boolean(true))
                    .contains(&"local")
            })
        });
    }

    /// In a random order. Local edits describe nothing, so they are written as placeholders.
    fn built_afresh(&self, rng: &mut Rng) -> Store {
        let user =
            |name| format!("_:{name} a om:User ; om:userName '{name}' ; om:placeholder true");
        let mut local = format!("@prefix om: <{}> .", vocab::OM);
        for (role, name) in &self.assignments {
            local += &format!(
                "_:{role} a om:Role ; om:roleName '{role}' ; om:placeholder true ; om:assignedToUser _:{name} . {} .",
                user(name)
            );
        }
        self.deleted
            .iter()
            .for_each(|name| local += &format!("{} ; om:deleted true .", user(name)));
        let mut documents: Vec<_> =
            self.documents.iter().map(|(source, it)| (*source, it.to_string())).collect();
        documents
            .extend((self.assignments.len() + self.deleted.len() > 0).then_some(("local", local)));
        rng.shuffle(&mut documents);
        let store = Store::in_memory().unwrap();
        sync(&store, "empty", json!({"teams": [{"name": "empty"}]})).unwrap();
        for (source, text) in documents {
            sync_text(&store, source, text).unwrap();
        }
        store.drop_source("empty", &ImportOptions::default()).unwrap();
        store
    }
}

/// The facts without `om:deleted`, and the users who are deleted. History can only add to those.
fn split_flags(facts: BTreeSet<String>) -> (BTreeSet<String>, BTreeSet<String>) {
    let (mut flags, others): (BTreeSet<_>, _) =
        facts.into_iter().partition(|it| it.contains("om:deleted"));
    flags.retain(|flag| flag.contains("true"));
    (others, flags)
}

#[test]
fn the_store_is_what_its_sources_now_state() {
    let (mut committed, mut refused) = (0, 0);
    for seed in 0..12 {
        let (mut rng, store, mut stated) =
            (Rng::with_seed(seed), Store::in_memory().unwrap(), Stated::default());
        for step in 0..20 {
            let (mut next, before) = (stated.clone(), facts(&store));
            match next.step(&mut rng, &store) {
                None => continue,
                Some(Ok(_)) => (stated, committed) = (next, committed + 1),
                Some(Err(Error::Conflict(_))) => {
                    assert_eq!(split_flags(facts(&store)).0, split_flags(before).0);
                    refused += 1;
                }
                Some(Err(error)) => panic!("seed {seed}, step {step}: {error}"),
            }
            stated.drop_unstated(&store);
            let (ours, our_flags) = split_flags(facts(&store));
            let (fresh, fresh_flags) = split_flags(facts(&stated.built_afresh(&mut rng)));
            assert!(fresh_flags.is_subset(&our_flags), "seed {seed}, step {step}: {fresh_flags:?}");
            assert!(
                ours == fresh,
                "seed {seed}, step {step}: only ours {:#?}, only afresh {:#?}",
                &ours - &fresh,
                &fresh - &ours
            );
            crate::store::sources::verify(&store.snapshot().unwrap().model).unwrap();
        }
    }
    assert!(committed > 90 && refused > 8, "{committed} committed, {refused} refused");
}

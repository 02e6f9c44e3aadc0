//! Small random organisations under random writes, against brute force over every resource.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::Value;

use super::GuaranteeProver;
use super::rules::ScopeType;
use crate::condition::Function;
use crate::decision::resource::ResolvedResource;
use crate::model::{Claim, Kind};
use crate::rdf::{Description, Node, vocab};
use crate::{Attributes, Document, Guardrail, ImportOptions, Outcome, Resource, Snapshot, Store};

const PEOPLE: usize = 3;

struct Generator {
    rng: Rng,
    /// Few for each seed, so that brute force has few attributes to vary.
    functions: Vec<Function>,
    types: &'static [&'static str],
}

impl Generator {
    fn pick(&mut self, from: &[&'static str]) -> &'static str {
        from[self.rng.usize(..from.len())]
    }

    fn condition(&mut self, depth: usize) -> String {
        match if depth == 0 { 9 } else { self.rng.usize(..7) } {
            0 | 1 => format!("!{}", self.condition(depth - 1)),
            2 | 3 => format!("({} && {})", self.condition(depth - 1), self.condition(depth - 1)),
            4 => format!("({} || {})", self.condition(depth - 1), self.condition(depth - 1)),
            _ => {
                let function = self.functions[self.rng.usize(..self.functions.len())];
                let names: &[&str] = match function {
                    Function::MatchAnyTag
                    | Function::MatchAllTags
                    | Function::MatchAnyServiceTag => &["'A'", "'PII.A'", "'A', 'PII.A'", ""],
                    Function::MatchAnyCertification
                    | Function::MatchAnyServiceName
                    | Function::MatchAnyServiceType => &["'A'", "'B'", "'A', 'B'"],
                    Function::InAnyTeam => &["'t0'", "'t1'", "'t2'"],
                    Function::HasAnyRole => &["'r0'", "'r1'"],
                    _ => &[""],
                };
                format!("{}({})", function.name(), self.pick(names))
            }
        }
    }

    fn chance(&mut self, one_in: usize, text: String) -> String {
        if self.rng.usize(..one_in) == 0 { text } else { String::new() }
    }

    /// One subject's description. A write draws one of them anew.
    fn part(&mut self, at: usize) -> String {
        let n = at % PEOPLE;
        let (team, other) = (self.rng.usize(..PEOPLE), self.rng.usize(..PEOPLE));
        let parts = match at / PEOPLE {
            0 => vec![
                format!(":u{n} a om:User; om:userName 'u{n}'; om:email 'u{n}@example.com'"),
                self.chance(2, format!("; om:memberOf :t{team}")),
                self.chance(3, format!("; om:memberOf :t{other}")),
                self.chance(3, "; om:belongsToDomain 'D'".to_owned()),
                self.chance(8, "; om:isBot true".to_owned()),
                self.chance(14, "; om:isAdmin true".to_owned()),
                self.chance(12, "; om:deleted true".to_owned()),
                self.chance(2, format!(". :r{team} om:assignedToUser :u{n}")),
            ],
            1 => vec![
                format!(":t{n} a om:Team; om:teamName 't{n}'"),
                self.chance(if n > 0 { 2 } else { usize::MAX }, format!("; om:hasParent :t{}", team % n.max(1))),
                self.chance(1, format!("; om:hasPolicy :p{other}")),
                self.chance(4, "; om:belongsToDomain 'E'".to_owned()),
                self.chance(12, "; om:deleted true".to_owned()),
                self.chance(3, format!(". :r{team} om:assignedToTeam :t{n}")),
            ],
            2 => vec![format!(
                ":r{n} a om:Role; om:roleName 'r{n}'; om:includesPolicy :p{team} . \
                 :p{n} a om:Policy; om:policyName 'p{n}'; om:hasRule :x{n}, :y{n}"
            )],
            kind @ (3 | 4) => {
                let name = format!("{}{n}", if kind == 3 { 'x' } else { 'y' });
                let effect = if kind == 3 { "Allow" } else { self.pick(&["Allow", "Deny", "Deny"]) };
                let (types, operation) = (self.pick(self.types), self.pick(&["Read", "Create", "All"]));
                vec![format!(
                    r#":{name} om:ruleName '{name}'; om:ruleEffect om:{effect}; om:ruleResources '{types}';
                    om:ruleOperations '{operation}'; om:ruleCondition "{}""#,
                    self.condition(2)
                )]
            }
            _ if n == 2 => vec![":s a om:Separation; om:separationName 's'; om:separatesRole :r0, :r1; om:enforced false".to_owned()],
            _ => vec![
                format!(
                    r#":g{n} a om:Guarantee; om:guaranteeName 'g{n}'; om:enforced false; om:onResource '{}';
                    om:neverOperation {}; om:when "{}""#,
                    self.pick(self.types),
                    self.pick(&["'Read'", "'Create'", "'Read', 'Create'"]),
                    self.condition(1)
                ),
                self.chance(5, format!("; om:exempts :t{team}")),
            ],
        };
        parts.concat() + " .\n"
    }
}

fn load(store: &Store, parts: &[String]) -> Outcome {
    let turtle = format!("@prefix om: <{}> . @prefix : <urn:ex:> .\n{}", vocab::OM, parts.concat());
    let options = ImportOptions { replace: true, ..ImportOptions::default() };
    store.import(&[Document::new("sample.ttl", turtle)], &options).unwrap()
}

/// Every combination of values of the attributes that these functions read.
fn every_resource(functions: &[Function], is_service: bool) -> Vec<Description> {
    use Function::*;
    let texts = |all: &[&str]| all.iter().map(|it| Node::text(*it)).collect::<Vec<_>>();
    let people = |kinds: &str| -> Vec<Node> {
        kinds
            .chars()
            .flat_map(|kind| (0..PEOPLE).map(move |n| Node::iri(format!("urn:ex:{kind}{n}"))))
            .collect()
    };
    let reads = |wanted: &[Function]| wanted.iter().any(|it| functions.contains(it));
    let reads_tags = reads(&[HasPiiTag, MatchAnyTag, MatchAllTags])
        || (is_service && reads(&[MatchAnyServiceTag]));
    let attributes: [(&Node, bool, Vec<Node>, bool); 13] = [
        (&vocab::HAS_OWNER, true, people("ut"), true),
        (&vocab::HAS_TAG, reads_tags, texts(&["A", "PII.A", "Z", "PII.Z"]), true),
        (
            &vocab::BELONGS_TO_DOMAIN,
            reads(&[HasDomain, NoDomain]),
            texts(&["D.x", "E", "Dx"]),
            false,
        ),
        (&vocab::HAS_REVIEWER, reads(&[IsReviewer, IsTaskReviewer]), people("u"), false),
        (&vocab::HAS_ASSIGNEE, reads(&[IsTaskAssignee]), people("u"), false),
        (&vocab::CREATED_BY, reads(&[IsTaskFiler]), people("u"), false),
        (&vocab::CERTIFICATION, reads(&[MatchAnyCertification]), texts(&["A", "B"]), false),
        (&vocab::SERVICE_NAME, reads(&[MatchAnyServiceName]), texts(&["A", "B"]), false),
        (
            &vocab::FULLY_QUALIFIED_NAME,
            is_service && reads(&[MatchAnyServiceName]),
            texts(&["A", "B"]),
            false,
        ),
        (&vocab::SERVICE_TYPE, reads(&[MatchAnyServiceType]), texts(&["a", "B"]), false),
        (&vocab::HAS_SERVICE_TAG, reads(&[MatchAnyServiceTag]), texts(&["A", "PII.A"]), true),
        (&vocab::IS_ADMIN, reads(&[IsAdminUser]), vec![Node::boolean(true)], false),
        (&vocab::IS_BOT, reads(&[IsBotUser]), vec![Node::boolean(true)], false),
    ];
    let mut resources = vec![Vec::new()];
    for (property, _, values, takes_several) in attributes.into_iter().filter(|it| it.1) {
        let before = resources.len();
        for value in values {
            let extended =
                resources[..if takes_several { resources.len() } else { before }].to_vec();
            resources.extend(extended.into_iter().map(|mut it| {
                it.push((property.clone(), value.clone()));
                it
            }));
        }
    }
    resources.sort_by_key(Vec::len);
    resources.into_iter().map(Description::new).collect()
}

/// The users who break a guarantee, each with the fewest values that it takes.
fn brute_force(
    snapshot: &Snapshot,
    generator: &Generator,
    reported: &Guardrail,
) -> Vec<(String, usize)> {
    let (model, engine) = (&snapshot.model, snapshot.engine());
    let definition = model.guardrail(&Node::iri(&reported.iri)).ok().unwrap();
    let Claim::Guarantee(guarantee) = &definition.claim else { panic!("no guarantee") };
    let prover = GuaranteeProver::new(engine, guarantee);
    let types = match guarantee.types[0].as_str() {
        "all" => vec![generator.types[0], "topic"],
        only => vec![only],
    };
    let types: Vec<_> = (types.into_iter())
        .map(|name| {
            (
                ScopeType::of(engine, name).resolved,
                every_resource(&generator.functions, name.ends_with("Service")),
            )
        })
        .collect();
    let smallest = |node: &Node| {
        let user = engine.index.user(node)?;
        let teams = model.effective_memberships(node).teams;
        let sizes = types.iter().filter_map(|(resolved, resources)| {
            let breaks = |description: &&Description| {
                let resource = ResolvedResource::possible(*resolved, (*description).clone());
                guarantee.operations.iter().any(|it| prover.is_breach(engine, user, *it, &resource))
            };
            resources.iter().find(breaks).map(|it| it.pairs().len())
        });
        let is_exempt = definition.exempts.iter().any(|it| teams.contains(&it));
        sizes.min().filter(|_| !is_exempt).map(|size| (user.name.to_string(), size))
    };
    let mut users: Vec<_> = model.all(Kind::User).filter_map(smallest).collect();
    users.sort();
    users
}

/// Asks a counterexample as a client does, and counts its values.
fn check(snapshot: &Snapshot, question: &Value) -> (bool, usize) {
    let (mut attributes, mut size) = (Attributes::default(), 0);
    for (name, value) in
        question["resource"].as_object().unwrap().iter().filter(|it| it.0 != "type")
    {
        size += value.as_array().map_or(usize::from(*value != false), Vec::len);
        if name != "name" {
            attributes.set(name, value).unwrap();
        }
    }
    let [user, operation] = ["user", "operation"].map(|it| question[it].as_str().unwrap());
    let resource = Resource::of_type(question["resource"]["type"].as_str().unwrap());
    (snapshot.check(user, operation, resource.with(&attributes)).unwrap().is_allowed(), size)
}

fn generator(seed: usize) -> Generator {
    use Function::*;
    let mut rng = Rng::with_seed(seed as u64);
    let main = Function::ALL[seed % Function::ALL.len()];
    let owners = [IsOwner, NoOwner, MatchTeam, InAnyTeam];
    let functions = vec![main, main, owners[rng.usize(..4)], owners[rng.usize(..4)]];
    let types: &[&str] = match main {
        IsTaskFiler | IsTaskAssignee | IsTaskReviewer => &["task", "all"],
        IsAdminUser | IsBotUser => &["user", "all"],
        MatchAnyServiceName | MatchAnyServiceTag => &["databaseService", "all"],
        _ => &["table", "all"],
    };
    Generator { rng, functions, types }
}

#[test]
fn the_users_who_break_a_guarantee_are_those_that_brute_force_finds() {
    let (mut broken, mut held) = (0, 0);
    for seed in 0..4 * Function::ALL.len() {
        let (mut generator, store) = (generator(seed), Store::in_memory().unwrap());
        load(&store, &(0..6 * PEOPLE).map(|at| generator.part(at)).collect::<Vec<_>>());
        let snapshot = store.snapshot().unwrap();
        for reported in &snapshot.prove()[..2] {
            let expected = brute_force(&snapshot, &generator, reported);
            assert_eq!(
                reported.users,
                expected.iter().map(|it| it.0.clone()).collect::<Vec<_>>(),
                "seed {seed}"
            );
            (broken, held) = (broken + expected.len(), held + PEOPLE - expected.len());
            let Some((_, fewest)) = expected.first() else { continue };
            let question = reported.counterexample.as_ref().unwrap();
            let (is_allowed, size) = check(&snapshot, question);
            if generator.functions[0] == Function::MatchAnyServiceName {
                assert!(is_allowed || !reported.is_confirmed, "seed {seed}: {question}");
            } else {
                assert_eq!(
                    (is_allowed, reported.is_confirmed, size),
                    (true, true, *fewest),
                    "seed {seed}: {question}"
                );
            }
        }
    }
    assert!(broken > 100 && held > 100, "{broken} and {held}");
}

#[test]
fn after_any_writes_the_verdicts_are_a_fresh_stores_and_each_new_breach_is_reported() {
    let breaches = |all: Vec<Guardrail>| -> BTreeSet<(String, String)> {
        all.into_iter()
            .flat_map(|it| it.users.into_iter().map(move |user| (it.name.clone(), user)))
            .collect()
    };
    let mut new_breaches = 0;
    for seed in 0..12 {
        let (mut generator, store) = (generator(seed), Store::in_memory().unwrap());
        generator.functions.push(Function::MatchTeam);
        let mut parts: Vec<String> = (0..6 * PEOPLE).map(|at| generator.part(at)).collect();
        load(&store, &parts);
        for step in 0..12 {
            let before = breaches(store.snapshot().unwrap().prove());
            let at = if generator.rng.bool() {
                generator.rng.usize(..PEOPLE)
            } else {
                generator.rng.usize(..parts.len())
            };
            parts[at] = generator.part(at);
            let (outcome, fresh) = (load(&store, &parts), Store::in_memory().unwrap());
            load(&fresh, &parts);
            let [after, expected] =
                [&store, &fresh].map(|it| breaches(it.snapshot().unwrap().prove()));
            assert_eq!(after, expected, "seed {seed}, step {step}");

            let warned = outcome.warnings.iter().filter_map(|warning| {
                let users =
                    warning.cause.strip_prefix("it is broken for ")?.split(';').next()?.split(", ");
                let name = warning.entity.as_ref()?.split('"').nth(1)?;
                Some(users.map(move |user| (name.to_owned(), user.replace('"', ""))))
            });
            assert_eq!(
                warned.flatten().collect::<BTreeSet<_>>(),
                &after - &before,
                "seed {seed}, step {step}"
            );
            new_breaches += (&after - &before).len();
        }
    }
    assert!(new_breaches > 20, "{new_breaches}");
}

//! The same questions, put to Cedar.
//!
//! Each question gets only the policies that reach its user and concern it, and Cedar holds only
//! the entities that the questions touch. Choosing both is off the clock.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::hint::black_box;
use std::time::Duration;

use anyhow::{Result, ensure};
use cedar_policy::{
    Authorizer, Context, Decision, Entities, Entity, EntityId, EntityTypeName, EntityUid, Policy,
    PolicyId, PolicySet, Request, RestrictedExpression as Value,
};
use rolegraph::Snapshot;

use crate::checks::Question;
use crate::organisation::{
    Condition, OPERATIONS, ORGANIZATION, Organisation, Owner, Rule, TYPES, asset_name, team_name,
};
use crate::timing::median_of;

/// Through whom a rule arrives.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Source {
    Role(usize),
    Team(usize),
    OwningTeam(usize),
}

struct Types(HashMap<&'static str, EntityTypeName>);

impl Types {
    fn uid(&self, kind: &str, name: &str) -> EntityUid {
        EntityUid::from_type_name_and_id(self.0[kind].clone(), EntityId::new(name))
    }

    fn team(&self, team: usize) -> EntityUid {
        self.uid("Team", &team_name(team))
    }

    fn user(&self, user: usize) -> EntityUid {
        self.uid("User", &format!("user{user}"))
    }
}

/// Makes sure that every answer is ours, and gives a way to time one check.
pub fn timer<'q>(
    organisation: &Organisation,
    questions: &'q [Question],
    ours: &Snapshot,
) -> Result<impl Fn() -> Result<Duration> + use<'q>> {
    let kinds = ["User", "Team", "Role", "Action"].into_iter().chain(TYPES);
    let types = Types(kinds.map(|kind| Ok((kind, kind.parse()?))).collect::<Result<_>>()?);
    let users: BTreeSet<usize> = questions.iter().map(|asked| asked.positions.0).collect();
    let assets: BTreeSet<usize> = questions.iter().map(|asked| asked.positions.1).collect();
    let users = users.into_iter().map(|user| user_entity(organisation, &types, user));
    let assets = assets.into_iter().map(|asset| asset_entity(organisation, &types, asset));
    let entities = Entities::from_entities(users.chain(assets).collect::<Result<Vec<_>>>()?, None)?;
    let mut parsed = HashMap::new();
    let sets = questions.iter().map(|asked| policies(organisation, asked, &mut parsed));
    let sets: Vec<PolicySet> = sets.collect::<Result<_>>()?;

    let authorizer = Authorizer::new();
    let allows = move |asked: &Question, policies: &PolicySet| -> Result<bool> {
        let (user, action) = (types.uid("User", &asked.user), types.uid("Action", asked.operation));
        let resource = types.uid(asked.resource_type, &asked.name);
        let request = Request::new(user, action, resource, Context::empty(), None)?;
        Ok(authorizer.is_authorized(&request, policies, &entities).decision() == Decision::Allow)
    };
    for (asked, policies) in questions.iter().zip(&sets) {
        let Question { user, operation, name, .. } = asked;
        let agrees = allows(asked, policies)? == asked.check(ours)?.is_allowed();
        ensure!(agrees, "Cedar disagrees on {user} {operation} {name}");
    }
    Ok(move || {
        let each = || questions.iter().zip(&sets);
        let pass = median_of(3, || {
            each().try_for_each(|(asked, set)| allows(asked, set).map(|it| _ = black_box(it)))
        })?;
        Ok(pass / questions.len() as u32)
    })
}

/// These teams, those above them, and the Organization.
fn teams_above(organisation: &Organisation, teams: &[usize]) -> BTreeSet<usize> {
    let parents =
        teams.iter().flat_map(|team| teams_above(organisation, &organisation.teams[*team].parents));
    teams.iter().copied().chain(parents).chain([ORGANIZATION]).collect()
}

fn owning_teams(organisation: &Organisation, asset: usize, through_users: bool) -> BTreeSet<usize> {
    let teams = |owner: &Owner| match *owner {
        Owner::Team(team) => teams_above(organisation, &[team]),
        Owner::User(user) if through_users => {
            teams_above(organisation, &organisation.users[user].teams)
        }
        Owner::User(_) => BTreeSet::new(),
    };
    organisation.assets[asset].owners.iter().flat_map(teams).collect()
}

fn uids(all: impl IntoIterator<Item = EntityUid>) -> Value {
    Value::new_set(all.into_iter().map(Value::new_entity_uid))
}

fn texts<'a>(all: impl IntoIterator<Item = &'a str>) -> Value {
    Value::new_set(all.into_iter().map(|text| Value::new_string(text.to_owned())))
}

fn user_entity(organisation: &Organisation, types: &Types, position: usize) -> Result<Entity> {
    let user = &organisation.users[position];
    let teams = teams_above(organisation, &user.teams);
    let roles = teams.iter().flat_map(|team| &organisation.teams[*team].roles).chain(&user.roles);
    let roles = roles.map(|role| types.uid("Role", &format!("role{role}")));
    let parents: HashSet<_> = roles.chain(teams.iter().map(|team| types.team(*team))).collect();
    let selves = user.teams.iter().map(|team| types.team(*team)).chain([types.user(position)]);
    let attributes = [
        ("selves", uids(selves)),
        ("domains", texts(user.domain)),
        ("isAdmin", Value::new_bool(user.is_admin)),
    ];
    let attributes = attributes.map(|(name, value)| (name.to_owned(), value));
    Ok(Entity::new(types.user(position), attributes.into(), parents)?)
}

fn asset_entity(organisation: &Organisation, types: &Types, position: usize) -> Result<Entity> {
    let asset = &organisation.assets[position];
    let owners = asset.owners.iter().map(|owner| match *owner {
        Owner::User(user) => types.user(user),
        Owner::Team(team) => types.team(team),
    });
    let teams =
        |users| owning_teams(organisation, position, users).into_iter().map(|it| types.team(it));
    let domains = asset.domain.into_iter().flat_map(|domain| {
        domain.match_indices('.').map(move |(dot, _)| &domain[..dot]).chain([domain])
    });
    let is_pii = asset.tags.iter().any(|tag| tag.starts_with("PII.") && *tag != "PII.None");
    let attributes = [
        ("owners", uids(owners)),
        ("ownersTeams", uids(teams(true))),
        ("tags", texts(asset.tags.iter().copied())),
        ("domains", texts(domains)),
        ("pii", Value::new_bool(is_pii)),
    ];
    let attributes = attributes.map(|(name, value)| (name.to_owned(), value));
    let uid = types.uid(asset.resource_type, &asset_name(position));
    Ok(Entity::new(uid, attributes.into(), teams(false).collect())?)
}

fn policies(
    organisation: &Organisation,
    asked: &Question,
    parsed: &mut HashMap<(usize, Source), Policy>,
) -> Result<PolicySet> {
    let Organisation { rules, policies, roles, teams, users, .. } = organisation;
    let (user, asset) = (&users[asked.positions.0], asked.positions.1);
    if user.is_admin {
        return Ok("permit(principal, action, resource) when { principal.isAdmin };".parse()?);
    }
    let of_policies =
        |held: &[usize]| held.iter().flat_map(|it| policies[*it].clone()).collect::<Vec<_>>();
    let of_role =
        |role: &usize| [of_policies(&roles[*role].policies), roles[*role].rules.clone()].concat();
    let mut reaching = BTreeSet::new();
    let mut add =
        |rules: Vec<usize>, source| reaching.extend(rules.into_iter().map(|it| (it, source)));
    user.roles.iter().for_each(|role| add(of_role(role), Source::Role(*role)));
    for team in teams_above(organisation, &user.teams).into_iter().filter(|_| !user.is_bot) {
        add(teams[team].roles.iter().flat_map(of_role).collect(), Source::Team(team));
        add(of_policies(&teams[team].policies), Source::Team(team));
    }
    for team in owning_teams(organisation, asset, false) {
        add(of_policies(&teams[team].policies), Source::OwningTeam(team));
    }
    let mut set = PolicySet::new();
    for key @ (rule, source) in reaching {
        let listed = &rules[rule].types;
        let fits = listed.contains(&"all") || listed.contains(&asked.resource_type);
        if fits && covered(&rules[rule]).any(|operation| operation == asked.operation) {
            if !parsed.contains_key(&key) {
                let id = PolicyId::new(parsed.len().to_string());
                parsed.insert(key, Policy::parse(Some(id), policy(&rules[rule], source))?);
            }
            set.add(parsed[&key].clone())?;
        }
    }
    Ok(set)
}

fn covered(rule: &Rule) -> impl Iterator<Item = &'static str> {
    let covers = |listed: &str, operation: &str| match listed {
        "ViewAll" => operation == "Read" || operation.starts_with("View"),
        "EditAll" => operation == "Update" || operation.starts_with("Edit"),
        _ => listed == operation,
    };
    OPERATIONS.into_iter().filter(move |it| rule.operations.iter().any(|listed| covers(listed, it)))
}

fn policy(rule: &Rule, source: Source) -> String {
    let team = |team| format!("Team::{:?}", team_name(team));
    let (principal, resource, via) = match source {
        Source::Role(role) => (format!("in Role::\"role{role}\""), String::new(), None),
        Source::Team(it) => (format!("in {}", team(it)), String::new(), Some(team(it))),
        Source::OwningTeam(it) => (String::new(), format!("in {}", team(it)), Some(team(it))),
    };
    let actions: Vec<String> = covered(rule).map(|it| format!("Action::{it:?}")).collect();
    let is_of =
        |it: &&str| if *it == "all" { "true".to_owned() } else { format!("resource is {it}") };
    let types: Vec<String> = rule.types.iter().map(is_of).collect();
    let condition =
        rule.condition.as_ref().map(|it| format!("when {{ {} }}", test(it, via.as_deref())));
    format!(
        "{}(principal {principal}, action in [{}], resource {resource}) when {{ {} }} {};",
        if rule.denies { "forbid" } else { "permit" },
        actions.join(", "),
        types.join(" || "),
        condition.unwrap_or_default(),
    )
}

fn test(condition: &Condition, via: Option<&str>) -> String {
    let (function, names) = match condition {
        Condition::Not(inner) => return format!("!({})", test(inner, via)),
        Condition::And(it) => return format!("({}) && ({})", test(&it[0], via), test(&it[1], via)),
        Condition::Or(it) => return format!("({}) || ({})", test(&it[0], via), test(&it[1], via)),
        Condition::Call(function, names) => (*function, names),
    };
    let is_in = |kind| {
        let uids: Vec<String> = names.iter().map(|name| format!("{kind}::{name:?}")).collect();
        format!("principal in [{}]", uids.join(", "))
    };
    match (function, via) {
        ("hasPIITag", _) => "resource.pii".to_owned(),
        ("isOwner", _) => "resource.owners.containsAny(principal.selves)".to_owned(),
        ("noOwner", _) => "resource.owners.isEmpty()".to_owned(),
        ("noDomain", _) => "resource.domains.isEmpty()".to_owned(),
        ("hasDomain", _) => {
            "resource.domains.isEmpty() || resource.domains.containsAny(principal.domains)"
                .to_owned()
        }
        ("matchAnyTag", _) => format!("resource.tags.containsAny({names:?})"),
        ("matchAllTags", _) => format!("resource.tags.containsAll({names:?})"),
        ("inAnyTeam", _) => is_in("Team"),
        ("hasAnyRole", _) => is_in("Role"),
        ("matchTeam", Some(team)) => {
            format!("principal in {team} && resource.ownersTeams.contains({team})")
        }
        ("matchTeam", None) => "false".to_owned(),
        _ => unreachable!("the generator calls no {function}"),
    }
}

//! What each function of a condition means.

use super::index::{Index, PrincipalAttribute, User};
use super::resource::ResolvedResource;
use super::resource_type::Family;
use crate::condition::{Function, Logic, Truth};
use crate::rdf::{Node, vocab};
use crate::util::names::fold;

/// The inputs of a condition function, other than the user's attributes.
#[derive(Clone, Copy)]
pub struct EvalContext<'a> {
    pub index: &'a Index,
    /// Whether the operation is `Create`.
    pub creates: bool,
    pub resolved: &'a ResolvedResource<'a>,
    /// The name of the team that the rule came through.
    pub via: Option<&'a Node>,
    /// The user being checked. If they own the resource, their teams are read from here and not
    /// from the index, since `would_grant` checks hypothetical users.
    pub principal: Option<&'a User>,
}

impl EvalContext<'_> {
    /// Evaluates one function call. It sees the user only through `has_attribute`.
    ///
    /// Lists rely on this invariant: a call tests attributes until one matches, and its value
    /// depends only on whether any did.
    pub fn eval_call(
        self,
        function: Function,
        names: &[Node],
        mut has_attribute: impl FnMut(PrincipalAttribute<'_>) -> bool,
    ) -> Truth {
        use Function::*;
        let resolved = self.resolved;
        let family = resolved.resource_type.family;
        let mut is_among = |property| {
            any(resolved.read(property), |person| has_attribute(PrincipalAttribute::Person(person)))
        };
        let is_listed = |property: &Node| match names {
            [] => Truth::False,
            _ => any(resolved.read(property), |value| names.contains(value)),
        };
        // A service is its own service.
        let or_own = |property, own| match family {
            Family::Service => is_listed(property).or(is_listed(own)),
            _ => is_listed(property),
        };
        let is_set = |flag| any(resolved.read(flag), |value| value.value() == "true");
        match function {
            IsTaskFiler | IsTaskAssignee | IsTaskReviewer if family != Family::Task => Truth::False,
            IsAdminUser | IsBotUser if family != Family::User => Truth::False,
            // Whoever creates something would choose its reviewers.
            IsReviewer if self.creates => Truth::False,
            IsTaskFiler => is_among(&vocab::CREATED_BY),
            IsTaskAssignee => is_among(&vocab::HAS_ASSIGNEE),
            IsReviewer | IsTaskReviewer => is_among(&vocab::HAS_REVIEWER),
            IsAdminUser => is_set(&vocab::IS_ADMIN),
            IsBotUser => is_set(&vocab::IS_BOT),
            IsOwner => {
                any(resolved.owners(), |owner| has_attribute(PrincipalAttribute::Person(owner)))
            }
            NoOwner => none(resolved.owners()),
            NoDomain => none(resolved.read(&vocab::BELONGS_TO_DOMAIN)),
            HasDomain => {
                let domains = || resolved.read(&vocab::BELONGS_TO_DOMAIN);
                let is_theirs = |domain: &Node| {
                    with_parents(domain.value())
                        .any(|d| has_attribute(PrincipalAttribute::Domain(d)))
                };
                none(domains()).or(any(domains(), is_theirs))
            }
            HasPiiTag => any(resolved.read(&vocab::HAS_TAG), |tag| is_pii(tag.value())),
            MatchAnyTag => is_listed(&vocab::HAS_TAG),
            MatchAllTags => {
                let tags = || resolved.read(&vocab::HAS_TAG);
                let each = names.iter().map(|name| any(tags(), |tag| tag == name));
                each.fold(none(tags()).negated(), Truth::and)
            }
            MatchAnyCertification => is_listed(&vocab::CERTIFICATION),
            MatchAnyServiceTag => or_own(&vocab::HAS_SERVICE_TAG, &vocab::HAS_TAG),
            MatchAnyServiceName => or_own(&vocab::SERVICE_NAME, &vocab::FULLY_QUALIFIED_NAME),
            MatchAnyServiceType if names.is_empty() => Truth::False,
            MatchAnyServiceType => any(resolved.read(&vocab::SERVICE_TYPE), |its| {
                names.iter().any(|name| fold(name.value()) == fold(its.value()))
            }),
            InAnyTeam => {
                names.iter().any(|team| has_attribute(PrincipalAttribute::Team(team))).into()
            }
            HasAnyRole => {
                names.iter().any(|role| has_attribute(PrincipalAttribute::Role(role))).into()
            }
            MatchTeam => {
                match self.via.filter(|team| has_attribute(PrincipalAttribute::Team(team))) {
                    Some(team) => {
                        any(resolved.owners(), |owner| self.teams_of(owner).contains(team))
                    }
                    None => Truth::False,
                }
            }
        }
    }

    fn teams_of(&self, owner: &Node) -> &[Node] {
        match self.principal {
            Some(user) if user.node == *owner => &user.memberships.teams,
            _ => self.index.teams_of(owner),
        }
    }
}

fn any<'a>(
    values: Option<impl Iterator<Item = &'a Node>>,
    test: impl FnMut(&'a Node) -> bool,
) -> Truth {
    values.map_or(Truth::Unknown, |mut values| values.any(test).into())
}

fn none<'a>(values: Option<impl Iterator<Item = &'a Node>>) -> Truth {
    any(values, |_| true).negated()
}

/// `a`, `a.b` and `a.b.c`, for `a.b.c`.
fn with_parents(domain: &str) -> impl Iterator<Item = &str> {
    domain.match_indices('.').map(|(dot, _)| &domain[..dot]).chain([domain])
}

pub fn is_pii(tag: &str) -> bool {
    let classification = tag.split_once('.').map_or(tag, |(first, _)| first);
    classification.eq_ignore_ascii_case("PII") && !tag.eq_ignore_ascii_case("PII.None")
}

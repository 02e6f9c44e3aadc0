//! What each function of a condition means for a question of which nothing is fixed.
//!
//! This is `functions.rs` over formulas. Every assignment of the atoms that meets the requirements
//! made here is that of some resource, but for its owners, which depend on who is stored.

use std::cell::RefCell;

use foldhash::HashMap;

use super::{Circuit, Lit, Symbolic};
use crate::condition::{Function, Logic, Truth};
use crate::decision::is_pii;
use crate::decision::resource_type::Family;
use crate::model::{Shape, stored_form};
use crate::rdf::{Node, vocab};
use crate::util::names::fold;

/// A fact about a question. A `&'static Node` is the property of one of the resource's attributes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    /// The operation is `Create`.
    Creates,
    Family(Family),
    Known(&'static Node),
    Value(&'static Node, Node),
    AnyValue(&'static Node),
    /// A value is the user or one of their direct teams.
    IncludesUser(&'static Node),
    Flag(&'static Node),
    PiiTag,
    /// A domain of the resource is at or under one of the user's.
    UsersDomain,
    /// An owner is the team of this name, or is in or under it.
    OwnerUnder(Node),
    InTeam(Node),
    HasRole(Node),
}

#[derive(Clone, Default)]
pub struct Scenario {
    pub circuit: Circuit,
    /// Whether every attribute is known.
    is_complete: bool,
    atoms: RefCell<HashMap<Atom, Lit>>,
    /// For each attribute that takes one value, whether it has one of those mentioned so far.
    taken: RefCell<HashMap<&'static Node, Lit>>,
}

impl Scenario {
    /// A question about a resource of which everything is known.
    pub fn complete() -> Self {
        Self { is_complete: true, ..Self::default() }
    }

    /// Fixes what an atom is, before any call reads it.
    pub fn define(&self, atom: Atom, lit: Lit) {
        self.atoms.borrow_mut().insert(atom, lit);
    }

    /// The atoms that calls have read, in the order in which they first did.
    pub fn atoms(&self) -> Vec<(Atom, Lit)> {
        let mut atoms: Vec<_> =
            self.atoms.borrow().iter().map(|(atom, lit)| (atom.clone(), *lit)).collect();
        atoms.sort_unstable_by_key(|(_, lit)| *lit);
        atoms
    }

    pub fn atom(&self, atom: Atom) -> Lit {
        if let Some(lit) = self.atoms.borrow().get(&atom) {
            return *lit;
        }
        let lit = match &atom {
            Atom::Known(_) if self.is_complete => Lit::TRUE,
            Atom::Value(property, _)
                if **property != vocab::HAS_TAG && **property != vocab::HAS_SERVICE_TAG =>
            {
                self.circuit
                    .alternative(self.taken.borrow_mut().entry(property).or_insert(Lit::FALSE))
            }
            _ => self.circuit.input(),
        };
        let implied = match &atom {
            Atom::Value(property, tag) if **property == vocab::HAS_TAG && is_pii(tag.value()) => {
                Some(Atom::PiiTag)
            }
            Atom::Value(property, _) if **property == vocab::HAS_TAG => {
                Some(Atom::AnyValue(property))
            }
            Atom::PiiTag => Some(Atom::AnyValue(&vocab::HAS_TAG)),
            Atom::UsersDomain => Some(Atom::AnyValue(&vocab::BELONGS_TO_DOMAIN)),
            Atom::IncludesUser(property) if **property == vocab::HAS_OWNER => {
                Some(Atom::AnyValue(property))
            }
            Atom::OwnerUnder(_) => Some(Atom::AnyValue(&vocab::HAS_OWNER)),
            _ => None,
        };
        implied.into_iter().for_each(|it| self.circuit.imply(lit, self.atom(it)));
        self.define(atom, lit);
        lit
    }

    /// The value of a call in a rule that comes through the team `via`.
    pub fn call(&self, function: Function, names: &[Node], via: Option<&Node>) -> Symbolic<'_> {
        use Function::*;
        let circuit = &self.circuit;
        let is = |atom| circuit.known(self.atom(atom));
        let read = |property: &'static Node, lit| {
            let is_known = self.atom(Atom::Known(property));
            circuit.between(circuit.all([is_known, lit]), circuit.any([!is_known, lit]))
        };
        let is_among = |property| read(property, self.atom(Atom::IncludesUser(property)));
        let has_some = |property| read(property, self.atom(Atom::AnyValue(property)));
        let is_set = |flag| read(flag, self.atom(Atom::Flag(flag)));
        let is_listed = |property| match names {
            [] => Truth::False.into(),
            _ => read(property, circuit.any(names.iter().map(|name| self.value(property, name)))),
        };
        let only_for = |family, value: &dyn Fn() -> (Lit, Lit)| match is(Atom::Family(family)) {
            no if no.is(Truth::False) => no,
            is_of_family => {
                let (surely, possibly) = value();
                is_of_family.and(circuit.between(surely, possibly))
            }
        };
        let rails = |value: Symbolic| (value.surely, value.possibly);
        // A service is its own service.
        let or_own = |property, own| {
            is_listed(property).or(only_for(Family::Service, &|| rails(is_listed(own))))
        };
        let any_name = |atom: fn(Node) -> Atom| {
            circuit.known(circuit.any(names.iter().map(|name| self.atom(atom(name.clone())))))
        };
        match function {
            IsTaskFiler => only_for(Family::Task, &|| rails(is_among(&vocab::CREATED_BY))),
            IsTaskAssignee => only_for(Family::Task, &|| rails(is_among(&vocab::HAS_ASSIGNEE))),
            IsTaskReviewer => only_for(Family::Task, &|| rails(is_among(&vocab::HAS_REVIEWER))),
            IsReviewer => is(Atom::Creates).negated().and(is_among(&vocab::HAS_REVIEWER)),
            IsAdminUser => only_for(Family::User, &|| rails(is_set(&vocab::IS_ADMIN))),
            IsBotUser => only_for(Family::User, &|| rails(is_set(&vocab::IS_BOT))),
            IsOwner => is_among(&vocab::HAS_OWNER),
            NoOwner => has_some(&vocab::HAS_OWNER).negated(),
            NoDomain => has_some(&vocab::BELONGS_TO_DOMAIN).negated(),
            HasDomain => has_some(&vocab::BELONGS_TO_DOMAIN)
                .negated()
                .or(read(&vocab::BELONGS_TO_DOMAIN, self.atom(Atom::UsersDomain))),
            HasPiiTag => read(&vocab::HAS_TAG, self.atom(Atom::PiiTag)),
            MatchAnyTag => is_listed(&vocab::HAS_TAG),
            MatchAllTags => {
                let each = names.iter().map(|name| self.value(&vocab::HAS_TAG, name));
                has_some(&vocab::HAS_TAG).and(read(&vocab::HAS_TAG, circuit.all(each)))
            }
            MatchAnyCertification => is_listed(&vocab::CERTIFICATION),
            MatchAnyServiceTag => or_own(&vocab::HAS_SERVICE_TAG, &vocab::HAS_TAG),
            MatchAnyServiceName => or_own(&vocab::SERVICE_NAME, &vocab::FULLY_QUALIFIED_NAME),
            MatchAnyServiceType => is_listed(&vocab::SERVICE_TYPE),
            InAnyTeam => any_name(Atom::InTeam),
            HasAnyRole => any_name(Atom::HasRole),
            MatchTeam => via.map_or(Truth::False.into(), |team| {
                is(Atom::InTeam(team.clone()))
                    .and(read(&vocab::HAS_OWNER, self.atom(Atom::OwnerUnder(team.clone()))))
            }),
        }
    }

    fn value(&self, property: &'static Node, name: &Node) -> Lit {
        // No stored or stated value is empty, or has a space at either end.
        // Lint has a finding of its own for such a name.
        if self.is_complete && stored_form(Shape::Tag, name).ok().as_ref() != Some(name) {
            return Lit::FALSE;
        }
        let name = if *property == vocab::SERVICE_TYPE {
            Node::text(fold(name.value()))
        } else {
            name.clone()
        };
        self.atom(Atom::Value(property, name))
    }
}

//! A Datalog rule over triples.

use smallvec::SmallVec;

use crate::rdf::{Node, Triple, extension_members, vocab};

/// The value of each of a rule's variables, as far as it is known.
pub type Bindings = SmallVec<Option<Node>, 4>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Variable(usize),
    Constant(Node),
}

impl Slot {
    pub fn value<'a>(&'a self, bindings: &'a Bindings) -> Option<&'a Node> {
        match self {
            Self::Variable(at) => bindings[*at].as_ref(),
            Self::Constant(node) => Some(node),
        }
    }

    pub fn constant(&self) -> Option<&Node> {
        match self {
            Self::Variable(_) => None,
            Self::Constant(node) => Some(node),
        }
    }

    /// Binds a free variable to `node`. Returns whether the slot now has that value.
    pub fn unify(&self, node: &Node, bindings: &mut Bindings) -> bool {
        match self {
            Self::Variable(at) => bindings[*at].get_or_insert_with(|| node.clone()) == node,
            Self::Constant(constant) => constant == node,
        }
    }
}

/// A triple pattern with a constant property.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub subject: Slot,
    pub predicate: Node,
    pub object: Slot,
}

impl Atom {
    pub fn link(subject: usize, predicate: &Node, object: usize) -> Self {
        let [subject, object] = [subject, object].map(Slot::Variable);
        Self { subject, predicate: predicate.clone(), object }
    }

    pub fn instance(subject: usize, class: &Node) -> Self {
        Self { object: Slot::Constant(class.clone()), ..Self::link(subject, &vocab::TYPE, 0) }
    }

    pub fn class(&self) -> Option<&Node> {
        self.object.constant().filter(|_| self.predicate == vocab::TYPE)
    }

    /// The class, or else the property.
    pub fn term(&self) -> &Node {
        self.class().unwrap_or(&self.predicate)
    }

    pub fn has(&self, slot: &Slot) -> bool {
        self.subject == *slot || self.object == *slot
    }

    /// None while a variable is free.
    pub fn triple(&self, bindings: &Bindings) -> Option<Triple> {
        let (subject, object) = (self.subject.value(bindings)?, self.object.value(bindings)?);
        Some(Triple::new(subject, &self.predicate, object))
    }
}

/// A condition that is computed, once the body has matched.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    /// The value is a literal of this datatype.
    Datatype { value: Slot, datatype: Node },
    /// The entity's extension `json` has a member that gives `property` this value.
    ExtensionMember { json: Slot, property: Node, value: Slot },
}

impl Builtin {
    pub fn holds(&self, bindings: &mut Bindings) -> bool {
        match self {
            Self::Datatype { value, datatype } => {
                let actual = value.value(bindings).and_then(Node::as_literal);
                actual.is_some_and(|it| is_within(it.datatype().as_str(), datatype.value()))
            }
            Self::ExtensionMember { json, property, value } => {
                let json = json.value(bindings).map_or("", Node::value);
                let member = extension_members(json).find(|(name, _)| name == property);
                member.is_some_and(|(_, member)| value.unify(&member, bindings))
            }
        }
    }
}

fn is_within(datatype: &str, wider: &str) -> bool {
    let is_integer = |local: &str| {
        let local = local.to_ascii_lowercase();
        ["integer", "int", "long", "short", "byte"].iter().any(|it| local.ends_with(it))
    };
    datatype == wider
        || wider.strip_prefix(vocab::RDFS) == Some("Literal")
        || (matches!(wider.strip_prefix(vocab::XSD), Some("integer" | "decimal"))
            && datatype.strip_prefix(vocab::XSD).is_some_and(is_integer))
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    /// As in the OWL 2 RL specification.
    pub name: &'static str,
    /// The triples of the axiom that this rule applies. The first is the main one.
    pub axiom: Vec<Triple>,
    pub body: Vec<Atom>,
    pub builtins: Vec<Builtin>,
    /// None if a match of the body is a contradiction.
    pub head: Option<Atom>,
    pub variables: usize,
}

impl Rule {
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().chain(&self.head)
    }

    pub fn unbound(&self) -> Bindings {
        std::iter::repeat_n(None, self.variables).collect()
    }

    /// The bindings under which `atom` is `triple`, whose property it has.
    pub fn bind(&self, atom: &Atom, triple: &Triple) -> Option<Bindings> {
        let mut bindings = self.unbound();
        let fits = atom.subject.unify(&triple.subject, &mut bindings)
            && atom.object.unify(&triple.object, &mut bindings);
        fits.then_some(bindings)
    }

    /// The body under complete bindings.
    pub fn premises(&self, bindings: &Bindings) -> impl Iterator<Item = Triple> {
        self.body.iter().filter_map(|atom| atom.triple(bindings))
    }

    /// Whether a conclusion fixes all its premises, so that finding them needs no search.
    pub fn is_direct(&self) -> bool {
        let is_fixed = |slot: &Slot| {
            slot.constant().is_some() || self.head.as_ref().is_some_and(|head| head.has(slot))
        };
        self.body.iter().all(|atom| is_fixed(&atom.subject) && is_fixed(&atom.object))
    }
}

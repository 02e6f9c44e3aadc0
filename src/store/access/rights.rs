//! What a caller of the service may do, as the engine decides it.

use crate::decision::{Access, Resource};
use crate::error::{Error, ForbiddenError, Result};
use crate::model::{Key, Kind};
use crate::rdf::{Node, vocab};
use crate::store::Snapshot;

const ADMIN_ROLE: &str = "Admin";

/// The principal on whose behalf something is read or written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Actor {
    /// Whoever can open the store, or holds the administrator's token.
    #[default]
    Root,
    User(Node),
}

/// An actor's rights at one revision.
#[derive(Clone, Copy)]
pub struct Rights<'a> {
    snapshot: &'a Snapshot,
    /// None for an administrator, who is refused nothing.
    user: Option<&'a Node>,
}

impl Snapshot {
    pub(crate) fn rights<'a>(&'a self, actor: &'a Actor) -> Rights<'a> {
        let user = match actor {
            Actor::User(user) if !self.is_administrator(user) => Some(user),
            _ => None,
        };
        Rights { snapshot: self, user }
    }

    fn is_administrator(&self, user: &Node) -> bool {
        let model = &self.model;
        let Some((Kind::User, stored)) = model.entry(user) else { return false };
        let holds_admin_role = || {
            let role = model.by_key(&Key::new(Kind::Role, ADMIN_ROLE));
            role.is_some_and(|role| {
                model.is_system_role(role)
                    && self.inferred().contains(user, &vocab::EFFECTIVE_ROLE, role)
            })
        };
        !stored.is(&vocab::DELETED) && (stored.is(&vocab::IS_ADMIN) || holds_admin_role())
    }
}

impl Rights<'_> {
    pub fn is_administrator(self) -> bool {
        self.user.is_none()
    }

    pub fn require_administrator(self) -> Result<()> {
        require(self.is_administrator(), || ForbiddenError::AdministratorRequest)
    }

    pub fn may(self, operation: &str, resource: Resource<'_>) -> bool {
        self.access(operation, resource).is_allowed()
    }

    pub fn is_denied(self, operation: &str, resource: Resource<'_>) -> bool {
        self.access(operation, resource) == Access::Deny
    }

    fn access(self, operation: &str, resource: Resource<'_>) -> Access {
        let Some(user) = self.user else { return Access::Allow };
        self.snapshot.engine().check_node(user, operation, resource).unwrap_or(Access::Deny)
    }

    /// Whether the actor may do this to a stored entity. A rule is no entity.
    pub fn may_on(self, operation: &str, entity: &Node) -> bool {
        let named = || self.snapshot.model.as_resource(entity);
        self.is_administrator()
            || named().is_some_and(|(its_type, name)| {
                self.may(operation, Resource::named(its_type, name))
            })
    }

    pub fn may_read(self, entity: &Node) -> bool {
        self.may_on("Read", entity)
    }

    /// Whether the actor may read an entity of the revision `then`. A deleted one needs the right
    /// to read the whole graph.
    pub fn may_read_in(self, entity: &Node, then: &Snapshot) -> bool {
        if self.still_has(entity, then) { self.may_read(entity) } else { self.reads_graph() }
    }

    /// An IRI or a name can pass to another entity, which then has another id.
    fn still_has(self, entity: &Node, then: &Snapshot) -> bool {
        let [now, earlier] = [self.snapshot, then].map(|it| it.model.graph.describe(entity));
        self.snapshot.revision == then.revision || now.with(&vocab::ID) == earlier.with(&vocab::ID)
    }

    pub fn require_read_in(self, entity: &Node, then: &Snapshot) -> Result<()> {
        if self.still_has(entity, then) { self.require_read(entity) } else { self.require_graph() }
    }

    pub fn require_read(self, entity: &Node) -> Result<()> {
        require(self.may_read(entity), || ForbiddenError::ReadEntity)
    }

    /// Whether the actor may see the whole graph, as SPARQL and export show it.
    pub fn reads_graph(self) -> bool {
        self.may("ExecuteSparqlQuery", Resource::of_type("rdf"))
    }

    pub fn require_graph(self) -> Result<()> {
        require(self.reads_graph(), || ForbiddenError::ReadGraph)
    }

    /// A user who does not exist is refused like one who may not be read, unless the actor may
    /// read any user.
    pub fn require_asking_about(self, name: &str) -> Result<()> {
        self.require_asking_about_in(name, self.snapshot)
    }

    /// Like [`Self::require_asking_about`], for the user who had the name in the revision `then`.
    pub fn require_asking_about_in(self, name: &str, then: &Snapshot) -> Result<()> {
        let Some(asker) = self.user else { return Ok(()) };
        let named = |snapshot: &Snapshot| snapshot.model.find(Kind::User, name);
        let earlier = named(then);
        if earlier.as_ref().is_some_and(|user| !self.still_has(user, then)) {
            return self.require_graph();
        }
        let may = match earlier.or_else(|| named(self.snapshot)) {
            Some(user) => user == *asker || self.may_read(&user),
            None => self.may("Read", Resource::of_type("user")),
        };
        require(may, || ForbiddenError::ReadUser { name: name.to_owned() })
    }
}

fn require(may: bool, cause: impl FnOnce() -> ForbiddenError) -> Result<()> {
    if may { Ok(()) } else { Err(Error::Forbidden(cause())) }
}

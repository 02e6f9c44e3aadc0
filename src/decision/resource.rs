//! The resource of a question, and what is known about it.

use std::borrow::Cow;

use super::index::{Catalog, PendingName, StoredResource};
use super::resource_type::{Family, ResourceType};
use super::{Attributes, Engine};
use crate::error::{Error, Result};
use crate::model::{Key, Kind, Model};
use crate::rdf::{Description, Node, vocab};
use crate::util::names::fold;
use crate::util::prefetch::prefetch;

/// What a question is about: a type such as `table`, and perhaps one resource of that type.
///
/// ```
/// use rolegraph::{Access, Document, ImportOptions, Resource, Store};
///
/// let store = Store::in_memory()?;
/// let users = r#"{"users": [{"name": "sample.reader", "roles": ["DataConsumer"]}]}"#;
/// store.import(&[Document::new("users.json", users)], &ImportOptions::default())?;
///
/// // This table is not stored, so it may have a PII tag.
/// let table = Resource::named("table", "shop.orders");
/// let explanation = store.snapshot()?.explain("sample.reader", "ViewSampleData", table)?;
/// assert_eq!(explanation.access, Access::ConditionalDeny);
/// assert!(!explanation.blocked_by.is_empty());
/// # Ok::<(), rolegraph::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Resource<'a> {
    pub(super) resource_type: &'a str,
    pub(super) name: Option<&'a str>,
    attributes: Option<&'a Attributes>,
}

impl<'a> Resource<'a> {
    /// Any resource of a type. Its attributes are unknown.
    pub fn of_type(resource_type: &'a str) -> Self {
        Self::new(resource_type, None)
    }

    /// The resource with this name, id or IRI. If none is stored, its attributes are unknown.
    pub fn named(resource_type: &'a str, name: &'a str) -> Self {
        Self::new(resource_type, Some(name))
    }

    /// Trimmed as stored names are, so that a stray space does not step around a Deny.
    pub(crate) fn new(resource_type: &'a str, name: Option<&'a str>) -> Self {
        Self { resource_type: resource_type.trim(), name: name.map(str::trim), attributes: None }
    }

    /// This resource, with attributes that take the place of the stored ones.
    pub fn with(self, attributes: &'a Attributes) -> Self {
        Self { attributes: Some(attributes).filter(|given| !given.is_empty()), ..self }
    }

    /// The slower lookup, which also takes a name in another letter case, an id or an IRI. What an
    /// id or an IRI leads to may be an asset of another type.
    pub(crate) fn find_in(self, model: &Model) -> Option<Node> {
        let (kind, name) = (Kind::of_resource_type(&fold(self.resource_type)), self.name?);
        let asset = || model.by_key(&Key::asset(self.resource_type, name)).cloned();
        (kind == Kind::Asset).then(asset).flatten().or_else(|| model.find(kind, name))
    }
}

/// Everything that is known about the resource of one question.
pub struct ResolvedResource<'a> {
    pub resource_type: ResourceType,
    /// The stored entity, if there is one. None of its attributes is then unknown.
    pub stored: Option<&'a Node>,
    description: Cow<'a, Description>,
    /// The owners in `description`.
    owners: Cow<'a, [Node]>,
    stated: Option<&'a Attributes>,
}

impl<'a> ResolvedResource<'a> {
    pub fn of(resource_type: ResourceType, stored: Option<&'a StoredResource>) -> Self {
        let description = stored.map_or(Description::empty(), |stored| &stored.attributes);
        let owners = Cow::Borrowed(stored.map_or(&[][..], StoredResource::owners));
        let stored = stored.map(|stored| &stored.node);
        Self {
            resource_type,
            stored,
            description: Cow::Borrowed(description),
            owners,
            stated: None,
        }
    }

    /// A resource that is not stored, and has exactly these attributes.
    pub fn possible(resource_type: ResourceType, description: Description) -> Self {
        let owners = description.objects(&vocab::HAS_OWNER).cloned().collect();
        let (description, stated) = (Cow::Owned(description), Some(Attributes::all_known()));
        Self { resource_type, stored: None, description, owners, stated }
    }

    /// Prefetches the attributes.
    pub fn prefetch(&self) {
        prefetch(self.description.pairs());
    }

    /// The values of an attribute, unless it is unknown.
    pub fn read<'f>(&'f self, property: &Node) -> Option<impl Iterator<Item = &'f Node> + use<'f>> {
        self.knows(property).then(|| self.description.objects(property))
    }

    /// The owners, unless they are unknown. A user owns itself.
    pub fn owners(&self) -> Option<impl Iterator<Item = &Node>> {
        let itself = self.stored.filter(|_| self.resource_type.family == Family::User);
        self.knows(&vocab::HAS_OWNER).then(|| self.owners.iter().chain(itself))
    }

    /// The owners that are stored or stated.
    pub fn listed_owners(&self) -> &[Node] {
        &self.owners
    }

    fn knows(&self, property: &Node) -> bool {
        self.stored.is_some() || self.stated.is_some_and(|stated| stated.states(property))
    }
}

/// A resource whose slot has been prefetched but not read.
pub struct PendingResource<'a> {
    model: &'a Model,
    resource: Resource<'a>,
    folded_type: Cow<'a, str>,
    catalog: Option<&'a Catalog>,
    by_exact_name: Option<PendingName<'a, 'a, StoredResource>>,
}

impl<'a> PendingResource<'a> {
    /// Reads the stored resource, if any, and overlays the attributes that the question states.
    #[inline]
    pub fn finish(self) -> Result<ResolvedResource<'a>> {
        let Self { model, resource, folded_type, catalog, by_exact_name } = self;
        if folded_type.is_empty() {
            return Err(Error::invalid("the resource needs a type, such as table"));
        }
        let stored = by_exact_name.and_then(|lookup| {
            lookup.finish().or_else(|| {
                let node = resource.find_in(model)?;
                catalog?.get(model.name_of(&node)).filter(|stored| stored.node == node)
            })
        });
        let id = catalog.map(|catalog| catalog.id);
        let resource_type = ResourceType { id, family: Family::of(&folded_type) };
        let mut resolved = ResolvedResource::of(resource_type, stored);
        if let Some(attributes) = resource.attributes {
            let description = attributes.over(&resolved.description, model)?;
            resolved.owners = description.objects(&vocab::HAS_OWNER).cloned().collect();
            resolved.description = Cow::Owned(description);
            resolved.stated = Some(attributes);
        }
        Ok(resolved)
    }
}

impl<'a> Engine<'a> {
    pub(super) fn resolve<'q>(self, resource: Resource<'q>) -> Result<ResolvedResource<'q>>
    where
        'a: 'q,
    {
        self.start_resolving(resource).finish()
    }

    /// Hashes the resource's name and prefetches its slot, without reading it.
    #[inline]
    pub(super) fn start_resolving<'q>(self, resource: Resource<'q>) -> PendingResource<'q>
    where
        'a: 'q,
    {
        let folded_type = fold(resource.resource_type);
        let catalog = self.index.catalog(&folded_type);
        let by_exact_name = catalog.zip(resource.name).map(|(it, name)| it.start_lookup(name));
        PendingResource { model: self.model, resource, folded_type, catalog, by_exact_name }
    }

    pub fn is_stored(self, resource: Resource<'_>) -> bool {
        self.resolve(Resource { attributes: None, ..resource })
            .is_ok_and(|resolved| resolved.stored.is_some())
    }
}

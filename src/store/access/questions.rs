//! The permission questions that a snapshot answers.

use crate::decision::{Access, Engine, Explanation, Found, Resource};
use crate::error::Result;
use crate::rdf::Node;
use crate::store::{Rights, Snapshot};

/// A user is named by name, email, id, external id or IRI. One that is unknown or deleted may do
/// nothing. An unknown operation is an error.
impl Snapshot {
    /// Whether a user may do something to a resource.
    ///
    /// ```
    /// use rolegraph::Resource;
    ///
    /// # let store = rolegraph::Store::in_memory()?;
    /// # let json = r#"{"users": [{"name": "sample.reader", "roles": ["DataConsumer"]}],
    /// #     "assets": [{"resourceType": "table", "fullyQualifiedName": "shop.orders"}]}"#;
    /// # store.import(&[rolegraph::Document::new("sample.json", json)], &Default::default())?;
    /// let snapshot = store.snapshot()?;
    /// let orders = Resource::named("table", "shop.orders");
    /// assert!(snapshot.check("sample.reader", "ViewBasic", orders)?.is_allowed());
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`](crate::Error::Invalid) for a malformed question, such as one with an
    /// unknown operation. An unknown user is no error, and is not allowed.
    pub fn check(&self, user: &str, operation: &str, resource: Resource<'_>) -> Result<Access> {
        self.engine().check(user, operation, resource)
    }

    /// A user's access to a resource for every operation, in the order of their names.
    ///
    /// ```
    /// use rolegraph::Resource;
    ///
    /// # let store = rolegraph::Store::in_memory()?;
    /// # let json = r#"{"users": [{"name": "sample.reader", "roles": ["DataConsumer"]}],
    /// #     "assets": [{"resourceType": "table", "fullyQualifiedName": "shop.orders"}]}"#;
    /// # store.import(&[rolegraph::Document::new("sample.json", json)], &Default::default())?;
    /// let snapshot = store.snapshot()?;
    /// let orders = Resource::named("table", "shop.orders");
    /// for (operation, access) in snapshot.permissions("sample.reader", orders)? {
    ///     println!("{operation}: {access:?}");
    /// }
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`](crate::Error::Invalid) if the resource is malformed.
    pub fn permissions(&self, user: &str, resource: Resource<'_>) -> Result<Vec<(&str, Access)>> {
        self.engine().permissions(user, resource)
    }

    /// Every user for whom [`Self::check`] allows this, in the order of their names.
    ///
    /// ```
    /// use rolegraph::Resource;
    ///
    /// # let store = rolegraph::Store::in_memory()?;
    /// # let json = r#"{"users": [{"name": "sample.reader", "roles": ["DataConsumer"]}],
    /// #     "assets": [{"resourceType": "table", "fullyQualifiedName": "shop.orders"}]}"#;
    /// # store.import(&[rolegraph::Document::new("sample.json", json)], &Default::default())?;
    /// let snapshot = store.snapshot()?;
    /// let users = snapshot.who_can("ViewBasic", Resource::named("table", "shop.orders"))?;
    /// assert_eq!(users[0].name(), "sample.reader");
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Self::check`].
    pub fn who_can(&self, operation: &str, resource: Resource<'_>) -> Result<Vec<Found<'_>>> {
        self.engine().who_can(operation, resource)
    }

    /// Every stored resource of a type, other than deleted ones, on which [`Self::check`] allows
    /// this, in the order of their names.
    ///
    /// ```
    /// # let store = rolegraph::Store::in_memory()?;
    /// # let json = r#"{"users": [{"name": "sample.reader", "roles": ["DataConsumer"]}],
    /// #     "assets": [{"resourceType": "table", "fullyQualifiedName": "shop.orders"}]}"#;
    /// # store.import(&[rolegraph::Document::new("sample.json", json)], &Default::default())?;
    /// let snapshot = store.snapshot()?;
    /// let tables = snapshot.what_can("sample.reader", "ViewBasic", "table")?;
    /// assert_eq!(tables[0].name(), "shop.orders");
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Self::check`].
    pub fn what_can(
        &self,
        user: &str,
        operation: &str,
        resource_type: &str,
    ) -> Result<Vec<Found<'_>>> {
        self.engine().what_can(user, operation, resource_type)
    }

    /// The answer of [`Self::check`] with its reasons and, for a refusal, what would change it.
    ///
    /// ```
    /// use rolegraph::Resource;
    ///
    /// # let store = rolegraph::Store::in_memory()?;
    /// # let json = r#"{"users": [{"name": "sample.reader", "roles": ["DataConsumer"]}],
    /// #     "assets": [{"resourceType": "table", "fullyQualifiedName": "shop.orders"}]}"#;
    /// # store.import(&[rolegraph::Document::new("sample.json", json)], &Default::default())?;
    /// let snapshot = store.snapshot()?;
    /// let orders = Resource::named("table", "shop.orders");
    /// let explanation = snapshot.explain("sample.reader", "Delete", orders)?;
    /// assert!(!explanation.access.is_allowed());
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Self::check`].
    pub fn explain(
        &self,
        user: &str,
        operation: &str,
        resource: Resource<'_>,
    ) -> Result<Explanation> {
        let mut explanation = self.engine().explain(user, operation, resource)?;
        explanation.prove(&self.model);
        if !explanation.access.is_allowed() {
            explanation.would_grant = self.engine().would_grant(user, operation, resource)?;
        }
        Ok(explanation)
    }

    /// Suggestions and proofs tell of things that the user has nothing to do with, so they are only
    /// for an asker who may read the whole graph.
    pub(crate) fn explain_to(
        &self,
        asker: Rights<'_>,
        user: &str,
        operation: &str,
        resource: Resource<'_>,
    ) -> Result<Explanation> {
        if asker.reads_graph() {
            return self.explain(user, operation, resource);
        }
        self.engine().explain(user, operation, resource)
    }

    /// The stored entity with this IRI, as a resource.
    pub(crate) fn resource_at(&self, iri: &Node) -> Option<Resource<'_>> {
        let (resource_type, name) = self.model.as_resource(&self.model.by_iri(iri)?)?;
        Some(Resource::named(resource_type, name))
    }

    pub(crate) fn engine(&self) -> Engine<'_> {
        Engine { model: &self.model, index: self.index() }
    }
}

//! Reading entities.

use serde_json::Value;

use crate::decision::Resource;
use crate::model::Kind;
use crate::rdf::vocab;
use crate::store::Snapshot;
use crate::store::entities::{Address, Fields, Include};
use crate::util::names::fold;

impl Snapshot {
    /// A role, policy, user, team or asset as the REST API shows it, unless it is unknown or
    /// deleted. The type is `role`, `policy`, `user`, `team` or an asset's, and the name may also be
    /// an id or an IRI.
    ///
    /// ```
    /// # fn main() -> rolegraph::Result<()> {
    /// let now = rolegraph::Store::in_memory()?.snapshot()?;
    /// let role = now.entity("role", "DataScientist").unwrap();
    /// assert_eq!(role["policies"][0]["name"], "DashboardAccess");
    /// assert!(now.entity("table", "no.such.table").is_none());
    /// # Ok(())
    /// # }
    /// ```
    pub fn entity(&self, resource_type: &str, name: &str) -> Option<Value> {
        let node = Resource::named(resource_type, name).find_in(&self.model)?;
        let (its_type, _) = self.model.as_resource(&node)?;
        let (kind, description) = self.model.entry(&node)?;
        let id = description.text(&vocab::ID).filter(|_| fold(its_type) == fold(resource_type))?;
        let entity = Address::Id(kind, id.to_owned()).find(self, Include::NonDeleted).ok()?;
        Some(entity.json(&Fields::ALL).into())
    }

    /// The sorted names of the entities of one type, without the deleted ones.
    ///
    /// ```
    /// # fn main() -> rolegraph::Result<()> {
    /// let now = rolegraph::Store::in_memory()?.snapshot()?;
    /// assert_eq!(now.names("role")[..2], ["Admin", "DataConsumer"]);
    /// # Ok(())
    /// # }
    /// ```
    pub fn names(&self, resource_type: &str) -> Vec<&str> {
        let (model, wanted) = (&self.model, fold(resource_type));
        let all = model.all(Kind::of_resource_type(&wanted));
        let kept = all.filter(|node| !model.graph.describe(node).is(&vocab::DELETED));
        let named = kept.filter_map(|node| model.as_resource(node));
        let mut names: Vec<&str> =
            named.filter(|(its_type, _)| fold(its_type) == wanted).map(|(_, name)| name).collect();
        names.sort_unstable();
        names
    }
}

//! The list of sources.

use crate::error::Result;
use crate::store::{Source, Store};

impl Store {
    /// The sources of the latest revision, by name. A store that has no other has `local`.
    ///
    /// ```
    /// # use rolegraph::{Document, ImportOptions, Store};
    /// # fn main() -> rolegraph::Result<()> {
    /// let store = Store::in_memory()?;
    /// let mut options = ImportOptions::default();
    /// options.source = Some("directory".into());
    /// store.import(&[Document::new("users.csv", "username\nsample.reader\n")], &options)?;
    /// let directory = &store.sources()?[0];
    /// assert_eq!((directory.name.as_str(), directory.entities), ("directory", 1));
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Storage`](crate::Error::Storage) if the database fails.
    pub fn sources(&self) -> Result<Vec<Source>> {
        self.sources_at(&*self.snapshot()?)
    }
}

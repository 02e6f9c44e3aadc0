//! A generated organisation: as Turtle, as a store, and in Oxigraph.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use anyhow::Result;
use rolegraph::{Format, Snapshot, Store};
use tempfile::TempDir;

use crate::loading;
use crate::organisation::Organisation;
use crate::process::{rolegraph, run};

const ONTOLOGY: &str = concat!(
    include_str!("../../ontology/rolegraph.ttl"),
    include_str!("../../ontology/operations.ttl")
);

pub struct Fixture {
    pub organisation: Organisation,
    pub seed: u64,
    pub scale: f64,
    folder: TempDir,
    store: OnceLock<Store>,
    oxigraph: OnceLock<oxigraph::store::Store>,
    tenth: OnceLock<Box<Self>>,
}

impl Fixture {
    pub fn new(seed: u64, scale: f64) -> Result<Self> {
        let organisation = Organisation::generate(seed, scale);
        let (store, oxigraph, tenth) = Default::default();
        let fixture =
            Self { organisation, seed, scale, folder: TempDir::new()?, store, oxigraph, tenth };
        std::fs::write(fixture.turtle(), fixture.organisation.turtle())?;
        run(rolegraph(&fixture.store())?.arg("import").arg(fixture.turtle()))?;
        Ok(fixture)
    }

    /// The same at a tenth of the size. Below size 1, that would have too few roles to choose from.
    pub fn tenth(&self) -> Result<Option<&Self>> {
        let make = || Self::new(self.seed, self.scale / 10.0).map(Box::new);
        (self.scale >= 1.0).then(|| once(&self.tenth, make).map(Box::as_ref)).transpose()
    }

    /// How often to repeat what takes seconds.
    pub fn runs(&self) -> usize {
        if self.scale > 1.0 { 3 } else { 5 }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn unused_path(&self) -> PathBuf {
        self.path(&format!("{}.db", fastrand::u64(..)))
    }

    pub fn turtle(&self) -> PathBuf {
        self.path("sample.ttl")
    }

    pub fn store(&self) -> PathBuf {
        self.path("sample.db")
    }

    /// A copy of the store, to write to.
    pub fn copy(&self) -> Result<PathBuf> {
        let copy = self.unused_path();
        std::fs::copy(self.store(), &copy)?;
        Ok(copy)
    }

    /// A copy, open in this process. Whoever writes to it must undo what they assign.
    pub fn opened(&self) -> Result<&Store> {
        once(&self.store, || Ok(Store::open(&self.copy()?.to_string_lossy())?))
    }

    pub fn snapshot(&self) -> Result<Arc<Snapshot>> {
        Ok(self.opened()?.snapshot()?)
    }

    /// Our export and the ontology.
    pub fn oxigraph(&self) -> Result<&oxigraph::store::Store> {
        once(&self.oxigraph, || {
            let mut turtle = ONTOLOGY.as_bytes().to_vec();
            self.snapshot()?.export(Format::Turtle, &mut turtle)?;
            std::fs::write(self.path("export.ttl"), turtle)?;
            loading::oxigraph(&self.path("export.ttl"))
        })
    }
}

fn once<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(made) => Ok(made),
        None => make().map(|made| cell.get_or_init(|| made)),
    }
}

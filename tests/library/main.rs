//! The library as a host program uses it. CI also runs this without the default features.
#![allow(clippy::unwrap_used, reason = "a failed step should fail the test")]

mod first_release;

use std::time::{Duration, Instant};

use rolegraph::{
    Access, Attributes, Document, Effect, Error, Explanation, Format, Found, Hop, ImportOptions,
    Kind, Limits, NotFoundError, OpenOptions, Outcome, Part, Problem, QueryAnswer, Resource,
    RuleTrace, Snapshot, StaleError, StorageError, StorageFault, Store, Truth,
};

const EXAMPLE: &str = include_str!("../../examples/organisation.ttl");
const CUSTOMERS: &str = "warehouse.sales.customers";

fn import(store: &Store, text: &str) -> rolegraph::Result<Outcome> {
    store.import(&[Document::new("sample", text)], &ImportOptions::default())
}

fn path_in(folder: &tempfile::TempDir) -> String {
    folder.path().join("roles.db").display().to_string()
}

/// Written against the first release, and never changed.
#[test]
fn a_program_of_the_first_release_still_works() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = OpenOptions::default();
    (options.create, options.base_iri) = (true, Some("https://example.com/".into()));
    let store = Store::open_with(&path_in(&folder), &options).unwrap();
    let mut options = ImportOptions::default();
    (options.replace, options.dry_run, options.author) = (true, false, "sample".into());
    let document =
        Document::new("sample", EXAMPLE).with_format(Format::Turtle).with_kind(Kind::Role);
    let Outcome { revision: 1, committed: true, warnings, .. } =
        store.import(&[document], &options).unwrap()
    else {
        panic!("nothing was committed")
    };
    assert_eq!(warnings, Vec::<Problem>::new());

    let now: std::sync::Arc<Snapshot> = store.snapshot().unwrap();
    let table = Resource::named("table", CUSTOMERS);
    assert_eq!(now.check("sample.consumer", "ViewSampleData", table).unwrap(), Access::Deny);
    let mut untagged = Attributes::default();
    untagged.set("tags", &serde_json::json!([])).unwrap();
    assert!(
        now.check("sample.consumer", "ViewSampleData", table.with(&untagged)).unwrap().is_allowed()
    );
    let why: Explanation = now.explain("sample.consumer", "ViewSampleData", table).unwrap();
    let rule: &RuleTrace = why.rules.iter().find(|rule| rule.decisive).unwrap();
    let (first, part): (&Hop, &Part) = (&rule.path[0], &rule.parts[0]);
    assert_eq!((rule.effect, first.kind, part.value), (Effect::Deny, Kind::User, Truth::True));
    let who: Vec<_> = now.who_can("Delete", table).unwrap().into_iter().map(Found::name).collect();
    assert_eq!(who, ["sample.admin"]);
    assert!(!now.what_can("sample.consumer", "Read", "table").unwrap().is_empty());
    assert!(now.permissions("sample.admin", table).unwrap().iter().all(|(_, it)| it.is_allowed()));
    let (mut turtle, mut canonical) = (Vec::new(), Vec::new());
    now.export(Format::Turtle, &mut turtle).unwrap();
    now.export_canonical(&mut canonical).unwrap();
    assert!(!turtle.is_empty() && !canonical.is_empty());
    assert_eq!(store.at_moment("0".parse::<rolegraph::Moment>().unwrap()).unwrap().revision(), 0);
    assert!(matches!(import(&store, "{"), Err(Error::Invalid(_))));
}

#[test]
fn queries_entities_and_numbers_work_in_any_build() {
    let store = Store::in_memory().unwrap();
    import(&store, EXAMPLE).unwrap();
    import(&store, r#"{"teams": [{"name": "Sample", "extension": {"share": 0.25}}]}"#).unwrap();
    let now = store.snapshot().unwrap();
    let may = format!(
        r#"SELECT ?name {{ ?user om:userName ?name . ?table om:fullyQualifiedName "{CUSTOMERS}"
            FILTER om:allowed(?user, "Delete", ?table) }}"#
    );
    let QueryAnswer::Rows(rows) = now.query(&may).unwrap() else { panic!("no rows") };
    assert_eq!(
        rows.iter().map(|row| row.get("name").unwrap().value()).collect::<Vec<_>>(),
        ["sample.admin"]
    );
    assert_eq!(now.query("ASK { ?team ?property 0.25 }").unwrap(), QueryAnswer::Boolean(true));
    assert!(matches!(now.query("SELECT"), Err(Error::Invalid(_))));
    assert_eq!(now.entity("table", CUSTOMERS).unwrap()["resourceType"], "table");
    assert_eq!(now.entity("dashboard", "https://example.com/assets/customers"), None);
    assert!(Limits::default().set("max-import", "lots").is_err());
    assert!(Limits::default().install().is_err(), "the import has put the defaults in force");
}

#[test]
fn a_follower_sees_another_handles_revocation() {
    let folder = tempfile::tempdir().unwrap();
    let [writer, reader] = [(); 2].map(|()| Store::open(&path_in(&folder)).unwrap());
    import(&writer, EXAMPLE).unwrap();
    let follower = reader.follower().unwrap();
    let may_read = || {
        let now = follower.snapshot().unwrap();
        now.check("sample.consumer", "Read", Resource::named("table", CUSTOMERS))
            .unwrap()
            .is_allowed()
    };
    assert!(may_read());
    import(&writer, r#"{"users": [{"name": "sample.consumer", "deleted": true}]}"#).unwrap();
    let deadline = Instant::now() + Duration::from_secs(60);
    while may_read() {
        assert!(Instant::now() < deadline, "the revocation never arrived");
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn damage_is_told_from_an_outage() {
    let folder = tempfile::tempdir().unwrap();
    let fault = |path: &str| Store::open(path).err().unwrap().storage_fault();
    let path = path_in(&folder);
    assert_eq!(fault(&format!("{path}/absent/roles.db")), Some(StorageFault::Unavailable));
    drop(Store::open(&path).unwrap());
    let alter = |sql| rusqlite::Connection::open(&path).unwrap().execute_batch(sql).unwrap();
    alter("UPDATE revisions SET author = 'another'");
    assert_eq!(fault(&path), Some(StorageFault::Damaged));
    alter("PRAGMA user_version = 99");
    assert_eq!(fault(&path), Some(StorageFault::NewerFormat));
    assert!(matches!(
        Store::open(&path),
        Err(Error::Storage(StorageError::NewerFormat { found: 99, .. }))
    ));
}

#[test]
fn errors_expose_their_values_as_fields() {
    let store = Store::in_memory().unwrap();
    let Err(Error::NotFound(error)) = store.at(7) else { panic!("expected NotFound") };
    assert_eq!(error, NotFoundError::Revision { revision: 7, latest: 0 });
    assert_eq!(error.to_string(), "there is no revision 7: the latest is 0");
    let conflict = Error::Stale(StaleError::Revision { expected: 4, current: 6 });
    assert_eq!(conflict.to_string(), "revision conflict: expected 4, current revision is 6");
}

#[test]
fn storage_fault_does_not_depend_on_the_message() {
    let cause = "the database says: read-only; restore a backup".to_owned();
    let error = Error::Storage(StorageError::Unavailable { location: "roles".to_owned(), cause });
    assert_eq!(error.storage_fault(), Some(StorageFault::Unavailable));
}

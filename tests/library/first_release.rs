//! Every public item of the first release, with its type. The compiler is the test: nothing here
//! runs, and nothing here may be changed to make it compile.
#![allow(dead_code, clippy::type_complexity, reason = "these functions are only type-checked")]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::Write;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use rolegraph::{
    Access, Attributes, Document, Effect, Error, Explanation, Format, Found, Hop, ImportOptions,
    Kind, Moment, OpenOptions, Outcome, Part, Problem, Resource, Result, RuleTrace, Snapshot,
    Store, Truth,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn store() {
    let _: fn(&str) -> Result<Store> = Store::open;
    let _: fn(&str, &OpenOptions) -> Result<Store> = Store::open_with;
    let _: fn() -> Result<Store, Error> = Store::in_memory;
    let _: fn(&Store, &[Document], &ImportOptions) -> Result<Outcome> = Store::import;
    let _: fn(&Store) -> Result<Arc<Snapshot>> = Store::snapshot;
    let _: fn(&Store, u64) -> Result<Arc<Snapshot>> = Store::at;
    let _: fn(&Store, Moment) -> Result<Arc<Snapshot>> = Store::at_moment;
}

fn snapshot<'a>(_: &'a Snapshot) {
    let _: fn(&Snapshot) -> u64 = Snapshot::revision;
    let _: fn(&Snapshot, &str, &str, Resource) -> Result<Access> = Snapshot::check;
    let _: fn(&Snapshot, &str, &str, Resource) -> Result<Explanation> = Snapshot::explain;
    let _: fn(&'a Snapshot, &str, Resource) -> Result<Vec<(&'a str, Access)>> =
        Snapshot::permissions;
    let _: fn(&'a Snapshot, &str, Resource) -> Result<Vec<Found<'a>>> = Snapshot::who_can;
    let _: fn(&'a Snapshot, &str, &str, &str) -> Result<Vec<Found<'a>>> = Snapshot::what_can;
    let _: fn(&Snapshot, Format, &mut dyn Write) -> Result<()> = Snapshot::export;
    let _: fn(&Snapshot, &mut dyn Write) -> Result<()> = Snapshot::export_canonical;
}

fn questions_and_answers<'a>(_: Found<'a>) {
    let _: fn(&'a str, &'a str) -> Resource<'a> = Resource::named;
    let _: fn(&'a str) -> Resource<'a> = Resource::of_type;
    let _: fn(Resource<'a>, &'a Attributes) -> Resource<'a> = Resource::with;
    let _: fn(&mut Attributes, &str, &serde_json::Value) -> Result<()> = Attributes::set;
    let _: fn(Access) -> bool = Access::is_allowed;
    let _: fn(Access) -> &'static str = Access::as_str;
    let _: [fn(Found<'a>) -> &'a str; 3] = [Found::id, Found::iri, Found::name];
    let _: fn(Found<'a>) -> Option<&'a str> = Found::display_name;
}

fn documents() {
    let _: fn(String, Vec<u8>) -> Document = Document::new;
    let _: fn(&'static str, &'static str) -> Document = Document::new;
    let _: fn(PathBuf) -> Result<Document> = Document::read;
    let _: fn(&'static str) -> Result<Document> = Document::read;
    let _: fn(Document, Format) -> Document = Document::with_format;
    let _: fn(Document, Kind) -> Document = Document::with_kind;
}

fn option_and_outcome_fields(open: OpenOptions, import: ImportOptions, it: Outcome, why: Problem) {
    let _: (bool, Option<String>) = (open.create, open.base_iri);
    let _: (bool, bool, String) = (import.replace, import.dry_run, import.author);
    let _: (u64, bool, Vec<Problem>) = (it.revision, it.committed, it.warnings);
    let _: [usize; 5] = [it.added, it.removed, it.created, it.updated, it.deleted];
    let _: ([Option<String>; 3], String) = ([why.file, why.place, why.entity], why.cause);
}

fn explanation_fields(why: Explanation, rule: RuleTrace, hop: Hop, part: Part) {
    let _: (Access, String, Vec<RuleTrace>) = (why.access, why.reason, why.rules);
    let _: (Vec<String>, Vec<Hop>) = (why.blocked_by, why.would_grant);
    let _: (String, Effect, Vec<Hop>, bool) = (rule.name, rule.effect, rule.path, rule.decisive);
    let _: (Option<String>, Truth, Vec<Part>) = (rule.condition, rule.value, rule.parts);
    let _: (Kind, String, String) = (hop.kind, hop.name, hop.iri);
    let _: (String, usize, Truth) = (part.text, part.depth, part.value);
}

fn variants(access: Access, effect: Effect, truth: Truth) {
    // Programs match on these three without a wildcard, so they cannot gain a variant.
    let (Access::Allow
    | Access::Deny
    | Access::ConditionalAllow
    | Access::ConditionalDeny
    | Access::NotAllow) = access;
    let (Effect::Allow | Effect::Deny) = effect;
    let (Truth::False | Truth::Unknown | Truth::True) = truth;

    let _ = [
        Format::Turtle,
        Format::JsonLd,
        Format::NTriples,
        Format::RdfXml,
        Format::Json,
        Format::Csv,
    ];
    let _ = [
        Kind::Role,
        Kind::Policy,
        Kind::User,
        Kind::Team,
        Kind::Asset,
        Kind::Rule,
        Kind::Operation,
    ];
    let _: [fn(Vec<Problem>) -> Error; 2] = [Error::Invalid, Error::Conflict];
    let _: fn(rolegraph::StaleError) -> Error = Error::Stale;
    let _: fn(rolegraph::NotFoundError) -> Error = Error::NotFound;
    let _: fn(rolegraph::GoneError) -> Error = Error::Gone;
    let _: fn(rolegraph::ForbiddenError) -> Error = Error::Forbidden;
    let _: fn(rolegraph::StoppedError) -> Error = Error::Stopped;
    let _: fn(rolegraph::StorageError) -> Error = Error::Storage;
    let _: fn(rolegraph::UncertainError) -> Error = Error::Uncertain;
    let _: fn(std::io::Error) -> Error = Error::Io;
}

/// Compiles only if each type meets the bounds, and can be shared between threads.
macro_rules! implement {
    ($($name:ty),+: $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: Send + Sync + Unpin + $($bounds)+>() {}
            $(check::<$name>();)+
        };
    };
}

implement!(Store, Snapshot: Clone);
implement!(ImportOptions: Clone + Default);
implement!(OpenOptions, Attributes, Outcome, Problem: Clone + Debug + Default);
implement!(Document, Explanation, RuleTrace, Hop, Part: Clone + Debug);
implement!(Resource, Found, Moment: Copy + Debug);
implement!(Access, Effect, Truth, Kind, Format: Copy + Debug + Display + Eq);
implement!(Access, Effect, Truth, Kind: Hash + Serialize);
implement!(Outcome, Problem, Explanation, RuleTrace, Hop, Part: Serialize);
implement!(Effect, Truth, Kind, Hop, Problem: Ord);
implement!(Format, Kind, Moment: FromStr<Err = Error>);
implement!(Access: DeserializeOwned);
implement!(Truth: From<bool>);
implement!(Problem: Display);
implement!(Error: std::error::Error + From<Problem> + From<std::io::Error>);
implement!(Found, Outcome, Snapshot: UnwindSafe + RefUnwindSafe);
implement!(Access, Attributes, Document, Effect, Explanation, Format, Hop, Kind, Moment, OpenOptions, Part, Problem, Resource, RuleTrace, Truth: UnwindSafe + RefUnwindSafe);

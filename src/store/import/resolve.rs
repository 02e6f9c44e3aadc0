//! From parsed statements to a change: three steps, each of which consumes the one before.

use super::identity::{self, Identities};
use super::openmetadata::{column_tags, inheritance, masked, services};
use super::{Mode, apply, blanks, built_ins, columns, graphs, kinds, locate};
use super::{key_matching, mismatches, namesakes, references, rules, spelling};
use crate::formats::read::Statements;
use crate::model::{LOCAL, Model};
use crate::rdf::Graph;
use crate::store::{Snapshot, SourceChange};

/// Statements in the stored vocabulary, each record with its kind.
struct Normalized {
    statements: Statements,
    /// The tagged columns, if the import stores them.
    columns: Option<columns::Listing>,
}

/// Normalized statements, and the node that each record is.
struct Identified {
    statements: Statements,
    columns: Option<columns::Listing>,
    identities: Identities,
}

/// Adds what `statements` say to `change`, whose scope must be set.
pub fn resolve_identities(
    snapshot: &Snapshot,
    statements: Statements,
    mode: Mode,
    stores_columns: bool,
    mut change: SourceChange,
) -> SourceChange {
    let model = &snapshot.model;
    let earlier = change.scope.restated_source().and_then(|source| model.graphs.source(source));
    let normalized = normalize_statements(
        model,
        earlier.unwrap_or(Graph::empty()),
        statements,
        mode,
        stores_columns,
    );
    let identified = identify_records(snapshot, normalized, mode, &mut change);
    apply_records(snapshot, identified, mode, change)
}

fn normalize_statements(
    model: &Model,
    earlier: &Graph,
    mut statements: Statements,
    mode: Mode,
    stores_columns: bool,
) -> Normalized {
    // A replacing import must not interpret its documents by the data that it replaces.
    let context = if mode == Mode::Replace { &Model::default() } else { model };
    kinds::assign(context, earlier, &mut statements);
    spelling::respell(context, &mut statements);
    masked::drop_emails(&mut statements);
    namesakes::refuse_wrong_guesses(model, &mut statements, mode);
    namesakes::match_principal_names(model, &mut statements, mode);
    column_tags::lift(model, &mut statements, mode);
    let columns =
        stores_columns.then(|| columns::Listing::add_records(model, &mut statements, mode));
    // Last, so that stored columns get their service's tags too.
    services::lend_tags(model, &mut statements, mode);
    Normalized { statements, columns }
}

/// Entities come first: a rule's IRI derives from its holder's, and a blank node's label from the
/// nodes that it links to.
fn identify_records(
    snapshot: &Snapshot,
    Normalized { mut statements, columns }: Normalized,
    mode: Mode,
    change: &mut SourceChange,
) -> Identified {
    if let Some(source) = change.scope.restated_source() {
        key_matching::add_source_id_aliases(&mut statements, source);
    }
    let mut identities = identity::identify(snapshot, &mut statements, mode, change);
    rules::identify(snapshot, &statements, &mut identities, mode);
    if mode != Mode::Insert {
        blanks::identify(&snapshot.model, &mut statements, &mut identities.nodes);
        mismatches::report(&snapshot.model, &mut statements, &identities, mode, change);
        change.identity.named_elsewhere.extend(identities.roles_with_own_ids(&statements).cloned());
    }
    Identified { statements, columns, identities }
}

fn apply_records(
    snapshot: &Snapshot,
    Identified { mut statements, columns, identities }: Identified,
    mode: Mode,
    mut change: SourceChange,
) -> SourceChange {
    let (model, nodes) = (&snapshot.model, &identities.nodes);
    let is_named_source = change.scope.restated_source().is_some_and(|source| source != LOCAL);
    if mode.is_whole() && !is_named_source {
        built_ins::reset(snapshot, &statements, &identities, &mut change);
    }
    apply::apply(model, &mut statements, &identities, mode, &mut change);
    references::record_assertions(model, &statements, &identities, &mut change);
    // These two read the descriptions that `apply` drafted.
    inheritance::inherit(model, &statements, nodes, mode, &mut change);
    columns::follow_tables(model, &statements, nodes, columns.as_ref(), mode, &mut change);
    if is_named_source {
        built_ins::only_refer(model, &statements, &identities, &mut change);
    }
    graphs::apply(snapshot, &mut statements, nodes, mode.is_whole(), &mut change);
    change.diagnostics.problems.append(&mut statements.problems);
    change.diagnostics.warnings.append(&mut statements.warnings);
    change.diagnostics.locator = Some(locate::locator(statements, identities.nodes));
    change
}

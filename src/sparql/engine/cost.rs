//! What each piece of work costs, in rough nanoseconds. The planner adds these up to compare
//! plans, and the executor charges them to the budget.

/// Handing a row to the next step.
pub const ROW: u64 = 15;
/// Finding a subject's description, which mostly misses the processor's cache.
pub const SUBJECT_LOOKUP: u64 = 450;
/// Reading a description that an earlier step has found.
pub const CACHED_LOOKUP: u64 = 30;
/// Finding an object in a predicate's index.
pub const OBJECT_LOOKUP: u64 = 600;
/// Reading the next triple of an index.
pub const INDEX_ENTRY: u64 = 50;
pub const HASH_SETUP: u64 = 500;
pub const HASH_INSERT: u64 = 80;
pub const HASH_PROBE: u64 = 60;
/// Keeping one value of a row.
pub const CELL: u64 = 8;
pub const SORT_ROW: u64 = 250;
/// One operator or function of an expression.
pub const OPERATOR: u64 = 20;
/// Reading a variable's term.
pub const TERM_READ: u64 = 100;
/// A function that is handed to Oxigraph.
pub const DELEGATED_CALL: u64 = 600;
pub const NEW_TERM: u64 = 120;
/// One byte of a computed term or of a result.
pub const NEW_BYTE: u64 = 2;
pub const REGEX_COMPILATION: u64 = 200_000;
pub const PERMISSION_CHECK: u64 = 1_500;
/// One of the engine's lists, before its entries.
pub const PERMISSION_LIST: u64 = 50_000;
/// The first list of a snapshot may have to build an index.
pub const PERMISSION_INDEX: u64 = 5_000_000;
/// Turning one pattern or operator of the query into algebra.
pub const LOWERING: u64 = 500;
/// Finding a named graph, and searching it for the query's constants.
pub const NAMED_GRAPH: u64 = 5_000;
/// Copying a pattern, for each byte of its text.
pub const COPIED_PATTERN_BYTE: u64 = 30;
/// Costing one candidate for the next step of a plan.
pub const PLANNING: u64 = 50;
/// Writing one term of a result, before its bytes.
pub const OUTPUT_TERM: u64 = 60;

//! The limits of this process. Each is a flag and an environment variable, and a row of
//! `docs/limits.md`.

use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;
use std::time::Duration;

use bytesize::ByteSize;

use crate::error::Error;

/// A number of bytes, written like `16MiB`.
#[derive(Clone, Copy, Debug)]
pub struct Bytes(pub usize);

/// A count from 1 to `MAX`.
#[derive(Clone, Copy, Debug)]
pub struct Count<const MAX: usize = { usize::MAX }>(pub usize);

/// A time written like `10s` or `500ms`, or `none`.
#[derive(Clone, Copy, Debug)]
pub struct Timeout(pub Option<Duration>);

/// A duration written like `30s`. It cannot be disabled, so 0 never means "no limit".
#[derive(Clone, Copy, Debug)]
pub struct FiniteTimeout(pub Duration);

/// The deepest condition that any store holds, whatever limit its writer had.
pub const MAX_CONDITION_DEPTH: usize = 128;

/// The recursion limit of `serde_json`.
const MAX_JSON_DEPTH: usize = 127;
const MAX_XML_DEPTH: usize = 4096;

/// One limit, as the command line and the manual name it.
pub struct Setting {
    pub name: &'static str,
    pub variable: &'static str,
    pub about: &'static str,
    pub set: fn(&mut Limits, &str) -> Result<(), String>,
    pub get: fn(&Limits) -> String,
}

macro_rules! limits {
    ($(#[doc = $about:literal] $field:ident: $type:ty = $default:literal, $name:literal, $variable:literal;)*) => {
        /// Bounds on input and on queries. They hold for the whole process.
        ///
        /// ```
        /// # fn main() -> rolegraph::Result<()> {
        /// let mut limits = rolegraph::Limits::default();
        /// limits.set("max-import", "64MiB")?;
        /// limits.set("max-sparql-nesting", "32")?;
        /// limits.install()?;
        /// # Ok(())
        /// # }
        /// ```
        #[derive(Clone, Debug)]
        pub struct Limits {
            $(#[doc = $about] pub(crate) $field: $type,)*
        }

        impl Default for Limits {
            fn default() -> Self {
                Self { $($field: $default.parse().expect("a default is well written"),)* }
            }
        }

        pub const SETTINGS: &[Setting] = &[$(Setting {
            name: $name,
            variable: $variable,
            about: $about,
            set: |limits, text| {
                limits.$field = text.parse::<$type>().map_err(String::from)?;
                Ok(())
            },
            get: |limits| limits.$field.to_string(),
        }),*];

        #[cfg(test)]
        const DOCUMENTED: &[[&str; 3]] = &[$([$name, $variable, $default]),*];
    };
}

limits! {
    /// The largest request body, other than an import's
    body_bytes: Bytes = "16MiB", "max-body", "ROLEGRAPH_MAX_BODY";
    /// The largest import, after decompression
    import_bytes: Bytes = "1GiB", "max-import", "ROLEGRAPH_MAX_IMPORT";
    /// The most questions in one request
    batch: Count = "10000", "max-batch", "ROLEGRAPH_MAX_BATCH";
    /// How deep JSON may nest
    json_nesting: Count<MAX_JSON_DEPTH> = "127", "max-json-nesting", "ROLEGRAPH_MAX_JSON_NESTING";
    /// How deep XML may nest
    xml_nesting: Count<MAX_XML_DEPTH> = "256", "max-xml-nesting", "ROLEGRAPH_MAX_XML_NESTING";
    /// The most that one XML entity may expand to
    xml_entity_bytes: Bytes = "4KiB", "max-xml-entity", "ROLEGRAPH_MAX_XML_ENTITY";
    /// The most rows of changed access in one HTTP answer
    impact_rows: Count = "100000", "max-impact-rows", "ROLEGRAPH_MAX_IMPACT_ROWS";
    /// How deep a condition that is written may nest
    condition_nesting: Count<MAX_CONDITION_DEPTH> = "64", "max-condition-nesting", "ROLEGRAPH_MAX_CONDITION_NESTING";
    /// The longest SPARQL query or update
    sparql_bytes: Bytes = "4MiB", "max-sparql-text", "ROLEGRAPH_MAX_SPARQL_TEXT";
    /// How deep brackets may nest in SPARQL
    sparql_nesting: Count = "128", "max-sparql-nesting", "ROLEGRAPH_MAX_SPARQL_NESTING";
    /// The most operators or patterns in a row in SPARQL
    sparql_chain: Count = "2000", "max-sparql-chain", "ROLEGRAPH_MAX_SPARQL_CHAIN";
    /// How long a SPARQL query or update may run; none lifts the limit
    sparql_time: Timeout = "10s", "max-sparql-time", "ROLEGRAPH_MAX_SPARQL_TIME";
    /// The most memory that one SPARQL query or update may take
    sparql_memory: Bytes = "1GiB", "max-sparql-memory", "ROLEGRAPH_MAX_SPARQL_MEMORY";
    /// The largest answer to a SPARQL query, or change by an update
    sparql_result: Bytes = "256MiB", "max-sparql-result", "ROLEGRAPH_MAX_SPARQL_RESULT";
    /// The most SPARQL queries and updates that run at once
    sparql_workers: Count<1024> = "4", "max-sparql-workers", "ROLEGRAPH_MAX_SPARQL_WORKERS";
    /// The most named graphs of the user's own
    graphs: Count = "10000", "max-graphs", "ROLEGRAPH_MAX_GRAPHS";
    /// The most sources, beside `local`
    sources: Count = "64", "max-sources", "ROLEGRAPH_MAX_SOURCES";
    /// The most triples that axioms may entail
    inferred: Count = "5000000", "max-inferred", "ROLEGRAPH_MAX_INFERRED";
    /// The most dead ends that the proof of a guarantee for one user may meet
    proof_steps: Count = "100000", "max-proof-steps", "ROLEGRAPH_MAX_PROOF_STEPS";
    /// The most earlier revisions that are kept in memory, and the most that are read at once
    past_snapshots: Count<1024> = "8", "max-past-snapshots", "ROLEGRAPH_MAX_PAST_SNAPSHOTS";
    /// The most triples by which the kept revisions together may differ from the latest
    past_triples: Count = "1000000", "max-past-triples", "ROLEGRAPH_MAX_PAST_TRIPLES";
    /// How long a server answers from memory after its last contact with PostgreSQL
    staleness: FiniteTimeout = "30s", "max-staleness", "ROLEGRAPH_MAX_STALENESS";
    /// Seconds for a request's line and headers to arrive
    header_seconds: Count<86_400> = "10", "max-header-seconds", "ROLEGRAPH_MAX_HEADER_SECONDS";
    /// Seconds that a connection stays open between requests
    idle_seconds: Count<86_400> = "75", "max-idle-seconds", "ROLEGRAPH_MAX_IDLE_SECONDS";
    /// Seconds that a body or a response may pause, or fall behind --min-rate
    stall_seconds: Count<86_400> = "30", "max-stall-seconds", "ROLEGRAPH_MAX_STALL_SECONDS";
    /// The bytes a second at which a client must send a body, and read a response
    min_rate: Bytes = "1KiB", "min-rate", "ROLEGRAPH_MIN_RATE";
    /// The most open connections
    connections: Count<1_000_000> = "10000", "max-connections", "ROLEGRAPH_MAX_CONNECTIONS";
}

static CURRENT: OnceLock<Limits> = OnceLock::new();

/// The defaults, unless others were [installed](Limits::install).
pub fn current() -> &'static Limits {
    CURRENT.get_or_init(Limits::default)
}

impl Limits {
    /// Sets one limit. Names and values are those of the command's flags, without the dashes.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for an unknown name, or a value that does not fit.
    pub fn set(&mut self, name: &str, value: &str) -> crate::Result<()> {
        let Some(setting) = SETTINGS.iter().find(|setting| setting.name == name) else {
            let names: Vec<&str> = SETTINGS.iter().map(|setting| setting.name).collect();
            return Err(Error::invalid(format!(
                "unknown limit {name:?}: use {}",
                names.join(", ")
            )));
        };
        (setting.set)(self, value).map_err(|cause| Error::invalid(format!("{name}: {cause}")))
    }

    /// Puts these limits in force. Call it once, before any store is opened.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if limits are in force already.
    pub fn install(self) -> crate::Result<()> {
        CURRENT
            .set(self)
            .map_err(|_| Error::invalid("limits are set once, before a store is opened"))
    }
}

impl<const MAX: usize> fmt::Display for Count<MAX> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for FiniteTimeout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.0)
    }
}

impl FromStr for Bytes {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let bytes = text.parse::<ByteSize>().ok().and_then(|size| size.0.try_into().ok());
        bytes.filter(|bytes| *bytes > 0).map(Self).ok_or("give a size such as 64KiB or 2GiB")
    }
}

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        ByteSize(self.0 as u64).fmt(f)
    }
}

impl<const MAX: usize> FromStr for Count<MAX> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(count) if count > MAX => Err(format!("it can be at most {MAX}")),
            Ok(count @ 1..) => Ok(Self(count)),
            _ => Err("give a whole number above 0".to_owned()),
        }
    }
}

impl FromStr for Timeout {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let time = match text.parse::<u32>() {
            Ok(seconds) => Some(Duration::from_secs(seconds.into())),
            Err(_) if text.eq_ignore_ascii_case("none") => Some(Duration::ZERO),
            Err(_) => text.parse::<jiff::SignedDuration>().ok().and_then(|t| t.try_into().ok()),
        };
        let time = time.filter(|time| time.as_secs() <= u32::MAX.into());
        let time = time.ok_or("give a time such as 500ms, 30s or 5m, or none")?;
        Ok(Self(Some(time).filter(|time| !time.is_zero())))
    }
}

impl FromStr for FiniteTimeout {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse() {
            Ok(Timeout(Some(time))) if time >= Duration::from_millis(100) => Ok(Self(time)),
            _ => Err("give a time of at least 100ms, such as 30s or 5m"),
        }
    }
}

impl fmt::Display for Timeout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(time) => write!(f, "{time:?}"),
            None => f.write_str("none"),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_lists_every_limit_with_its_default() {
        let manual = include_str!("../docs/limits.md");
        for [flag, variable, default] in super::DOCUMENTED {
            assert!(manual.contains(&format!("| `--{flag}` | `{default}` |")), "{flag}");
            assert_eq!(*variable, format!("ROLEGRAPH_{}", flag.to_uppercase().replace('-', "_")));
        }
    }
}

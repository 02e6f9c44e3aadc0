//! What each heading of a table means.

use crate::formats::read::account_status::Switch;
use crate::formats::read::restricting::squeeze;
use crate::model::{Field, Kind};

/// Other headings for a field, as [`squeeze`] leaves them. A list also goes by its singular.
const SYNONYMS: &[(Kind, &str, &str)] = &[
    (Kind::User, "name", "user username login loginname member account"),
    (Kind::User, "displayName", "fullname"),
    (Kind::User, "email", "mail emailaddress useremail primaryemail memberemail"),
    (Kind::User, "isAdmin", "admin administrator"),
    (Kind::User, "isBot", "bot"),
    (Kind::User, "teams", "teamname group groupname groups memberof"),
    (Kind::User, "roles", "rolename"),
    (Kind::Team, "name", "team teamname group groupname"),
    (Kind::Team, "teamType", "type"),
    (Kind::Team, "parents", "parentteam parentteams"),
    (Kind::Team, "children", "child subteams"),
    (Kind::Team, "users", "username member members"),
    (Kind::Team, "defaultRoles", "role roles"),
    (Kind::Team, "policies", "policy"),
    (Kind::Asset, "fullyQualifiedName", "name asset assetname fqn qualifiedname"),
    (Kind::Asset, "resourceType", "type assettype entitytype"),
    (Kind::Asset, "tags", MORE_TAGS),
];

/// Headings for some of an asset's tags, which therefore take no stored tag away.
const MORE_TAGS: &str = "tier tiers glossaryterm glossaryterms columntags columnglossaryterms";
/// The switches that teams and assets have too.
const SWITCHES_OF_ANY_KIND: &str =
    "deleted isdeleted disabled inactive suspended deactivated active isactive enabled";
const PRINCIPAL_NAME: &str = "userprincipalname upn";
/// Columns of OpenMetadata's exports that say nothing about access.
const IRRELEVANT: &str = "timezone isjoinable retentionperiod sourceurl columnname \
    columnfullyqualifiedname columndisplayname columndescription columndatatype \
    columndatatypedisplay columnarraydatatype columndatalength storedprocedurecode \
    storedprocedurelanguage";

pub struct CsvColumn {
    /// The heading as it was written.
    pub heading: String,
    /// The heading without its letter case, punctuation and remarks.
    pub word: String,
    pub field: Option<&'static Field>,
    /// Whether the column is a key of the row's entity.
    pub identifies: bool,
    pub is_plural: bool,
    /// Whether the column adds to its field, rather than replacing it.
    pub only_adds: bool,
    /// Set if the column gives the account's status.
    pub switch: Option<Switch>,
    /// Whether the column holds a user principal name, which may be a stored user's email.
    pub is_principal_name: bool,
    /// Whether the column holds a directory's own id for the user.
    pub is_foreign_id: bool,
    /// Whether the column is ignored without a warning.
    pub is_irrelevant: bool,
}

impl CsvColumn {
    pub fn is_unknown(&self) -> bool {
        self.field.is_none()
            && !self.is_irrelevant
            && !self.is_principal_name
            && !self.is_foreign_id
    }

    pub fn states(&self, json: &str) -> bool {
        self.field.is_some_and(|field| field.json == json)
    }
}

/// The columns under these headings, if the table lists this kind.
pub fn columns(kind: Kind, headings: &[String]) -> Vec<CsvColumn> {
    let words: Vec<String> = headings.iter().map(|heading| word(kind, heading)).collect();
    let gives = |word: &str, json: &str| field_for(kind, word).is_some_and(|f| f.json == json);
    let name = if kind == Kind::Asset { "fullyQualifiedName" } else { "name" };
    let has_better_name = words.iter().any(|word| word != "name" && gives(word, name));
    let has_name = words.iter().any(|word| gives(word, name));
    let has_display_name = words.iter().any(|word| gives(word, "displayName"));
    let is_principal_name = |word: &str| kind == Kind::User && is_among(PRINCIPAL_NAME, word);
    let has_principal_name = words.iter().any(|word| is_principal_name(word));
    let column = |(heading, word): (&String, &String)| {
        let is_short_name = word == "name" && has_better_name;
        // Entra's id for a user is not the store's.
        let is_foreign_id = is_among("id objectid", word) && has_principal_name;
        let field = match word.as_str() {
            _ if is_short_name => kind.field("displayName").filter(|_| !has_display_name),
            _ if is_foreign_id => None,
            word if is_principal_name(word) => kind.field("name").filter(|_| !has_name),
            word => field_for(kind, word),
        };
        let is_by_email = !has_name && !has_principal_name;
        CsvColumn {
            heading: heading.clone(),
            word: word.clone(),
            field,
            identifies: field.is_some_and(|f| f.json == name || (is_by_email && f.json == "email")),
            is_plural: word.ends_with('s') || word == "children" || word == "memberof",
            only_adds: is_among(MORE_TAGS, word),
            switch: switch_for(kind, word),
            is_principal_name: is_principal_name(word),
            is_foreign_id,
            is_irrelevant: field.is_none() && (is_short_name || is_among(IRRELEVANT, word)),
        }
    };
    headings.iter().zip(&words).map(column).collect()
}

/// Google writes `Status [READ ONLY]`, and Entra `User name [userPrincipalName] Required`.
fn word(kind: Kind, heading: &str) -> String {
    let Some((before, rest)) = heading.split_once(['[', '(']) else { return squeeze(heading) };
    let before = squeeze(before);
    let property = rest.split_once(']').map(|(inside, _)| squeeze(inside));
    let is_read = |word: &String| field_for(kind, word).is_some() || is_among(PRINCIPAL_NAME, word);
    // Under "Block sign in (Yes/No) [accountEnabled]", yes blocks.
    property.filter(|it| is_read(it) && Switch::named(&before).is_none()).unwrap_or(before)
}

fn is_among(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|it| it == word)
}

fn switch_for(kind: Kind, word: &str) -> Option<Switch> {
    Switch::named(word).filter(|_| kind == Kind::User || is_among(SWITCHES_OF_ANY_KIND, word))
}

fn field_for(kind: Kind, word: &str) -> Option<&'static Field> {
    if switch_for(kind, word).is_some() {
        return kind.field("deleted");
    }
    let synonym = SYNONYMS.iter().find(|(of, _, words)| *of == kind && is_among(words, word));
    let plural = || kind.field(&format!("{word}s")).filter(|field| field.many);
    kind.field(synonym.map_or(word, |(_, json, _)| json)).or_else(plural)
}

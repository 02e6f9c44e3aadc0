//! What a question says about its resource, in place of what is stored.

use std::sync::LazyLock;

use serde_json::Value;

use crate::error::{Error, Result};
use crate::formats::read::scalar;
use crate::model::{Field, Kind, Model, Shape, stored_form};
use crate::rdf::{Description, Node, vocab};
use crate::util::names::suggestion;

/// The fields that conditions read.
static FIELDS: LazyLock<Vec<&Field>> = LazyLock::new(|| {
    let names = "owners reviewers assignees createdBy tags domains certification serviceName \
        serviceType serviceTags isAdmin isBot";
    let field = |name| Kind::Asset.field(name).or_else(|| Kind::User.field(name));
    names.split_ascii_whitespace().filter_map(field).collect()
});

/// Attributes of a resource that a question states. Each one replaces the stored one.
///
/// ```
/// # fn main() -> rolegraph::Result<()> {
/// let mut attributes = rolegraph::Attributes::default();
/// attributes.set("tags", &serde_json::json!(["PII.Sensitive"]))?;
/// let resource = rolegraph::Resource::of_type("table").with(&attributes);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug, Default)]
pub struct Attributes(Vec<(&'static Node, Vec<Given>)>);

#[derive(Clone, Debug)]
enum Given {
    Value(Node),
    /// A user or team of one of these kinds, under the first of these names that is stored.
    Reference(Vec<Kind>, Vec<String>),
}

impl Attributes {
    /// States an attribute, named and shaped as in an asset's JSON: `owners`, `tags`, `domains`,
    /// `reviewers`, `assignees`, `createdBy`, `certification`, `serviceName`, `serviceType`,
    /// `serviceTags`, or a user's `isAdmin` or `isBot`.
    ///
    /// An empty list says that there is none, and `null` says nothing. Stating a list twice adds
    /// to it.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the attribute is unknown, a value has the wrong shape, or an attribute
    /// that takes one value is given several. Nothing is stated then.
    pub fn set(&mut self, name: &str, value: &Value) -> Result<()> {
        let Some(field) = field(name) else {
            let hint = suggestion(name, FIELDS.iter().map(|field| field.json));
            return Err(Error::invalid(format!("unknown attribute {name:?}{hint}")));
        };
        let refuse = |cause: String| Error::invalid(format!("{}: {cause}", field.json));
        let values = match value {
            Value::Null => return Ok(()),
            Value::Array(values) => values,
            single => std::slice::from_ref(single),
        };
        let values = values.iter().map(|value| given(field, value).map_err(refuse));
        let mut values = values.collect::<Result<Vec<_>>>()?;
        let earlier = self.0.iter().position(|(property, _)| *property == field.property);
        if !field.many && values.len() + earlier.map_or(0, |at| self.0[at].1.len()) > 1 {
            return Err(refuse("it takes one value".to_owned()));
        }
        match earlier {
            Some(at) => self.0[at].1.append(&mut values),
            None => self.0.push((field.property, values)),
        }
        Ok(())
    }

    /// Whether [`Self::set`] takes an attribute of this name.
    pub(crate) fn knows(name: &str) -> bool {
        field(name).is_some()
    }

    pub(crate) fn fields() -> impl Iterator<Item = &'static Field> {
        FIELDS.iter().copied()
    }

    pub(super) fn properties() -> impl Iterator<Item = &'static Node> {
        FIELDS.iter().map(|field| field.property)
    }

    /// States that nothing is unknown, a service's own name included, and gives no values.
    pub(super) fn all_known() -> &'static Self {
        static ALL: LazyLock<Attributes> = LazyLock::new(|| {
            let properties = Attributes::properties().chain([&*vocab::FULLY_QUALIFIED_NAME]);
            Attributes(properties.map(|property| (property, Vec::new())).collect())
        });
        &ALL
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn states(&self, property: &Node) -> bool {
        self.0.iter().any(|(stated, _)| *stated == property)
    }

    /// `stored`, with each stated attribute in place of its own.
    pub(super) fn over(&self, stored: &Description, model: &Model) -> Result<Description> {
        let kept = stored.pairs().iter().filter(|(property, _)| !self.states(property));
        let mut pairs: Vec<(Node, Node)> = kept.cloned().collect();
        for (property, values) in &self.0 {
            for value in values {
                pairs.push((Node::clone(property), value.resolve(model)?));
            }
        }
        Ok(Description::new(pairs))
    }
}

impl Given {
    /// An unknown user or team becomes a literal: the resource has an owner, which matches nobody.
    fn resolve(&self, model: &Model) -> Result<Node> {
        let (kinds, names) = match self {
            Self::Value(value) => return Ok(value.clone()),
            Self::Reference(kinds, names) => (kinds, names),
        };
        for name in names {
            let mut found = kinds.iter().filter_map(|kind| model.find(*kind, name));
            match (found.next(), found.next()) {
                (Some(node), None) => return Ok(node),
                (Some(_), Some(_)) => {
                    return Err(Error::invalid(format!(
                        "{name:?} names both a user and a team: \
                         write {{\"type\": \"user\" or \"team\", \"name\": {name:?}}}"
                    )));
                }
                (None, _) => {}
            }
        }
        Ok(Node::text(names.concat()))
    }
}

fn field(name: &str) -> Option<&'static Field> {
    FIELDS.iter().copied().find(|field| field.json.eq_ignore_ascii_case(name))
}

fn given(field: &Field, value: &Value) -> Result<Given, String> {
    if field.targets().is_empty() {
        // `"tags": false` may mean "not known", and as a tag it would say "no PII".
        if (value.is_boolean() || value.is_number()) && !matches!(field.shape, Shape::Boolean) {
            return Err(format!("{value} is not a string"));
        }
        let label = Node::text(scalar(field, value)?);
        return stored_form(field.shape, &label).map(Given::Value);
    }
    let mut kinds = field.targets().to_vec();
    if let Some(stated) = value.get("type") {
        kinds.retain(|kind| {
            stated.as_str().is_some_and(|s| s.eq_ignore_ascii_case(kind.singular()))
        });
        if kinds.is_empty() {
            return Err(format!(
                "the type must be {}, not {stated}",
                Kind::either(field.targets())
            ));
        }
    }
    let members = ["id", "name", "fullyQualifiedName", "email"].map(|key| value.get(key));
    let names = members.into_iter().flatten().chain([value]).filter_map(Value::as_str);
    let names: Vec<String> =
        names.map(str::trim).filter(|n| !n.is_empty()).map(Into::into).collect();
    if names.is_empty() {
        return Err(format!("{value} is neither a name nor an object with a \"name\" or \"id\""));
    }
    Ok(Given::Reference(kinds, names))
}

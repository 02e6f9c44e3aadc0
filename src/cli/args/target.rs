//! The resource of a question, from arguments.

use std::fmt::Display;

use clap::Args;
use clap::builder::NonEmptyStringValueParser as NonEmpty;
use serde_json::Value;

use crate::decision::Attributes;
use crate::error::Result;
use crate::store::access::Target;
use crate::util::unique_keys;

/// An empty value is refused, or an unset shell variable would erase what is stored.
#[derive(Args)]
#[command(next_help_heading = "Attributes, each replacing the stored one")]
pub struct AttributeArgs {
    /// A tag of the resource; repeat it for more
    #[arg(long, value_parser = NonEmpty::new())]
    tag: Vec<String>,
    /// A user or team that owns the resource; repeat it for more
    #[arg(long, value_parser = NonEmpty::new())]
    owner: Vec<String>,
    /// A domain of the resource; repeat it for more
    #[arg(long, value_parser = NonEmpty::new())]
    domain: Vec<String>,
    /// Any attribute, as text or JSON: certification=Gold, isBot=true, or tags=[] for none
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_attribute)]
    attribute: Vec<(String, Value)>,
}

impl AttributeArgs {
    pub fn target(self, resource_type: String, name: Option<String>) -> Result<Target> {
        let mut attributes = Attributes::default();
        for (key, texts) in [("tags", self.tag), ("owners", self.owner), ("domains", self.domain)] {
            texts.into_iter().try_for_each(|text| attributes.set(key, &text.into()))?;
        }
        self.attribute.iter().try_for_each(|(key, value)| attributes.set(key, value))?;
        Ok(Target { resource_type, name, attributes })
    }
}

fn split_attribute(text: &str) -> Result<(String, Value), String> {
    let pair = text.split_once('=').filter(|(_, value)| !value.is_empty());
    let (key, value) = pair.ok_or("write KEY=VALUE, or KEY=[] for none")?;
    let is_json = value.trim_start().starts_with(['[', '{', '"']) || value.parse::<bool>().is_ok();
    if !is_json {
        return Ok((key.to_owned(), value.into()));
    }
    let not_json = |cause: &dyn Display| format!("the value is not JSON: {cause}");
    unique_keys::check(value, &["type", "name", "id"]).map_err(|cause| not_json(&cause))?;
    Ok((key.to_owned(), serde_json::from_str(value).map_err(|cause| not_json(&cause))?))
}

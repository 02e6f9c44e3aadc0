//! Finds a repeated key in JSON, of which a parser would silently drop one.

use std::borrow::Cow;
use std::fmt;

use foldhash::HashSet;
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use smallvec::SmallVec;

/// Members whose content is the writer's own, where letter case tells keys apart.
const FREE_FORM: [&str; 3] = ["extension", "context", "value"];

/// Checks the syntax and keys of every value in `text`. The `caseless` keys are repeated by
/// another letter case too, and by spaces around them.
pub fn check(text: &str, caseless: &[&str]) -> serde_json::Result<()> {
    let mut reader = serde_json::Deserializer::from_str(text);
    while reader.end().is_err() {
        UniqueKeys { caseless }.deserialize(&mut reader)?;
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct UniqueKeys<'a> {
    caseless: &'a [&'a str],
}

#[derive(serde::Deserialize)]
#[serde(transparent)]
struct JsonKey<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> DeserializeSeed<'de> for UniqueKeys<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! accept {
    ($($method:ident($($value:ty)?))*) => {
        $(fn $method<E: Error>(self $(, _: $value)?) -> Result<(), E> { Ok(()) })*
    };
}

impl<'de> Visitor<'de> for UniqueKeys<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("JSON")
    }

    accept! {
        visit_unit() visit_bool(bool) visit_i64(i64) visit_u64(u64) visit_f64(f64) visit_str(&str)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(self)?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let (mut exact, mut caseless) = (HashSet::default(), SmallVec::<usize, 16>::new());
        while let Some(JsonKey(key)) = members.next_key()? {
            let bare = key.trim();
            let is_key = |word: &&str| word.eq_ignore_ascii_case(bare);
            let inner = if FREE_FORM.iter().any(is_key) { Self { caseless: &[] } } else { self };
            let repeated = match self.caseless.iter().position(is_key) {
                Some(word) if caseless.contains(&word) => Some(key),
                Some(word) => {
                    caseless.push(word);
                    None
                }
                None => exact.replace(key),
            };
            if let Some(key) = repeated {
                return Err(A::Error::custom(format!("the key {key:?} appears twice")));
            }
            members.next_value_seed(inner)?;
        }
        Ok(())
    }
}

//! An entry of an access control list, in the text form `grantee=privileges/grantor`.

use std::borrow::Cow;

#[derive(Debug, PartialEq)]
pub struct AclEntry<'a> {
    /// Empty for PUBLIC.
    pub grantee: Cow<'a, str>,
    /// A letter for each privilege, with `*` after it for the grant option.
    letters: &'a str,
    pub grantor: Cow<'a, str>,
}

impl<'a> AclEntry<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (grantee, rest) = role_name(text, '=')?;
        let (letters, rest) = rest.strip_prefix('=')?.split_once('/')?;
        Some(Self { grantee, letters, grantor: role_name(rest, '=')?.0 })
    }

    /// Each privilege's letter, and whether it comes with the grant option.
    pub fn privileges(&self) -> impl Iterator<Item = (u8, bool)> {
        let bytes = self.letters.as_bytes();
        let letters = bytes.iter().enumerate().filter(|(_, letter)| **letter != b'*');
        letters.map(|(at, letter)| (*letter, bytes.get(at + 1) == Some(&b'*')))
    }
}

/// A name that is bare up to `end`, or else in double quotes with inner ones doubled, and the rest.
fn role_name(text: &str, end: char) -> Option<(Cow<'_, str>, &str)> {
    let Some(mut rest) = text.strip_prefix('"') else {
        let (name, rest) = text.split_at(text.find(end).unwrap_or(text.len()));
        return Some((name.into(), rest));
    };
    let mut name = String::new();
    loop {
        let (part, after) = rest.split_once('"')?;
        name += part;
        let Some(more) = after.strip_prefix('"') else { return Some((name.into(), after)) };
        name.push('"');
        rest = more;
    }
}

#[cfg(test)]
mod tests {
    use super::AclEntry;

    #[test]
    fn quoted_names_may_hold_the_separators() {
        let entry = AclEntry::parse(r#""a=""b/"=r*w/"c/d""#).unwrap();
        assert_eq!((&*entry.grantee, &*entry.grantor), (r#"a="b/"#, "c/d"));
        assert_eq!(entry.privileges().collect::<Vec<_>>(), [(b'r', true), (b'w', false)]);
        assert_eq!(AclEntry::parse("=U/owner").unwrap().grantee, "");
        assert_eq!(AclEntry::parse("\"open=r/owner"), None);
    }
}

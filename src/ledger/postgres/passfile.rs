//! libpq's password file: lines of `host:port:database:user:password`.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// The password of the first line that matches. Like libpq, this passes over a missing file.
pub fn password(file: Option<&str>, wanted: [&str; 4]) -> Result<Option<String>> {
    let default = || Some(std::env::home_dir()?.join(".pgpass"));
    let Some(path) = file.map(PathBuf::from).or_else(default).filter(|path| path.is_file()) else {
        return Ok(None);
    };
    if !is_private(&path) {
        let cause =
            format!("others can read the password file {}; chmod it to 600", path.display());
        // The default file may be there for psql alone, which ignores it too.
        if file.is_some() {
            return Err(Error::invalid(cause));
        }
        tracing::warn!("ignored: {cause}");
        return Ok(None);
    }
    let text = fs::read(&path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let lines = text.iter().flat_map(|text| text.lines()).filter(|line| !line.starts_with('#'));
    let matches = |fields: &Vec<PassfileField>| {
        fields.len() > 4
            && fields.iter().zip(wanted).all(|(it, wanted)| it.is_any || it.text == wanted)
    };
    Ok(lines.map(fields).find(matches).map(|mut fields| fields.swap_remove(4).text))
}

fn is_private(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|it| it.permissions().mode() & 0o077 == 0)
}

#[derive(Default)]
struct PassfileField {
    text: String,
    /// It is a `*` that is not escaped.
    is_any: bool,
}

/// A backslash escapes the next character.
fn fields(line: &str) -> Vec<PassfileField> {
    let (mut fields, mut field) = (Vec::new(), PassfileField::default());
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        if character == ':' {
            fields.push(std::mem::take(&mut field));
            continue;
        }
        field.is_any = character == '*' && field.text.is_empty();
        field.text.push(if character == '\\' {
            characters.next().unwrap_or('\\')
        } else {
            character
        });
    }
    fields.push(field);
    fields
}

//! Files named on the command line, where `-` is standard input.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::Args;

use crate::error::{Error, Problem};
use crate::formats::encoding::parse_encoding;
use crate::formats::{Document, decode_text};
use crate::limits;

/// `--encoding`, for every command that reads text files.
#[derive(Args)]
pub struct EncodingArgs {
    /// The encoding of files without a byte-order mark or XML declaration, such as windows-1250.
    /// The default is UTF-8
    #[arg(long, value_name = "LABEL", value_parser = validate_label)]
    encoding: Option<String>,
}

impl EncodingArgs {
    pub fn label(&self) -> Option<&str> {
        self.encoding.as_deref()
    }
}

fn validate_label(label: &str) -> Result<String, String> {
    parse_encoding(label).map(|_| label.to_owned()).map_err(|problem| problem.cause)
}

/// How data files are read.
#[derive(Args)]
pub struct RdfArgs {
    /// Resolve the relative IRIs of Turtle, TriG, RDF/XML and JSON-LD against this
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
    /// Read the JSON-LD context at URL from FILE, since none is fetched; may be repeated
    #[arg(long, value_name = "URL=FILE", value_parser = split_context)]
    context: Vec<(String, PathBuf)>,
    /// Read every graph of TriG, N-Quads or JSON-LD as data
    #[arg(long)]
    merge_graphs: bool,
    /// Also store each tagged column of a table, as an asset of the type column
    #[arg(long)]
    pub columns: bool,
    #[command(flatten)]
    pub encoding: EncodingArgs,
}

impl RdfArgs {
    pub fn documents(&self, inputs: Vec<Input>) -> Result<Vec<Document>, Error> {
        let files: Vec<PathBuf> = self.context.iter().map(|(_, file)| file.clone()).collect();
        let contexts = Input::read_all(&files)?;
        Ok(inputs.into_iter().map(|input| self.document(input, &contexts)).collect())
    }

    fn document(&self, input: Input, contexts: &[Input]) -> Document {
        let mut document = Document::new(input.name, input.bytes);
        for ((url, _), context) in self.context.iter().zip(contexts) {
            document = document.with_context(url, context.bytes.as_slice());
        }
        if let Some(label) = self.encoding.label() {
            document = document.with_encoding(label);
        }
        if let Some(base) = &self.base {
            document = document.with_base(base);
        }
        if self.merge_graphs { document.with_merged_graphs() } else { document }
    }
}

/// Splits at the last `=`, since a URL's query may have others.
fn split_context(text: &str) -> Result<(String, PathBuf), &'static str> {
    let parts = text.rsplit_once('=').filter(|(url, file)| !url.is_empty() && !file.is_empty());
    let (url, file) =
        parts.ok_or("write URL=FILE, as in https://example.com/terms=terms.jsonld")?;
    Ok((url.to_owned(), file.into()))
}

/// A file's content, with the name that error messages use for it.
pub struct Input {
    pub name: String,
    pub bytes: Vec<u8>,
}

impl Input {
    pub fn read(path: &Path) -> Result<Self, Problem> {
        let (name, read) = if is_stdin(path) {
            ("standard input".to_owned(), read_bounded(io::stdin()))
        } else {
            (path.display().to_string(), File::open(path).and_then(read_bounded))
        };
        match read {
            Ok(bytes) => Ok(Self { name, bytes }),
            Err(cause) => Err(Problem::new(format!("cannot be read: {cause}")).in_file(&name)),
        }
    }

    /// Decodes the content. `encoding` is the label from `--encoding`.
    pub fn decode_text(&self, encoding: Option<&str>) -> Result<Cow<'_, str>, Problem> {
        decode_text(&self.bytes, encoding).map_err(|problem| problem.in_file(&self.name))
    }

    /// The files of one import. The error names every one that cannot be read.
    pub fn read_all(paths: &[PathBuf]) -> Result<Vec<Self>, Error> {
        let (mut inputs, mut problems) = (Vec::new(), Vec::new());
        for path in paths {
            match Self::read(path) {
                Ok(input) => inputs.push(input),
                Err(problem) => problems.push(problem),
            }
        }
        if !problems.is_empty() {
            return Err(Error::Invalid(problems));
        }
        check_size(inputs.iter().map(|input| input.bytes.len()).sum()).map_err(Error::invalid)?;
        Ok(inputs)
    }
}

/// Reads up to `--max-import`, so that an endless pipe cannot exhaust memory.
fn read_bounded(source: impl Read) -> io::Result<Vec<u8>> {
    let (max, mut bytes) = (limits::current().import_bytes.0 as u64, Vec::new());
    source.take(max.saturating_add(1)).read_to_end(&mut bytes)?;
    check_size(bytes.len()).map_err(io::Error::other)?;
    Ok(bytes)
}

fn check_size(bytes: usize) -> Result<(), String> {
    let max = limits::current().import_bytes;
    if bytes > max.0 {
        return Err(format!("the input is too large: the limit is {max} (--max-import)"));
    }
    Ok(())
}

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

//! YAML as a tree that keeps its lines. Scalars stay text, so a user may be called `no` or `007`.

use foldhash::{HashMap, HashSet};
use saphyr_parser::{Event, Parser, ScalarStyle};
use serde_json::Value;

use crate::error::Problem;
use crate::util::names::suggestion;

const MAX_DEPTH: usize = 16;
/// Aliases of aliases grow exponentially, so the bytes that they copy are counted.
const MAX_COPIED: usize = 64 << 20;

type YamlResult<T> = Result<T, Problem>;

#[derive(Clone)]
pub struct Yaml {
    pub line: usize,
    kind: YamlKind,
}

#[derive(Clone)]
enum YamlKind {
    Null,
    Boolean(bool),
    Text(String),
    List(Vec<Yaml>),
    Map(Vec<YamlEntry>),
}

#[derive(Clone)]
pub struct YamlEntry {
    pub key: String,
    pub line: usize,
    pub value: Yaml,
}

pub fn problem(line: usize, cause: impl Into<String>) -> Problem {
    Problem::new(cause).at(format!("line {line}"))
}

impl Yaml {
    /// The one document in the text, if it has any.
    pub fn parse(text: &str) -> YamlResult<Option<Self>> {
        let parser = Parser::new_from_str(text);
        let mut reader = YamlReader { parser, anchors: HashMap::default(), copied: 0 };
        let mut document = None;
        loop {
            match reader.next()? {
                (Event::StreamEnd, _) => return Ok(document),
                (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
                (event, line) => match reader.node(event, line, 0)? {
                    Self { kind: YamlKind::Null, .. } => {}
                    node if document.is_none() => document = Some(node),
                    _ => return Err(problem(line, "a second document: give it a file of its own")),
                },
            }
        }
    }

    pub fn problem(&self, cause: impl Into<String>) -> Problem {
        problem(self.line, cause)
    }

    /// The items of a list. Anything else stands for a list of one.
    pub fn items(&self) -> &[Self] {
        match &self.kind {
            YamlKind::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn text(&self) -> YamlResult<String> {
        match &self.kind {
            YamlKind::Text(text) if !text.trim().is_empty() => Ok(text.trim().to_owned()),
            YamlKind::Boolean(value) => Ok(value.to_string()),
            YamlKind::Null | YamlKind::Text(_) => Err(self.problem("a value is missing")),
            YamlKind::List(_) | YamlKind::Map(_) => Err(self.problem("expected a single value")),
        }
    }

    pub fn texts(&self) -> YamlResult<Vec<String>> {
        self.items().iter().map(Self::text).collect()
    }

    /// `what` says what was expected, if this is no mapping.
    pub fn entries(&self, what: &str) -> YamlResult<&[YamlEntry]> {
        match &self.kind {
            YamlKind::Map(entries) => Ok(entries),
            _ => Err(self.problem(format!("expected {what}"))),
        }
    }

    pub fn json(&self) -> YamlResult<Value> {
        let member = |entry: &YamlEntry| Ok((entry.key.clone(), entry.value.json()?));
        match &self.kind {
            YamlKind::Null => Err(self.problem("a value is missing; write [] for none")),
            YamlKind::Boolean(value) => Ok((*value).into()),
            YamlKind::Text(text) => Ok(text.as_str().into()),
            YamlKind::List(items) => items.iter().map(Self::json).collect(),
            YamlKind::Map(entries) => entries.iter().map(member).collect(),
        }
    }

    /// Its bytes, roughly, and its depth.
    fn measure(&self) -> (usize, usize) {
        let add = |(bytes, depth): (usize, usize), (more, below): (usize, usize)| {
            (bytes + more, depth.max(below + 1))
        };
        let own = (size_of::<Self>(), 0);
        match &self.kind {
            YamlKind::Null | YamlKind::Boolean(_) => own,
            YamlKind::Text(text) => (own.0 + text.len(), 0),
            YamlKind::List(items) => items.iter().map(Self::measure).fold(own, add),
            YamlKind::Map(entries) => {
                entries.iter().flat_map(|it| [(it.key.len(), 0), it.value.measure()]).fold(own, add)
            }
        }
    }
}

impl YamlEntry {
    pub fn unknown<'a>(&self, known: impl IntoIterator<Item = &'a str>) -> Problem {
        problem(self.line, format!("unknown key {:?}{}", self.key, suggestion(&self.key, known)))
    }
}

struct YamlReader<'a> {
    parser: Parser<'a, saphyr_parser::StrInput<'a>>,
    anchors: HashMap<usize, Yaml>,
    copied: usize,
}

impl<'a> YamlReader<'a> {
    fn next(&mut self) -> YamlResult<(Event<'a>, usize)> {
        match self.parser.next() {
            Some(Ok((event, span))) => Ok((event, span.start.line())),
            Some(Err(fault)) => {
                Err(problem(fault.marker().line(), format!("this is not YAML: {}", fault.info())))
            }
            None => Err(Problem::new("this is not YAML: it ends too soon")),
        }
    }

    fn node(&mut self, event: Event<'a>, line: usize, depth: usize) -> YamlResult<Yaml> {
        if depth > MAX_DEPTH {
            return Err(problem(line, format!("this is nested more than {MAX_DEPTH} deep")));
        }
        let (kind, anchor) = match event {
            Event::Scalar(text, style, anchor, None) => (scalar(&text, style), anchor),
            Event::SequenceStart(anchor, None) => (self.list(depth + 1)?, anchor),
            Event::MappingStart(anchor, None) => (self.map(depth + 1)?, anchor),
            Event::Alias(anchor) => return self.copy(anchor, line, depth),
            _ => {
                return Err(problem(
                    line,
                    "YAML tags are not read: quote a value that starts with !",
                ));
            }
        };
        let node = Yaml { line, kind };
        if anchor != 0 {
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn copy(&mut self, anchor: usize, line: usize, depth: usize) -> YamlResult<Yaml> {
        let node =
            self.anchors.get(&anchor).ok_or_else(|| problem(line, "this contains itself"))?;
        let (bytes, below) = node.measure();
        self.copied += bytes;
        if self.copied > MAX_COPIED || depth + below > MAX_DEPTH {
            return Err(problem(line, "the aliases make this file too large"));
        }
        Ok(Yaml { line, kind: node.kind.clone() })
    }

    fn list(&mut self, depth: usize) -> YamlResult<YamlKind> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Ok(YamlKind::List(items)),
                (event, line) => items.push(self.node(event, line, depth)?),
            }
        }
    }

    fn map(&mut self, depth: usize) -> YamlResult<YamlKind> {
        let (mut entries, mut seen) = (Vec::new(), HashSet::default());
        loop {
            let (key, line) = match self.next()? {
                (Event::MappingEnd, _) => return Ok(YamlKind::Map(entries)),
                (event, line) => (self.node(event, line, depth)?.text()?, line),
            };
            // Attributes are named in any letter case.
            if !seen.insert(key.to_lowercase()) {
                return Err(problem(line, format!("the key {key:?} is given twice")));
            }
            let (event, value_line) = self.next()?;
            let mut value = self.node(event, value_line, depth)?;
            if matches!(value.kind, YamlKind::Null) {
                value.line = line;
            }
            entries.push(YamlEntry { key, line, value });
        }
    }
}

fn scalar(text: &str, style: ScalarStyle) -> YamlKind {
    match (style, text) {
        (ScalarStyle::Plain, "" | "~" | "null" | "Null" | "NULL") => YamlKind::Null,
        (ScalarStyle::Plain, "true" | "True" | "TRUE") => YamlKind::Boolean(true),
        (ScalarStyle::Plain, "false" | "False" | "FALSE") => YamlKind::Boolean(false),
        _ => YamlKind::Text(text.to_owned()),
    }
}

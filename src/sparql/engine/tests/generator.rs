//! Writes random graphs and queries. It avoids only what SPARQL leaves undefined: the order of
//! unlike terms, and `BIND` or an unrelated `MINUS` on what `EXISTS` substitutes.

use fastrand::Rng;
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::Triple;

pub const NAMESPACE: &str = "urn:test:";

const RESOURCES: [&str; 6] = [":n0", ":n1", ":n2", ":n3", ":n4", ":n5"];
const PREDICATES: [&str; 4] = [":p", ":q", ":r", ":s"];
const VARIABLES: [&str; 5] = ["?a", "?b", "?c", "?d", "?e"];
const LITERALS: [&str; 10] = [
    "1",
    "2",
    "2.5",
    "true",
    "'x'",
    "'xY'",
    "''",
    "'x'@en",
    "'x'^^:unknown",
    "'2026-01-01T00:00:00Z'^^<http://www.w3.org/2001/XMLSchema#dateTime>",
];
/// Other terms for values above.
const SPELLINGS: [&str; 3] = ["01", "1.0", "'1'^^<http://www.w3.org/2001/XMLSchema#boolean>"];
const MAX_LEAVES: usize = 6;

pub struct Generator {
    pub rng: Rng,
    /// If so, equal values tie, and Oxigraph respells some results. Neither is then asked for.
    has_spellings: bool,
    leaves: usize,
    fresh: usize,
}

#[derive(Clone, Copy, Default)]
struct Place {
    depth: usize,
    is_in_exists: bool,
    is_in_graph: bool,
}

impl Generator {
    pub fn new(mut rng: Rng) -> Self {
        Self { has_spellings: rng.usize(..4) == 0, rng, leaves: 0, fresh: 0 }
    }

    pub fn triples(&mut self) -> Vec<Triple> {
        let mut text = format!("@prefix : <{NAMESPACE}> .");
        for _ in 0..self.rng.usize(25..60) {
            let subject = if self.one_in(12) { "_:blank" } else { self.pick(&RESOURCES) };
            let object = if self.one_in(20) { "_:blank" } else { self.constant() };
            text += &format!(" {subject} {} {object} .", self.pick(&PREDICATES));
        }
        RdfParser::from_format(RdfFormat::Turtle)
            .for_slice(&text)
            .map(|it| it.unwrap().into())
            .collect()
    }

    /// The text, and whether its rows have one right order.
    pub fn query(&mut self) -> (String, bool) {
        self.leaves = 0;
        match self.rng.bool() {
            true => (format!("SELECT * {}", self.group(Place::default())), false),
            false => self.select(Place::default()),
        }
    }

    fn one_in(&mut self, times: usize) -> bool {
        self.rng.usize(..times) == 0
    }

    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.rng.usize(..options.len())]
    }

    fn variable(&mut self) -> &'static str {
        VARIABLES[self.rng.usize(..VARIABLES.len()).min(self.rng.usize(..=VARIABLES.len()))]
    }

    /// A variable for `BIND` or `AS`.
    fn target(&mut self, place: Place) -> String {
        self.fresh += 1;
        if place.is_in_exists {
            format!("?t{}", self.fresh)
        } else {
            self.pick(&VARIABLES[1..]).to_owned()
        }
    }

    fn constant(&mut self) -> &'static str {
        match self.rng.usize(..10) {
            0 if self.has_spellings => self.pick(&SPELLINGS),
            0..3 => self.pick(&LITERALS),
            _ => self.pick(&RESOURCES),
        }
    }

    fn term(&mut self) -> &'static str {
        if self.one_in(6) { self.constant() } else { self.variable() }
    }

    fn select(&mut self, place: Place) -> (String, bool) {
        let pattern = self.group(place);
        let mut columns: Vec<String> =
            (0..self.rng.usize(1..4)).map(|_| self.variable().into()).collect();
        columns.sort();
        columns.dedup();
        let (mut head, mut tail) = (columns.join(" "), String::new());
        if self.one_in(3) {
            columns.truncate(self.rng.usize(..3));
            let (target, aggregate) = (self.target(place), self.aggregate(&pattern));
            head = format!("{} ({aggregate} AS {target})", columns.join(" "));
            if !columns.is_empty() {
                tail = format!("GROUP BY {} ", columns.join(" "));
            }
            tail += if self.one_in(4) { "HAVING (COUNT(*) > 1) " } else { "" };
            columns.push(target);
        }
        let is_ordered = !self.has_spellings && self.rng.bool();
        if is_ordered {
            tail += "ORDER BY";
            for column in &columns {
                let direction = self.pick(&["ASC", "DESC"]);
                tail += &format!(" {direction}(DATATYPE({column})) {direction}({column})");
            }
            tail += self.pick(&[
                "",
                " LIMIT 1",
                " LIMIT 3",
                " LIMIT 4 OFFSET 2",
                " OFFSET 1",
                " LIMIT 0",
            ]);
        } else if self.one_in(3) {
            return self.ordered_subjects(place);
        }
        (format!("SELECT {} {head} {pattern} {tail}", self.pick(&["", "", "DISTINCT"])), is_ordered)
    }

    /// Subjects are never literals, so they have one order by themselves.
    fn ordered_subjects(&mut self, place: Place) -> (String, bool) {
        let (first, second) = (self.pick(&PREDICATES), self.pick(&PREDICATES));
        let (distinct, key) = (self.pick(&["", "DISTINCT"]), self.pick(&["?a", "DESC(?a)"]));
        let (rest, limit) = (self.element(place), self.pick(&["", "LIMIT 2", "LIMIT 9"]));
        let pattern = format!("?a {first} ?b . ?b {second} ?c . {rest}");
        (format!("SELECT {distinct} ?a ?b {{ {pattern} }} ORDER BY {key} ?b {limit}"), true)
    }

    fn aggregate(&mut self, pattern: &str) -> String {
        let (x, distinct) = (self.variable(), self.pick(&["", "DISTINCT"]));
        let number = format!("IF(isNumeric({x}), {x}, 0)");
        match self.rng.usize(..if self.has_spellings { 2 } else { 9 }) {
            // Oxigraph also tells rows apart by their blank nodes, which are no variables.
            0 if pattern.contains("[]") || pattern.contains('/') => "COUNT(*)".to_owned(),
            0 => format!("COUNT({distinct} *)"),
            1 => format!("COUNT({distinct} {x})"),
            2 => format!("SUM({distinct} {x})"),
            3 => format!("SUM({distinct} {number})"),
            4 => format!("STR(AVG({distinct} {number}))"),
            5 => format!("MIN(STR({x}))"),
            6 => format!("MAX({number})"),
            7 => format!("STRLEN(GROUP_CONCAT({distinct} STR({x}); SEPARATOR='--'))"),
            _ => format!("COALESCE(sameTerm(SAMPLE({x}), :absent), 'none')"),
        }
    }

    fn group(&mut self, place: Place) -> String {
        let place = Place { depth: place.depth + 1, ..place };
        let count = self.rng.usize(1..=if place.depth == 1 { 4 } else { 3 });
        let elements: Vec<String> = (0..count).map(|_| self.element(place)).collect();
        format!("{{ {} }}", elements.join(" "))
    }

    fn element(&mut self, place: Place) -> String {
        if self.leaves >= MAX_LEAVES {
            return String::new();
        }
        let is_plain = !place.is_in_graph;
        match self.rng.usize(..if place.depth > 3 { 15 } else { 26 }) {
            0..7 => self.triple(),
            7 | 8 => {
                self.leaves += 1;
                format!("{} {} {} .", self.term(), self.path(2), self.term())
            }
            9 => self.values(),
            10..13 => format!("FILTER ({})", self.test(place, 2)),
            13 | 14 => format!("BIND ({} AS {})", self.expression(place, 2), self.target(place)),
            15..18 => format!("OPTIONAL {}", self.group(place)),
            18 | 19 => format!("{} UNION {}", self.group(place), self.group(place)),
            20 => self.group(place),
            21 if is_plain && place.is_in_exists => {
                format!("{{ ?a :p ?b MINUS {{ ?a :q {} {} }} }}", self.term(), self.values())
            }
            21 | 22 if is_plain && !place.is_in_exists => format!("MINUS {}", self.group(place)),
            23 if is_plain => format!("{{ {} }}", self.select(place).0),
            24 if is_plain => {
                let name = self.pick(&["?g", "?g", ":g0", ":g1", ":absent"]);
                format!(
                    "GRAPH {name} {{ {} {} }}",
                    self.triple(),
                    self.group(Place { is_in_graph: true, ..place })
                )
            }
            25 if is_plain && !place.is_in_exists => {
                let select = self.select(Place { is_in_exists: true, ..place }).0;
                format!("{{ {} LATERAL {{ {select} }} }}", self.triple())
            }
            _ => self.triple(),
        }
    }

    fn triple(&mut self) -> String {
        self.leaves += 1;
        let subject = if self.one_in(25) { "[]" } else { self.term() };
        let predicate = if self.one_in(12) { self.variable() } else { self.pick(&PREDICATES) };
        format!("{subject} {predicate} {} .", self.term())
    }

    fn path(&mut self, depth: usize) -> String {
        if depth == 0 {
            return self.pick(&PREDICATES).to_owned();
        }
        let depth = self.rng.usize(..depth);
        match self.rng.usize(..7) {
            0 => format!("({}/{})", self.path(depth), self.path(depth)),
            1 => format!("({}|{})", self.path(depth), self.path(depth)),
            2 => format!("(^{})", self.path(depth)),
            3 => format!(
                "(!({}|{}{}))",
                self.pick(&PREDICATES),
                self.pick(&["", "^"]),
                self.pick(&PREDICATES)
            ),
            _ => format!("({}{})", self.path(depth), self.pick(&["*", "+", "?"])),
        }
    }

    fn values(&mut self) -> String {
        let mut columns = vec![self.variable(), self.variable()];
        columns.dedup();
        let mut rows = String::new();
        for _ in 0..self.rng.usize(..7) {
            let cells =
                columns.iter().map(|_| if self.one_in(4) { "UNDEF" } else { self.constant() });
            rows += &format!("({}) ", cells.collect::<Vec<_>>().join(" "));
        }
        format!("VALUES ({}) {{ {rows}}}", columns.join(" "))
    }

    fn test(&mut self, place: Place, depth: usize) -> String {
        let (x, less) = (self.variable(), depth.saturating_sub(1));
        match self.rng.usize(..if depth == 0 { 9 } else { 16 }) {
            0 | 1 => format!("{x} = {}", self.constant()),
            2 => format!("{x} = {}", self.variable()),
            3 => format!("sameTerm({x}, {})", self.term()),
            4 => format!(
                "{x} {} ({}, {})",
                self.pick(&["IN", "NOT IN"]),
                self.constant(),
                self.term()
            ),
            5 => format!("{}BOUND({x})", self.pick(&["", "!"])),
            6 => format!("{x} {} {}", self.pick(&["!=", "!=", "<", "<=", ">", ">="]), self.term()),
            7 => format!("{}({x})", self.pick(&["isIRI", "isLiteral", "isBlank", "isNumeric", ""])),
            8 => {
                let function = self.pick(&["CONTAINS", "STRSTARTS", "STRENDS", "REGEX"]);
                format!(
                    "{function}({}, {})",
                    self.expression(place, less),
                    self.pick(&["'x'", "'1'", "'urn'", "?b"])
                )
            }
            9 => format!("!({})", self.test(place, less)),
            10 => format!("({}) && ({})", self.test(place, less), self.test(place, less)),
            11 | 12 => format!("({}) || ({})", self.test(place, less), self.test(place, less)),
            _ => {
                let pattern = self.group(Place { is_in_exists: true, ..place });
                format!("{} {pattern}", self.pick(&["EXISTS", "NOT EXISTS"]))
            }
        }
    }

    fn expression(&mut self, place: Place, depth: usize) -> String {
        let less = depth.saturating_sub(1);
        match self.rng.usize(..if depth == 0 { 2 } else { 12 }) {
            0 => self.term().to_owned(),
            1 => format!("STR({})", self.term()),
            2 | 3 => self.constant().to_owned(),
            4 => format!("({})", self.test(place, less)),
            5 => format!("IF({}, {}, {})", self.test(place, less), self.term(), self.term()),
            6 => format!("COALESCE({}, {})", self.variable(), self.term()),
            7 => format!(
                "({} {} {})",
                self.term(),
                self.pick(&["+", "-", "*"]),
                self.pick(&["1", "?a", "?b"])
            ),
            8 => {
                let function =
                    self.pick(&["LCASE", "UCASE", "STRLEN", "LANG", "DATATYPE", "ENCODE_FOR_URI"]);
                format!("{function}({})", self.expression(place, less))
            }
            9 => {
                let function = self.pick(&["CONCAT", "STRBEFORE", "STRAFTER"]);
                format!(
                    "{function}({}, {})",
                    self.expression(place, less),
                    self.pick(&["''", "':'", "'x'", "?b"])
                )
            }
            10 => format!(
                "REPLACE({}, '[XN]', '$0-', {})",
                self.expression(place, less),
                self.pick(&["'i'", "''", "'z'"])
            ),
            _ => self.variable().to_owned(),
        }
    }
}

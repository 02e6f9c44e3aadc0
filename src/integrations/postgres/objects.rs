//! A database's schemas, sequences and tables. Each privilege on one is a bit of a set.

use std::ops::Range;

use fixedbitset::FixedBitSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ObjectKind {
    Schema,
    Sequence,
    /// Also a view, a materialized view or a foreign table.
    Table,
}

/// A privilege on a table's data. All but the last can also be given on single columns.
pub struct DataPrivilege {
    pub keyword: &'static str,
    /// In an access control list.
    letter: u8,
    pub operation: &'static str,
}

pub const DATA_PRIVILEGES: [DataPrivilege; 4] = [
    DataPrivilege { keyword: "SELECT", letter: b'r', operation: "SelectData" },
    DataPrivilege { keyword: "INSERT", letter: b'a', operation: "InsertData" },
    DataPrivilege { keyword: "UPDATE", letter: b'w', operation: "UpdateData" },
    DataPrivilege { keyword: "DELETE", letter: b'd', operation: "DeleteData" },
];
pub const SELECT: usize = 0;
pub const INSERT: usize = 1;
pub const DELETE: usize = 3;

pub struct Object {
    pub kind: ObjectKind,
    pub name: String,
    /// The position of its schema among the objects. A schema's is its own.
    pub schema: usize,
    /// The position of its owner among the roles.
    pub owner: usize,
    /// Each column's number and name.
    pub columns: Vec<(i16, String)>,
    /// The bit of USAGE or, for a table, of SELECT.
    pub first_bit: usize,
}

impl Object {
    /// For each privilege in turn, a bit for the whole table and then one for each column.
    pub fn bits(&self) -> Range<usize> {
        let last = if self.kind == ObjectKind::Table { self.bit(DELETE) } else { self.first_bit };
        self.first_bit..last + 1
    }

    pub fn bit(&self, privilege: usize) -> usize {
        self.first_bit + privilege * (1 + self.columns.len())
    }

    pub fn column_bits(&self, privilege: usize) -> Range<usize> {
        let first = self.bit(privilege) + 1;
        first..first + if privilege == DELETE { 0 } else { self.columns.len() }
    }

    /// None for a privilege that is not managed.
    pub fn bit_of_letter(&self, letter: u8, column: Option<usize>) -> Option<usize> {
        if self.kind != ObjectKind::Table {
            return (letter == b'U').then_some(self.first_bit);
        }
        let privilege = DATA_PRIVILEGES.iter().position(|it| it.letter == letter)?;
        column.map_or(Some(self.bit(privilege)), |column| self.column_bits(privilege).nth(column))
    }

    /// Some of its bits, in order, as in a `GRANT`. A whole privilege stands for its columns.
    pub fn clauses(&self, bits: &[usize]) -> Vec<String> {
        if self.kind != ObjectKind::Table {
            return vec!["USAGE".to_owned()];
        }
        let privilege = |bit: usize| (bit - self.first_bit) / (1 + self.columns.len());
        let clause = |bits: &[usize]| {
            let (keyword, whole) =
                (DATA_PRIVILEGES[privilege(bits[0])].keyword, self.bit(privilege(bits[0])));
            if bits[0] == whole {
                return keyword.to_owned();
            }
            let columns: Vec<String> =
                bits.iter().map(|bit| identifier(&self.columns[bit - whole - 1].1)).collect();
            format!("{keyword} ({})", columns.join(", "))
        };
        bits.chunk_by(|a, b| privilege(*a) == privilege(*b)).map(clause).collect()
    }
}

#[derive(Default)]
pub struct Objects {
    pub all: Vec<Object>,
    /// For each bit, the position of its object.
    owners_of_bits: Vec<u32>,
}

impl Objects {
    /// Gives the object its bits, and returns its position.
    pub fn push(&mut self, object: Object) -> usize {
        let object = Object { first_bit: self.owners_of_bits.len(), ..object };
        self.owners_of_bits.resize(object.bits().end, self.all.len() as u32);
        self.all.push(object);
        self.all.len() - 1
    }

    pub fn no_privileges(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.owners_of_bits.len())
    }

    pub fn tables(&self) -> impl Iterator<Item = (usize, &Object)> {
        self.all.iter().enumerate().filter(|(_, it)| it.kind == ObjectKind::Table)
    }

    /// Calls `visit` with each object that has bits in the set, and those bits.
    pub fn for_each(&self, set: &FixedBitSet, mut visit: impl FnMut(usize, &[usize])) {
        let bits: Vec<usize> = set.ones().collect();
        for group in bits.chunk_by(|a, b| self.owners_of_bits[*a] == self.owners_of_bits[*b]) {
            visit(self.owners_of_bits[group[0]] as usize, group);
        }
    }

    pub fn sql_name(&self, at: usize) -> String {
        let object = &self.all[at];
        match object.kind {
            ObjectKind::Schema => identifier(&object.name),
            _ => format!(
                "{}.{}",
                identifier(&self.all[object.schema].name),
                identifier(&object.name)
            ),
        }
    }

    /// What a set of grants gives on tables. A whole privilege gives that on each column too.
    pub fn on_data(&self, granted: &FixedBitSet) -> FixedBitSet {
        let mut access = granted.clone();
        for object in &self.all {
            if object.kind != ObjectKind::Table {
                access.remove(object.first_bit);
                continue;
            }
            for privilege in (0..DELETE).filter(|it| granted[object.bit(*it)]) {
                access.insert_range(object.column_bits(privilege));
            }
        }
        access
    }

    /// The privileges of `one` that `other` lacks, both from [`Self::on_data`]. A whole privilege
    /// counts only if `other` has none of its columns.
    pub fn beyond(&self, one: &FixedBitSet, other: &FixedBitSet) -> FixedBitSet {
        let mut excess = one.clone();
        excess.difference_with(other);
        if excess.is_clear() {
            return excess;
        }
        for (_, table) in self.tables() {
            for privilege in 0..DELETE {
                if excess[table.bit(privilege)]
                    && other.contains_any_in_range(table.column_bits(privilege))
                {
                    excess.remove(table.bit(privilege));
                }
            }
        }
        excess
    }

    /// How many objects the set has privileges on, and those on the first `limit` of them as text.
    pub fn describe(&self, set: &FixedBitSet, limit: usize) -> (usize, Vec<String>) {
        let (mut count, mut texts) = (0, Vec::new());
        self.for_each(set, |at, bits| {
            count += 1;
            if count <= limit {
                texts.push(format!(
                    "{} ON {}",
                    self.all[at].clauses(bits).join(", "),
                    self.sql_name(at)
                ));
            }
        });
        (count, texts)
    }
}

pub fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

//! A set of rows of one width, numbered in the order in which they were added.

use hashbrown::HashTable;

use crate::rdf::Node;
use crate::sparql::engine::slots::{Row, Slot};

pub struct RowSet<'a> {
    width: usize,
    table: HashTable<Entry>,
    cells: Vec<Option<&'a Node>>,
}

struct Entry {
    hash: u64,
    /// Where the row's first term is. It settles most comparisons without reading the row.
    address: usize,
    number: usize,
}

pub struct Inserted {
    pub number: usize,
    pub is_new: bool,
}

impl<'a> RowSet<'a> {
    pub fn new(width: usize) -> Self {
        Self { width, table: HashTable::new(), cells: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn get(&self, number: usize) -> &[Option<&'a Node>] {
        &self.cells[number * self.width..][..self.width]
    }

    /// The number of the row that holds the values of these slots.
    #[inline]
    pub fn find(&self, row: &Row<'a>, slots: &[Slot]) -> Option<usize> {
        self.find_hashed(hash(row, slots), row, slots)
    }

    #[inline]
    pub fn insert(&mut self, row: &Row<'a>, slots: &[Slot]) -> Inserted {
        let hash = hash(row, slots);
        if let Some(number) = self.find_hashed(hash, row, slots) {
            return Inserted { number, is_new: false };
        }
        let number = self.len();
        let entry = Entry { hash, address: first_address(row, slots), number };
        self.table.insert_unique(hash, entry, |entry| entry.hash);
        self.cells.extend(slots.iter().map(|slot| row[*slot]));
        Inserted { number, is_new: true }
    }

    #[inline]
    fn find_hashed(&self, hash: u64, row: &Row<'a>, slots: &[Slot]) -> Option<usize> {
        let is_equal = |entry: &Entry| {
            let mut cells = self.get(entry.number).iter().zip(slots);
            entry.hash == hash
                && ((self.width == 1 && entry.address == first_address(row, slots))
                    || cells.all(|(it, slot)| *it == row[*slot]))
        };
        self.table.find(hash, is_equal).map(|entry| entry.number)
    }
}

#[inline]
fn first_address(row: &Row<'_>, slots: &[Slot]) -> usize {
    let first = slots.first().and_then(|slot| row[*slot]);
    first.map_or(0, |node| std::ptr::from_ref(node.term()).addr())
}

/// Nodes carry good hashes, so they need only be combined.
#[inline]
fn hash(row: &Row<'_>, slots: &[Slot]) -> u64 {
    const ODD_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    let codes = slots.iter().map(|slot| row[*slot].map_or(0, Node::hash_code));
    codes.fold(0, |hash: u64, code| (hash ^ code).wrapping_mul(ODD_MULTIPLIER).rotate_left(29))
}

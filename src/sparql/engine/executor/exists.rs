//! Evaluates `EXISTS`, remembering answers while rows repeat.

use super::{Executor, RowSet, found};
use crate::sparql::engine::budget::Stop;
use crate::sparql::engine::cost;
use crate::sparql::engine::plan::ExistsPlan;
use crate::sparql::engine::slots::{Row, Slot};

/// The cache is given up once it holds this many answers that were hardly asked for again.
const TRIAL_ANSWERS: usize = 4096;
const MAX_ANSWERS: usize = 1 << 20;

pub struct ExistsCache<'a> {
    reads: Vec<Slot>,
    questions: RowSet<'a>,
    answers: Vec<bool>,
    hits: usize,
}

impl ExistsCache<'_> {
    pub fn new(reads: Vec<Slot>) -> Self {
        Self { questions: RowSet::new(reads.len()), reads, answers: Vec::new(), hits: 0 }
    }

    fn is_useful(&self) -> bool {
        self.answers.len() < TRIAL_ANSWERS || self.hits > self.answers.len() / 8
    }
}

impl<'a> Executor<'a> {
    pub fn exists(&self, exists: &ExistsPlan<'a>, row: &mut Row<'a>) -> Result<bool, Stop> {
        let search =
            |row: &mut Row<'a>| found(self.run(&exists.plan, row, &mut |_| Err(Stop::Enough)));
        let cache = exists.cache.as_ref().map(|cache| cache.borrow_mut());
        let Some(mut cache) = cache.filter(|cache| cache.is_useful()) else { return search(row) };
        let ExistsCache { reads, questions, answers, hits } = &mut *cache;
        self.spend(cost::HASH_INSERT + cost::CELL * reads.len() as u64)?;
        if let Some(known) = questions.find(row, reads) {
            *hits += 1;
            return Ok(answers[known]);
        }
        let answer = search(row)?;
        if answers.len() < MAX_ANSWERS {
            questions.insert(row, reads);
            answers.push(answer);
        }
        Ok(answer)
    }
}

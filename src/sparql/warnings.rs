//! A bounded list of distinct warnings.

use super::engine::Budget;

const MAX_WARNINGS: usize = 20;
const CHECK_COST: u64 = 200;
/// A warning's hint compares a name with every term of the ontology.
const WARNING_COST: u64 = 300_000;

#[derive(Default)]
pub struct Warnings<'a> {
    budget: Option<&'a Budget>,
    listed: Vec<String>,
    is_cut: bool,
}

impl<'a> Warnings<'a> {
    pub fn within(budget: &'a Budget) -> Self {
        Self { budget: Some(budget), ..Self::default() }
    }

    /// Calls `find` only while its result can matter, since finding a hint may scan the store.
    pub fn check(&mut self, find: impl FnOnce() -> Option<String>) {
        if self.is_cut || !self.can_spend(CHECK_COST) {
            return;
        }
        match find()
            .filter(|warning| self.can_spend(WARNING_COST) && !self.listed.contains(warning))
        {
            Some(warning) if self.listed.len() < MAX_WARNINGS => self.listed.push(warning),
            Some(_) => self.is_cut = true,
            None => {}
        }
    }

    fn can_spend(&self, work: u64) -> bool {
        self.budget.is_none_or(|budget| budget.spend(work).is_ok())
    }

    pub fn into_list(mut self) -> Vec<String> {
        if self.is_cut {
            self.listed.push(format!("only the first {MAX_WARNINGS} warnings are listed"));
        }
        self.listed
    }
}

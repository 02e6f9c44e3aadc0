//! Asks the questions of test files, and compares the answers.

use std::collections::BTreeSet;

use serde::Serialize;

use super::coverage::Coverage;
use super::file::{Case, Expected, TestFile, TestResource};
use super::stored::StoredNames;
use super::yaml::problem;
use crate::analysis::lint::FindingSubject;
use crate::decision::{Explanation, Resource};
use crate::error::{Error, Result};
use crate::model::Kind;
use crate::store::Snapshot;

/// Passes and failures are counted in cases.
#[derive(Default, Serialize)]
pub struct TestReport {
    pub passed: usize,
    pub failed: usize,
    pub failures: Vec<TestFailure>,
    pub unexercised: Vec<FindingSubject>,
}

/// One question that got another answer than its case expects.
#[derive(Serialize)]
pub struct TestFailure {
    pub file: String,
    pub line: usize,
    pub case: Option<String>,
    pub user: String,
    pub operation: String,
    pub resource: String,
    pub expected: &'static str,
    pub actual: &'static str,
    pub explanation: Explanation,
}

/// Runs files against one snapshot. They share their coverage.
pub struct Runner<'a> {
    snapshot: &'a Snapshot,
    report: &'a mut TestReport,
    coverage: Coverage,
}

/// One case of a file, at one of its operations.
#[derive(Clone, Copy)]
struct CaseContext<'a> {
    file: &'a str,
    case: &'a Case,
    operation: &'a str,
}

impl<'a> Runner<'a> {
    /// Adds what comes of these files to the report.
    pub fn run(
        snapshot: &'a Snapshot,
        files: &[TestFile],
        report: &'a mut TestReport,
    ) -> Result<()> {
        let (names, mut problems) = (StoredNames::of(snapshot), Vec::new());
        let mut runner = Self { snapshot, report, coverage: Coverage::default() };
        for file in files {
            for case in &file.cases {
                let mut faults = names.faults(case);
                if faults.is_empty() {
                    faults.extend(runner.case(&file.name, case).err().map(|it| it.to_string()));
                }
                let placed = |cause| problem(case.line, cause).in_file(&file.name);
                problems.extend(faults.into_iter().map(placed));
            }
        }
        runner.report.unexercised.extend(runner.coverage.unexercised(snapshot));
        if problems.is_empty() { Ok(()) } else { Err(Error::Invalid(problems)) }
    }

    fn case(&mut self, file: &str, case: &Case) -> Result<()> {
        let before = self.report.failures.len();
        for operation in &case.operations {
            for target in &case.resources {
                self.compare(CaseContext { file, case, operation }, target)?;
            }
        }
        let TestReport { passed, failed, failures, .. } = self.report;
        *if failures.len() == before { passed } else { failed } += 1;
        Ok(())
    }

    fn compare(&mut self, context: CaseContext<'_>, target: &TestResource) -> Result<()> {
        let (snapshot, CaseContext { case, operation, .. }) = (self.snapshot, context);
        let (model, resource, label) = (&snapshot.model, target.as_resource(), target.to_string());
        match &case.expected {
            Expected::Access(_) | Expected::Allowed(_) => {
                for user in &case.users {
                    self.assert_access(context, user, (resource, &label), &case.expected)?;
                }
            }
            Expected::WhoCan(listed) => {
                let name = |user: &String| {
                    let node = model.find(Kind::User, user);
                    node.map_or_else(|| user.clone(), |node| model.name_of(&node).to_owned())
                };
                let found = snapshot.who_can(operation, resource)?;
                let found = found.iter().map(|user| user.name());
                for (user, expected) in merged(&listed.iter().map(name).collect::<Vec<_>>(), found)
                {
                    self.assert_access(context, user, (resource, &label), &expected)?;
                }
            }
            Expected::WhatCan(listed) => {
                let its_type = &target.resource_type;
                for user in &case.users {
                    let found = snapshot.what_can(user, operation, its_type)?;
                    let found: BTreeSet<&str> = found.iter().map(|it| it.name()).collect();
                    for (name, expected) in merged(listed, found.iter().copied()) {
                        let label = format!("{its_type} {name}");
                        let resource = Resource::named(its_type, name);
                        // A check may allow what no list holds: a deleted or misspelt resource.
                        if !found.contains(name)
                            && snapshot.check(user, operation, resource)?.is_allowed()
                        {
                            let cause = format!("no live {its_type} is named exactly {name:?}");
                            return Err(Error::invalid(cause));
                        }
                        self.assert_access(context, user, (resource, &label), &expected)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn assert_access(
        &mut self,
        CaseContext { file, case, operation }: CaseContext<'_>,
        user: &str,
        (resource, label): (Resource<'_>, &str),
        expected: &Expected,
    ) -> Result<()> {
        let explanation = self.snapshot.engine().explain(user, operation, resource)?;
        self.coverage.record(&explanation);
        let actual = explanation.access;
        let (is_met, expected) = match expected {
            Expected::Access(access) => (actual == *access, access.as_str()),
            Expected::Allowed(false) => (!actual.is_allowed(), "a refusal"),
            _ => (actual.is_allowed(), "allow"),
        };
        if !is_met {
            self.report.failures.push(TestFailure {
                file: file.to_owned(),
                line: case.line,
                case: case.name.clone(),
                user: user.to_owned(),
                operation: operation.to_owned(),
                resource: label.to_owned(),
                expected,
                actual: actual.as_str(),
                // Finding what would grant it is slow, so only a failure gets that.
                explanation: self.snapshot.explain(user, operation, resource)?,
            });
        }
        Ok(())
    }
}

/// Every name that is listed or found, with what the list expects of it.
fn merged<'n>(
    listed: &'n [String],
    found: impl Iterator<Item = &'n str>,
) -> Vec<(&'n str, Expected)> {
    let listed: BTreeSet<&str> = listed.iter().map(String::as_str).collect();
    let all: BTreeSet<&str> = found.chain(listed.iter().copied()).collect();
    all.into_iter().map(|name| (name, Expected::Allowed(listed.contains(name)))).collect()
}

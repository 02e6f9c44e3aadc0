//! Who-can and what-can in process, beside checks in a loop.

use std::time::Duration;

use anyhow::{Result, ensure};
use rolegraph::{Document, ImportOptions, Resource, Snapshot, Store};
use serde_json::{Value, json};

use crate::checks::Question;
use crate::fixture::Fixture;
use crate::organisation::asset_name;
use crate::report::Report;
use crate::timing::{median_of, timed};

pub fn measure(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (organisation, store) = (&fixture.organisation, fixture.opened()?);
    let questions = Question::many(organisation, 40);
    let users: Vec<String> = (0..organisation.users.len()).map(|at| format!("user{at}")).collect();
    let assets = organisation.assets.iter().enumerate();
    let assets: Vec<_> = assets.map(|(at, asset)| (asset.resource_type, asset_name(at))).collect();
    let allows = |now: &Snapshot, user: &str, operation, resource| {
        now.check(user, operation, resource).is_ok_and(|access| access.is_allowed())
    };
    let who_can = List {
        title: "who-can",
        list: &|now, asked| Ok(now.who_can(asked.operation, asked.resource())?.len()),
        count_by_checks: &|now, asked| {
            users.iter().filter(|user| allows(now, user, asked.operation, asked.resource())).count()
        },
        change: &|asked| json!({"users": [{"name": asked.user, "externalId": format!("x-{}", asked.user)}]}),
    };
    let what_can = List {
        title: "what-can",
        list: &|now, asked| {
            Ok(now.what_can(&asked.user, asked.operation, asked.resource_type)?.len())
        },
        count_by_checks: &|now, asked| {
            let of_type = assets.iter().filter(|(its_type, _)| *its_type == asked.resource_type);
            let resources = of_type.map(|(its_type, name)| Resource::named(its_type, name));
            resources
                .filter(|resource| allows(now, &asked.user, asked.operation, *resource))
                .count()
        },
        change: &|asked| json!({"assets": [{"resourceType": asked.resource_type, "fullyQualifiedName": asked.name, "certification": "Gold"}]}),
    };
    [who_can, what_can].iter().try_for_each(|list| list.measure(store, &questions, report))
}

struct List<'a, 'q> {
    title: &'a str,
    list: &'a dyn Fn(&Snapshot, &'q Question) -> Result<usize>,
    count_by_checks: &'a dyn Fn(&Snapshot, &'q Question) -> usize,
    /// A document that alters one of those listed, and nobody's access.
    change: &'a dyn Fn(&Question) -> Value,
}

impl<'q> List<'_, 'q> {
    fn measure(&self, store: &Store, questions: &'q [Question], report: &mut Report) -> Result<()> {
        let (Self { title, list, count_by_checks, change }, now) = (self, &*store.snapshot()?);
        let (first, _) = timed(|| list(now, &questions[0]))?;
        let mut listed = Vec::new();
        let ours = median_of(5, || {
            listed = questions.iter().map(|asked| list(now, asked)).collect::<Result<_>>()?;
            Ok(())
        })?;
        let (looped, checked) = timed(|| {
            Ok(questions.iter().map(|asked| count_by_checks(now, asked)).collect::<Vec<_>>())
        })?;
        ensure!(listed == checked, "{title} disagrees with check");
        let mut after_write = Duration::ZERO;
        for (asked, expected) in questions.iter().zip(checked) {
            let document = Document::new("change.json", change(asked).to_string());
            store.import(&[document], &ImportOptions::default())?;
            let now = store.snapshot()?;
            let (time, count) = timed(|| list(&now, asked))?;
            ensure!(count == expected, "{title} disagrees with check after a write");
            after_write += time;
        }
        let count = questions.len() as u32;
        report.beside(&format!("{title} / checks in a loop"), ours / count, looped / count);
        report.beside(
            &format!("{title} just after a write / that loop"),
            after_write / count,
            looped / count,
        );
        report.time(&format!("The first {title}, which builds its index"), first);
        Ok(())
    }
}

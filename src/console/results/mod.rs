//! As much of a query's answer as a page can show.

mod cell;
mod drawing;
mod plan;

use std::io::Write;

use maud::{Html, html};
use serde::{Deserialize, Serialize};

use self::cell::Cell;
use self::drawing::Drawing;
use super::PageContext;
use super::widgets::counted;
use crate::error::Result;
use crate::rdf::Node;
use crate::sparql::{Budget, Job, Query, QueryPlan, QueryResult, Table};
use crate::store::Snapshot;

const MAX_ROWS: usize = 500;
const MAX_CELLS: usize = 5000;

/// Cuts the answer short within the job, so that the server never holds all of it.
#[derive(Serialize, Deserialize)]
pub struct ExcerptJob(pub Query);

#[derive(Serialize, Deserialize)]
enum QueryForm {
    Boolean(bool),
    Solutions,
    Graph(Drawing),
    Plan(QueryPlan),
}

#[derive(Serialize, Deserialize)]
pub struct ResultsExcerpt {
    form: QueryForm,
    columns: Vec<String>,
    rows: Vec<Vec<Option<Cell>>>,
    total: usize,
    warnings: Vec<String>,
}

impl Job for ExcerptJob {
    type Head = ResultsExcerpt;

    fn run(
        &self,
        snapshot: &Snapshot,
        budget: &Budget,
        _: &mut dyn Write,
    ) -> Result<ResultsExcerpt> {
        let (excerpt, warnings) = self.0.answer(snapshot, budget, ResultsExcerpt::of)?;
        Ok(ResultsExcerpt { warnings, ..excerpt })
    }
}

impl ResultsExcerpt {
    fn of(result: QueryResult<'_>) -> Result<Self> {
        let (mut columns, mut rows, mut total) = (Vec::new(), Vec::new(), 0);
        let form = match result {
            QueryResult::Table(Table::Boolean(value)) => QueryForm::Boolean(value),
            QueryResult::Table(Table::Solutions(solutions)) => {
                columns.extend(solutions.variables.iter().map(|it| it.as_str().to_owned()));
                let shown = MAX_ROWS.min(MAX_CELLS / columns.len().max(1));
                solutions.for_each(|row| {
                    total += 1;
                    if total <= shown {
                        rows.push(
                            row.iter().map(|value| value.map(|it| Cell::of(it.term()))).collect(),
                        );
                    }
                    Ok(())
                })?;
                QueryForm::Solutions
            }
            QueryResult::Graph(graph) => {
                let mut triples: Vec<[&Node; 3]> = graph.triples().map(Into::into).collect();
                triples.sort_unstable_by_key(|triple| triple.map(Node::sort_key));
                let cells = |triple: &[&Node; 3]| triple.map(|it| Some(Cell::of(it.term()))).into();
                columns.extend(["subject", "predicate", "object"].map(String::from));
                rows.extend(triples.iter().take(MAX_ROWS).map(cells));
                total = triples.len();
                QueryForm::Graph(Drawing::of(&triples))
            }
            QueryResult::Plan(plan) => QueryForm::Plan(plan),
        };
        Ok(Self { form, columns, rows, total, warnings: Vec::new() })
    }

    pub fn is_graph(&self) -> bool {
        matches!(self.form, QueryForm::Graph(_))
    }

    pub async fn render(&self, context: &PageContext, downloads: Html) -> Html {
        let content = match &self.form {
            QueryForm::Plan(plan) => plan::render(plan),
            QueryForm::Graph(drawing) if self.total > 0 => {
                let figure = drawing.render(context).await;
                html! { (self.summary(downloads)) (figure) (self.table(context)) }
            }
            _ => html! { (self.summary(downloads)) (self.table(context)) },
        };
        html! {
            @if !self.warnings.is_empty() {
                div.notice.warning role="alert" { @for warning in &self.warnings { p { "Warning: " (warning) } } }
            }
            (content)
        }
    }

    fn summary(&self, downloads: Html) -> Html {
        let noun = if self.is_graph() { "triple" } else { "row" };
        html! {
            div.pager {
                strong role="status" {
                    @match self.form {
                        QueryForm::Boolean(value) => { "The answer is " (value) "." }
                        _ if self.rows.len() < self.total => {
                            "The first " (self.rows.len()) " of " (counted(self.total, noun))
                        }
                        _ => (counted(self.total, noun)),
                    }
                }
                div.row { (downloads) }
            }
        }
    }

    fn table(&self, context: &PageContext) -> Html {
        html! {
            @if !self.rows.is_empty() {
                div.card.scroll tabindex="0" { table.results {
                    thead { tr { @for column in &self.columns { th { (column) } } } }
                    tbody { @for row in &self.rows { tr {
                        @for cell in row { td { @if let Some(cell) = cell { (cell.render(context)) } } }
                    } } }
                } }
            } @else if self.total == 0 && !matches!(self.form, QueryForm::Boolean(_)) {
                p.empty { "Nothing matches the query." }
            }
        }
    }
}

//! `rolegraph grants`.

mod watch;

use std::process::ExitCode;

use clap::builder::NonEmptyStringValueParser as NonEmpty;
use clap::{Args, Subcommand};

use crate::cli::StoreArgs;
use crate::cli::render::{grants as render, output};
use crate::error::Result;
use crate::integrations::postgres::{GrantPlan, Grants};
use crate::rdf::Indexing;

#[derive(Subcommand)]
pub enum GrantsCommand {
    /// Show what apply would change, and the access that it does not manage; exits with 1 if there are changes
    Plan(PlanArgs),
    /// Make the database's privileges follow the store, in one transaction
    Apply(ApplyArgs),
    /// Take away every privilege and role that apply made
    Remove(RemoveArgs),
}

#[derive(Args)]
struct DatabaseArgs {
    /// The database to govern, as a postgres:// URL
    #[arg(long, env = "ROLEGRAPH_GRANTS_DATABASE", hide_env_values = true, value_name = "URL", value_parser = NonEmpty::new())]
    database: String,
    /// Print the changes as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Args)]
struct GovernedArgs {
    #[command(flatten)]
    database: DatabaseArgs,
    /// The database's name in the store: a table is the asset PREFIX.schema.table
    #[arg(long, env = "ROLEGRAPH_GRANTS_PREFIX", value_name = "SERVICE.DATABASE")]
    prefix: String,
}

#[derive(Args)]
pub struct PlanArgs {
    #[command(flatten)]
    governed: GovernedArgs,
    /// Print the changes as SQL, and the rest to standard error
    #[arg(long, conflicts_with = "json")]
    sql: bool,
}

#[derive(Args)]
pub struct ApplyArgs {
    #[command(flatten)]
    governed: GovernedArgs,
    /// Go on applying, whenever the store or the database changes
    #[arg(long, conflicts_with = "json")]
    watch: bool,
}

#[derive(Args)]
pub struct RemoveArgs {
    #[command(flatten)]
    database: DatabaseArgs,
    /// Report what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
}

impl GrantsCommand {
    pub fn run(self, store: &StoreArgs) -> Result<ExitCode> {
        match self {
            Self::Plan(PlanArgs { governed: GovernedArgs { database, prefix }, sql }) => {
                let snapshot = store.open_existing()?.snapshot()?;
                let plan = Grants::connect(&database.database)?.plan(&snapshot, &prefix)?;
                let printed = if sql { print_sql(&plan) } else { database.print(&plan, false) };
                return output::verdict(printed, plan.statements.is_empty());
            }
            Self::Apply(ApplyArgs { governed: GovernedArgs { database, prefix }, watch: true }) => {
                watch::run(&store.open(false, Indexing::Eager)?, &database.database, &prefix)
            }
            Self::Apply(ApplyArgs { governed: GovernedArgs { database, prefix }, .. }) => {
                let store = store.open_existing()?;
                database.print(&Grants::connect(&database.database)?.apply(&store, &prefix)?, true)
            }
            Self::Remove(RemoveArgs { database, dry_run }) => {
                database.print(&Grants::connect(&database.database)?.remove(dry_run)?, !dry_run)
            }
        }
        .map(|()| ExitCode::SUCCESS)
    }
}

impl DatabaseArgs {
    fn print(&self, plan: &GrantPlan, is_applied: bool) -> Result<()> {
        match self.json {
            true => output::print_json(plan),
            false => output::print(render::changes(plan, is_applied) + &render::unmanaged(plan)),
        }
    }
}

fn print_sql(plan: &GrantPlan) -> Result<()> {
    render::unmanaged(plan).lines().for_each(output::note);
    let statements: String =
        plan.statements.iter().flat_map(|statement| [statement, ";\n"]).collect();
    output::print(if statements.is_empty() {
        statements
    } else {
        format!("BEGIN;\n{statements}COMMIT;\n")
    })
}

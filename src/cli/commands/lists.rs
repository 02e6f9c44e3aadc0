//! `rolegraph who-can`, `what-can` and `permissions`.

use clap::Args;
use unicode_width::UnicodeWidthStr;

use crate::cli::StoreArgs;
use crate::cli::args::at::At;
use crate::cli::args::target::AttributeArgs;
use crate::cli::render::output::escape_controls;
use crate::cli::render::{output, typos};
use crate::decision::Found;
use crate::error::Result;
use crate::store::access::{FoundJson, Permissions};

#[derive(Args)]
pub struct WhoCanArgs {
    /// Such as Read or ViewSampleData
    operation: String,
    /// The resource's type, such as table
    #[arg(value_name = "TYPE")]
    resource_type: String,
    /// The resource's name; without it, attributes not given are unknown
    name: Option<String>,
    /// Print an array, with each user's id and IRI
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    at: At,
    #[command(flatten)]
    attributes: AttributeArgs,
}

impl WhoCanArgs {
    pub fn run(self, store: &StoreArgs) -> Result<()> {
        let target = self.attributes.target(self.resource_type, self.name)?;
        let snapshot = self.at.snapshot(store)?;
        let users = snapshot.who_can(&self.operation, target.as_resource())?;
        typos::warn_of_target(&snapshot, &target);
        print_found(&users, self.json)
    }
}

#[derive(Args)]
pub struct WhatCanArgs {
    /// A user's name, email, id, external id or IRI
    user: String,
    /// Such as Read or ViewSampleData
    operation: String,
    /// The type of the resources, such as table
    #[arg(value_name = "TYPE")]
    resource_type: String,
    /// Print an array, with each resource's id and IRI
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    at: At,
}

impl WhatCanArgs {
    pub fn run(self, store: &StoreArgs) -> Result<()> {
        let snapshot = self.at.snapshot(store)?;
        let resources = snapshot.what_can(&self.user, &self.operation, &self.resource_type)?;
        typos::warn_of_user(&snapshot.model, &self.user);
        typos::warn_of_type(&snapshot.model, &self.resource_type);
        print_found(&resources, self.json)
    }
}

#[derive(Args)]
pub struct PermissionsArgs {
    /// A user's name, email, id, external id or IRI
    user: String,
    /// The resource's type, such as table
    #[arg(value_name = "TYPE")]
    resource_type: String,
    /// The resource's name; without it, attributes not given are unknown
    name: Option<String>,
    /// Answer as the API does
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    at: At,
    #[command(flatten)]
    attributes: AttributeArgs,
}

impl PermissionsArgs {
    pub fn run(self, store: &StoreArgs) -> Result<()> {
        let target = self.attributes.target(self.resource_type, self.name)?;
        let snapshot = self.at.snapshot(store)?;
        let report = Permissions::of(&self.user, &target, &snapshot)?;
        typos::warn_of_user(&snapshot.model, &self.user);
        typos::warn_of_target(&snapshot, &target);
        if self.json {
            return output::print_json(&report);
        }
        let rows = report.permissions.iter();
        let rows: Vec<_> = rows.map(|p| (escape_controls(p.operation, &[]), p.access)).collect();
        let width = rows.iter().map(|(operation, _)| operation.width()).max().unwrap_or_default();
        let lines = rows.iter().map(|(operation, access)| {
            format!("{operation}{}  {access}\n", " ".repeat(width - operation.width()))
        });
        output::print(lines.collect::<String>())
    }
}

/// Control characters are spelt out even in a pipe, so that a line is always one name.
fn print_found(found: &[Found], json: bool) -> Result<()> {
    if json {
        return output::print_json(&found.iter().map(FoundJson::of).collect::<Vec<_>>());
    }
    output::print(found.iter().map(|f| output::line(f.name())).collect::<String>())
}

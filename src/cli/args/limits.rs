//! The flags that set limits. Every command takes them, and only `rolegraph limits` lists them.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};

use crate::limits;
use crate::limits::{Limits, SETTINGS};

pub struct LimitArgs(pub Limits);

impl Args for LimitArgs {
    fn augment_args(command: Command) -> Command {
        command.args(SETTINGS.iter().map(|setting| {
            let is_valid =
                |text: &str| (setting.set)(&mut Limits::default(), text).map(|()| text.to_owned());
            let flag = Arg::new(setting.name).long(setting.name).env(setting.variable);
            flag.global(true).hide(true).value_name("LIMIT").value_parser(is_valid)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for LimitArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut arguments = Self(Limits::default());
        arguments.update_from_arg_matches(matches).map(|()| arguments)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for setting in SETTINGS {
            if let Some(text) = matches.get_one::<String>(setting.name) {
                let invalid = |cause| clap::Error::raw(clap::error::ErrorKind::InvalidValue, cause);
                (setting.set)(&mut self.0, text).map_err(invalid)?;
            }
        }
        Ok(())
    }
}

/// Each limit with the value that is in force.
pub fn page() -> String {
    let entries = SETTINGS.iter().map(|setting| {
        let (name, value) = (setting.name, (setting.get)(limits::current()));
        format!("--{name} {value}\n    {} [env: {}]\n", setting.about.trim(), setting.variable)
    });
    entries.collect()
}

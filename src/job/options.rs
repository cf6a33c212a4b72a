//! A step's keys are its command's options. Both go through one definition, so they cannot drift apart.

use std::collections::BTreeMap;
use std::error::Error as _;
use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::{Arg, ArgMatches, Args, FromArgMatches};
use serde_json::Value;

use super::problems::unknown;
use crate::pipeline::StepOptions;
use crate::steps::{AnnotateOptions, FindOptions, MemsOptions, MsOptions, ScreenOptions};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Command {
    Find,
    Ms,
    Mems,
    Screen,
    Annotate,
}

impl Command {
    pub(super) const CHOICES: &[(&str, Self)] = &[
        ("find", Self::Find),
        ("ms", Self::Ms),
        ("mems", Self::Mems),
        ("screen", Self::Screen),
        ("annotate", Self::Annotate),
    ];

    pub(super) fn name(self) -> &'static str {
        Self::CHOICES[self as usize].0
    }
}

type Convert = fn(&ArgMatches) -> Result<Box<dyn StepOptions>, clap::Error>;

/// The options of one command.
pub(super) struct Definition {
    parser: clap::Command,
    convert: Convert,
}

/// An option's long name, in snake case.
pub(super) fn key(option: &Arg) -> String {
    option.get_long().unwrap_or_default().replace('-', "_")
}

pub(super) fn is_output(option: &Arg) -> bool {
    let names = option.get_value_names().unwrap_or_default();
    key(option) != "reference" && names.iter().any(|name| name == "PATH" || name == "DIR")
}

/// A key as it is typed on the command line, with its value if it takes one.
pub(super) fn argument(key: &str, value: Option<&std::ffi::OsStr>) -> OsString {
    let mut argument = OsString::from(format!("--{}", key.replace('_', "-")));
    argument.extend(value.into_iter().flat_map(|value| ["=".as_ref(), value]));
    argument
}

impl Definition {
    pub(super) fn of(command: Command) -> Self {
        match command {
            Command::Find => Self::from::<FindOptions>(),
            Command::Ms => Self::from::<MsOptions>(),
            Command::Mems => Self::from::<MemsOptions>(),
            Command::Screen => Self::from::<ScreenOptions>(),
            Command::Annotate => Self::from::<AnnotateOptions>(),
        }
    }

    fn from<O: Args + FromArgMatches + StepOptions + 'static>() -> Self {
        let mut parser =
            O::augment_args(clap::Command::new("step").no_binary_name(true).disable_help_flag(true));
        parser.build();
        Self { parser, convert: |matches| Ok(Box::new(O::from_arg_matches(matches)?)) }
    }

    /// The job names the samples.
    fn options(&self) -> impl Iterator<Item = &Arg> {
        self.parser.get_arguments().filter(|option| key(option) != "sample")
    }

    /// The option with this long or short name. `others` are the further keys that could have been meant.
    pub(super) fn option(&self, given: &str, others: &[&str]) -> Result<&Arg, String> {
        let named = |option: &&Arg| {
            key(option) == given.replace('-', "_")
                || option.get_short().is_some_and(|short| short.to_string() == given)
        };
        self.options().find(named).ok_or_else(|| {
            let keys: Vec<String> = self.options().map(key).collect();
            unknown("key", given, &[others, &keys.iter().map(String::as_str).collect::<Vec<_>>()].concat())
        })
    }

    /// Checks one value, whatever the other keys are.
    pub(super) fn check_value(&self, option: &Arg, value: &str) -> Result<(), String> {
        let key = key(option);
        match self.parser.clone().try_get_matches_from([argument(&key, Some(value.as_ref()))]) {
            Err(error) if error.kind() == ErrorKind::ValueValidation => Err(format!(
                "{key} = {value}: {}",
                error.source().map(ToString::to_string).unwrap_or_default()
            )),
            Err(error) if error.kind() == ErrorKind::InvalidValue => {
                let choices = option.get_possible_values();
                let names: Vec<&str> = choices.iter().map(|choice| choice.get_name()).collect();
                Err(unknown(&format!("value of {key}"), value, &names))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn parse(&self, arguments: Vec<OsString>) -> Result<Box<dyn StepOptions>, String> {
        let matches = self.parser.clone().try_get_matches_from(arguments);
        matches.and_then(|matches| (self.convert)(&matches)).map_err(|error| {
            let text = error.render().to_string();
            let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            let cause =
                cause.replace("the following required arguments were not provided:", "this step also needs");
            self.in_keys(&cause.replace("the argument ", "").split_whitespace().collect::<Vec<_>>().join(" "))
        })
    }

    /// The values that hold where a key is left out.
    pub(super) fn defaults(&self) -> BTreeMap<String, Value> {
        let default =
            |option: &Arg| Some((key(option), typed(option.get_default_values().first()?.to_str()?)));
        self.options()
            .filter(|option| !is_output(option) && key(option) != "reference")
            .filter_map(default)
            .collect()
    }

    /// Rewrites a message about options to speak of keys.
    pub(super) fn in_keys(&self, message: &str) -> String {
        let mut options: Vec<&Arg> = self.options().collect();
        options.sort_by_key(|option| std::cmp::Reverse(key(option).len()));
        options.into_iter().fold(message.to_owned(), |message, option| {
            let (key, long) = (key(option), format!("--{}", option.get_long().unwrap_or_default()));
            message.replace(&option.to_string(), &key).replace(&long, &key)
        })
    }
}

/// A word as the number or truth value that it spells, if it does.
pub(super) fn typed(word: &str) -> Value {
    let scalar =
        serde_json::from_str(word).ok().filter(|value: &Value| value.is_number() || value.is_boolean());
    scalar.unwrap_or_else(|| word.into())
}

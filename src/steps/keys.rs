//! A step's options by name and type, so that a job file can fill them in.

use std::fmt::{Debug, Display};
use std::path::PathBuf;
use std::str::FromStr;

use clap::ValueEnum;

use super::sorting::Placeholder;
use crate::pipeline::StepOptions;

/// Options that a job file can set. Every flag of the command has a key, which a test holds them to.
pub(crate) trait Keyed: StepOptions + Debug {
    /// All but its references, its database and the sample's name, which the job gives.
    fn keys(&mut self) -> Vec<Key<'_>>;

    /// Sets a reference, or adds one where there can be several.
    fn add_reference(&mut self, _label: &str, _path: PathBuf) {}

    fn set_database(&mut self, _path: PathBuf) {}
}

/// One option.
pub(crate) struct Key<'a> {
    /// The flag's long name, in snake case.
    pub(crate) name: &'static str,
    pub(crate) slot: KeySlot<'a>,
    /// A key that has to be given with it, and one that must not be.
    pub(crate) needs: Option<&'static str>,
    pub(crate) excludes: Option<&'static str>,
    /// What makes this output a file for each label.
    pub(crate) placeholder: Option<Placeholder>,
}

type Setter<'a> = Box<dyn FnMut(&str) -> Result<(), BadValue> + 'a>;

/// Where a key's value goes.
pub(crate) enum KeySlot<'a> {
    Flag(&'a mut bool),
    Value(Setter<'a>),
    /// Of a flag that can be repeated.
    List(&'a mut Vec<String>),
    Output(OutputKind, Box<dyn FnMut(PathBuf) + 'a>),
}

pub(crate) enum BadValue {
    Because(String),
    NotOneOf(Vec<String>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum OutputKind {
    File,
    MultiqcFolder,
    /// A file that only pairs have a use for.
    SecondMates,
    /// A file for the single reads of a sample with pairs.
    Singles,
}

/// Parses a value that has no limits but its type's.
pub(super) fn parsed<T: FromStr<Err: Display>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: T::Err| error.to_string())
}

impl<'a> Key<'a> {
    fn new(name: &'static str, slot: KeySlot<'a>) -> Self {
        Self { name, slot, needs: None, excludes: None, placeholder: None }
    }

    pub(super) fn flag(name: &'static str, field: &'a mut bool) -> Self {
        Self::new(name, KeySlot::Flag(field))
    }

    /// The field is a `T`, or an `Option` of one.
    pub(super) fn value<T: 'a>(
        name: &'static str,
        field: &'a mut impl From<T>,
        parse: fn(&str) -> Result<T, String>,
    ) -> Self {
        let set = move |text: &str| parse(text).map(|value| *field = value.into()).map_err(BadValue::Because);
        Self::new(name, KeySlot::Value(Box::new(set)))
    }

    pub(super) fn list(name: &'static str, field: &'a mut Vec<String>) -> Self {
        Self::new(name, KeySlot::List(field))
    }

    pub(super) fn choice<T: ValueEnum>(name: &'static str, field: &'a mut impl From<T>) -> Self {
        let names =
            || T::value_variants().iter().filter_map(T::to_possible_value).map(|it| it.get_name().to_owned());
        let set = move |text: &str| {
            T::from_str(text, false)
                .map(|value| *field = value.into())
                .map_err(|_| BadValue::NotOneOf(names().collect()))
        };
        Self::new(name, KeySlot::Value(Box::new(set)))
    }

    pub(super) fn output(name: &'static str, field: &'a mut impl From<PathBuf>, kind: OutputKind) -> Self {
        Self::new(name, KeySlot::Output(kind, Box::new(move |path| *field = path.into())))
    }

    pub(super) fn needs(self, other: &'static str) -> Self {
        Self { needs: Some(other), ..self }
    }

    pub(super) fn sorted_by(self, placeholder: Placeholder) -> Self {
        Self { placeholder: Some(placeholder), ..self }
    }

    pub(super) fn excludes(self, other: &'static str) -> Self {
        Self { excludes: Some(other), ..self }
    }
}

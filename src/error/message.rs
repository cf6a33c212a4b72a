//! The words of an error, with the options that it names kept apart, since a job file spells those differently.

use std::fmt;

/// An option, by its long name without the leading dashes.
#[derive(Clone, Copy)]
pub(crate) struct Flag(pub(crate) &'static str);

pub(crate) enum Phrase {
    Text(String),
    Flag(Flag),
}

impl<T: Into<String>> From<T> for Phrase {
    fn from(text: T) -> Self {
        Self::Text(text.into())
    }
}

impl From<Flag> for Phrase {
    fn from(flag: Flag) -> Self {
        Self::Flag(flag)
    }
}

/// It is displayed for the command line.
pub(super) struct Message(pub(super) Vec<Phrase>);

impl Message {
    pub(super) fn spelled(&self, spell: impl Fn(&str) -> String) -> String {
        let words = |phrase: &Phrase| match phrase {
            Phrase::Text(text) => text.clone(),
            Phrase::Flag(Flag(name)) => spell(name),
        };
        self.0.iter().map(words).collect()
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.spelled(|name| format!("--{name}")))
    }
}

impl fmt::Debug for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}", self.to_string())
    }
}

/// A usage error of strings and [`Flag`]s, one after the other.
#[cfg_attr(not(feature = "cli"), allow(unused_macros))]
macro_rules! refusal {
    ($($phrase:expr),+ $(,)?) => {
        $crate::error::Error::of_phrases($crate::error::ErrorKind::Usage, vec![$($phrase.into()),+])
    };
}
pub(crate) use refusal;

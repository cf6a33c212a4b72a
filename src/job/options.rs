//! A step's keys are its command's options, with the same names, short names and defaults.

use std::collections::BTreeMap;
use std::ffi::OsString;

use clap::{Arg, Args};
use serde_json::Value;

use super::record::CountKind;
use crate::input::tables::problems::unknown;
use crate::matching::DEFAULT_MIN_LEN;
use crate::matching::screen::Quota;
use crate::steps::keys::{BadValue, Key, KeySlot, Keyed, OutputKind};
use crate::steps::sorting::Placeholder;
use crate::steps::{
    AnnotateOptions, ClassifyStepOptions, FindStepOptions, MemsOptions, MsOptions, ScreenStepOptions,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum StepCommand {
    Find,
    Ms,
    Mems,
    Screen,
    Annotate,
    Classify,
}

impl StepCommand {
    pub(super) const CHOICES: &[(&str, Self)] = &[
        ("find", Self::Find),
        ("ms", Self::Ms),
        ("mems", Self::Mems),
        ("screen", Self::Screen),
        ("annotate", Self::Annotate),
        ("classify", Self::Classify),
    ];

    pub(super) fn name(self) -> &'static str {
        Self::CHOICES[self as usize].0
    }

    pub(super) fn count_kind(self) -> CountKind {
        match self {
            // Its one count is the length of the longest match.
            Self::Ms => CountKind::Maximum,
            Self::Find | Self::Mems | Self::Screen | Self::Annotate | Self::Classify => CountKind::Sum,
        }
    }
}

/// What a key takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ValueKind {
    Flag,
    Value,
    /// One value or several, in no order.
    List,
    Output(OutputKind),
}

/// What is known of a key without any options at hand.
pub(super) struct Description {
    pub(super) name: &'static str,
    pub(super) takes: ValueKind,
    pub(super) needs: Option<&'static str>,
    excludes: Option<&'static str>,
    pub(super) placeholder: Option<Placeholder>,
}

/// The options of one command.
pub(super) struct Definition {
    /// As the help has them, for their short names and defaults.
    flags: Vec<Arg>,
    pub(super) keys: Vec<Description>,
    blank: fn() -> Box<dyn Keyed>,
}

/// A flag's long name, in snake case.
pub(super) fn as_key(long_name: &str) -> String {
    long_name.replace('-', "_")
}

fn key_of(flag: &Arg) -> String {
    as_key(flag.get_long().unwrap_or_default())
}

impl Definition {
    pub(super) fn of(command: StepCommand) -> Self {
        match command {
            StepCommand::Find => Self::from::<FindStepOptions>(),
            StepCommand::Ms => Self::from::<MsOptions>(),
            StepCommand::Mems => Self::from::<MemsOptions>(),
            StepCommand::Screen => Self::from::<ScreenStepOptions>(),
            StepCommand::Annotate => Self::from::<AnnotateOptions>(),
            StepCommand::Classify => Self::from::<ClassifyStepOptions>(),
        }
    }

    fn from<O: Args + Keyed + Default + 'static>() -> Self {
        let mut command = O::augment_args(clap::Command::new("step").disable_help_flag(true));
        command.build();
        let describe = |Key { name, slot, needs, excludes, placeholder }| {
            let takes = match slot {
                KeySlot::Flag(_) => ValueKind::Flag,
                KeySlot::Value(_) => ValueKind::Value,
                KeySlot::List(_) => ValueKind::List,
                KeySlot::Output(kind, _) => ValueKind::Output(kind),
            };
            Description { name, takes, needs, excludes, placeholder }
        };
        Self {
            flags: command.get_arguments().cloned().collect(),
            keys: O::default().keys().into_iter().map(describe).collect(),
            blank: || Box::new(O::default()),
        }
    }

    pub(super) fn has_flag(&self, name: &str) -> bool {
        self.flags.iter().any(|flag| key_of(flag) == name)
    }

    /// The long name of a key, however it is given.
    pub(super) fn long_name(&self, given: &str) -> String {
        let flag =
            self.flags.iter().find(|flag| flag.get_short().is_some_and(|short| short.to_string() == given));
        flag.map_or_else(|| as_key(given), key_of)
    }

    /// The key with this long or short name. `others` are the further keys that could have been meant.
    pub(super) fn key(&self, given: &str, others: &[&str]) -> Result<&Description, String> {
        self.keys.iter().find(|key| key.name == self.long_name(given)).ok_or_else(|| {
            let names = others.iter().copied().chain(self.keys.iter().map(|key| key.name));
            unknown("key", given, &Vec::from_iter(names))
        })
    }

    fn default_of(&self, name: &str) -> Option<&str> {
        self.flags.iter().find(|flag| key_of(flag) == name)?.get_default_values().first()?.to_str()
    }

    /// The values that hold where a key is left out.
    pub(super) fn defaults(&self) -> BTreeMap<String, Value> {
        let settings = self.keys.iter().filter(|key| !matches!(key.takes, ValueKind::Output(_)));
        // The least length has no fixed default, as a compact index can raise it. That changes the reference too.
        // And a least fraction that is left out means more than this one where near matches count.
        let usual = |name| match name {
            "min_length" => Some(DEFAULT_MIN_LEN.into()),
            "min_fraction" => Some(Quota::new(None, false).min_fraction.into()),
            _ => None,
        };
        let default = |name| self.default_of(name).map(typed).or_else(|| usual(name));
        settings.filter_map(|key| Some((key.name.to_owned(), default(key.name)?))).collect()
    }

    /// Options without references, with the values that each key is `given` or else its default. A flag
    /// is set if it is given at all.
    pub(super) fn options(
        &self,
        given: &dyn Fn(&str) -> Option<Vec<OsString>>,
    ) -> Result<Box<dyn Keyed>, String> {
        let mut options = (self.blank)();
        for Key { name, slot, .. } in options.keys() {
            let values = given(name).unwrap_or_else(|| Vec::from_iter(self.default_of(name).map(Into::into)));
            let mut words = values.iter().map(|value| value.to_string_lossy().into_owned());
            match slot {
                KeySlot::Flag(flag) => *flag = given(name).is_some(),
                KeySlot::Output(_, set) => values.iter().map(Into::into).for_each(set),
                KeySlot::List(list) => list.extend(words),
                KeySlot::Value(mut set) => {
                    let Some(value) = words.next() else { continue };
                    set(&value).map_err(|refusal| match refusal {
                        BadValue::Because(cause) => format!("{name} = {value}: {cause}"),
                        BadValue::NotOneOf(names) => unknown(
                            &format!("value of {name}"),
                            &value,
                            &Vec::from_iter(names.iter().map(String::as_str)),
                        ),
                    })?;
                }
            }
        }
        Ok(options)
    }

    /// What is wrong with giving just these keys together.
    pub(super) fn conflicts(&self, is_given: &dyn Fn(&str) -> bool) -> Vec<String> {
        let of_key = |&Description { name, needs, excludes, .. }: &Description| {
            let lacking =
                needs.filter(|other| !is_given(other)).map(|other| format!("{name} also needs {other}"));
            lacking.or(excludes
                .filter(|other| is_given(other))
                .map(|other| format!("{name} cannot be used with {other}")))
        };
        self.keys.iter().filter(|key| is_given(key.name)).filter_map(of_key).collect()
    }
}

/// A word as the number or truth value that it spells, if it does.
pub(super) fn typed(word: &str) -> Value {
    let scalar =
        serde_json::from_str(word).ok().filter(|value: &Value| value.is_number() || value.is_boolean());
    scalar.unwrap_or_else(|| word.into())
}

#[cfg(test)]
mod tests {
    use clap::FromArgMatches;

    use super::*;

    /// Every flag, alone and beside every other, with values of all kinds: the keys and the command line
    /// must take the same ones, and make the same options of them.
    fn assert_agreement<O: Args + FromArgMatches + Keyed + Default + 'static>() {
        const VALUES: [&str; 12] =
            ["7", "0", "65", "0.5", "5%", "-1", "4294967296", "tsv", "gff", "bam", "forward", "protein"];
        let definition = Definition::from::<O>();
        let mut flags: Vec<String> = definition.flags.iter().map(key_of).collect();
        flags.retain(|name| !["reference", "database", "sample"].contains(&&**name));
        let mut keys = Vec::from_iter(definition.keys.iter().map(|key| key.name));
        flags.sort();
        keys.sort_unstable();
        assert_eq!(flags, keys);
        let is_classify = definition.flags.iter().all(|flag| key_of(flag) != "reference");
        let command = O::augment_args(clap::Command::new("step").no_binary_name(true));
        for (one, other) in
            definition.keys.iter().flat_map(|one| definition.keys.iter().map(move |other| (one, other)))
        {
            for value in VALUES {
                let given =
                    BTreeMap::from([(other.name, (other.takes, "7")), (one.name, (one.takes, value))]);
                let word = |(name, (takes, value)): (&&str, &(ValueKind, &str))| match takes {
                    ValueKind::Flag => format!("--{}", name.replace('_', "-")),
                    _ => format!("--{}={value}", name.replace('_', "-")),
                };
                let line: Vec<String> = given
                    .iter()
                    .map(word)
                    .chain([if is_classify { "-ddb" } else { "-xr.fa" }.to_owned()])
                    .collect();
                let parsed =
                    command.clone().try_get_matches_from(&line).and_then(|it| O::from_arg_matches(&it));
                let mut built = definition.options(&|name| Some(vec![given.get(name)?.1.into()])).ok();
                built.iter_mut().for_each(|options| match is_classify {
                    true => options.set_database("db".into()),
                    false => options.add_reference("r", "r.fa".into()),
                });
                built.take_if(|_| !definition.conflicts(&|name| given.contains_key(name)).is_empty());
                assert_eq!(format!("{built:?}"), format!("{:?}", parsed.ok()), "{line:?}");
            }
        }
    }

    #[test]
    fn keys_and_flags_make_the_same_options() {
        assert_agreement::<FindStepOptions>();
        assert_agreement::<MsOptions>();
        assert_agreement::<MemsOptions>();
        assert_agreement::<ScreenStepOptions>();
        assert_agreement::<AnnotateOptions>();
        assert_agreement::<ClassifyStepOptions>();
    }
}

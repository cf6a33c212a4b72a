//! References with labels, for the commands that take several.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::panel;
use crate::error::{Error, Result};
use crate::input::Source;

/// A reference, after its label.
pub(super) type Labelled = (String, Source);

/// Splits `[LABEL=]REF`. A path that exists is never split.
pub(super) fn labelled(given: &OsStr) -> (String, Source) {
    let bytes = given.as_bytes();
    match bytes
        .iter()
        .position(|&byte| byte == b'=')
        .filter(|&at| !bytes[..at].contains(&b'/') && !Path::new(given).exists())
    {
        Some(at) => (
            String::from_utf8_lossy(&bytes[..at]).into_owned(),
            panel::reference(OsStr::from_bytes(&bytes[at + 1..]).as_ref()),
        ),
        None => {
            let source = panel::reference(given.as_ref());
            (source.label(), source)
        }
    }
}

/// Refuses labels that outputs could not show, or could not tell apart.
pub(super) fn check(references: &[Labelled]) -> Result<()> {
    for (number, (label, source)) in references.iter().enumerate() {
        if label.is_empty() || label == "." || label.contains(char::is_control) {
            return Err(Error::usage(format_args!(
                "{source}: {label:?} cannot be a label; give one with -x LABEL=REF"
            )));
        }
        if references[..number].iter().any(|(earlier, _)| earlier == label) {
            return Err(Error::usage(format_args!(
                "{source}: two references have the label '{label}'; tell them apart with -x LABEL=REF"
            )));
        }
    }
    Ok(())
}

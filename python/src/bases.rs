//! What can be given as a read: anything that has bases, and no path.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyIterator, PyList, PyString, PyTuple};

use crate::results::Read;

/// Letters and dots are allowed in a read, so the name of a file is told by its end.
const SUFFIXES: [&str; 20] = [
    "fa", "fasta", "fna", "ffn", "fas", "fsa", "mfa", "fq", "fastq", "sam", "bam", "ubam", "cram", "txt",
    "gz", "bgz", "zst", "zstd", "bz2", "xz",
];
const USE_READ: &str = "for the reads in a file, pass sufflow.read(path)";

/// Refuses what can be iterated over, but would give letters or the names of columns.
pub(crate) fn iterate<'py>(reads: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyIterator>> {
    let py = reads.py();
    if reads.is_exact_instance_of::<PyList>() {
        return reads.try_iter();
    }
    let advice = if is_path_like(reads)? {
        USE_READ.to_owned()
    } else if reads.hasattr(intern!(py, "columns"))? {
        "of a table, pass the column that has them".to_owned()
    } else if holder_of_bases(reads)?.is_some() {
        format!("put a single one in a list, and {USE_READ}")
    } else {
        return reads.try_iter();
    };
    let kind = reads.get_type().name()?;
    Err(PyTypeError::new_err(format!("reads is an iterable of sequences, not one {kind}; {advice}")))
}

/// Appends the bases of the read with this `number`. They have yet to be [checked](check).
pub(crate) fn append(read: &Bound<'_, PyAny>, number: usize, bases: &mut Vec<u8>) -> PyResult<()> {
    if let Ok(text) = read.cast::<PyString>() {
        bases.extend_from_slice(text.to_str()?.as_bytes());
    } else if let Ok(bytes) = read.cast::<PyBytes>() {
        bases.extend_from_slice(bytes.as_bytes());
    } else if let Ok(own) = read.cast_exact::<Read>() {
        bases.extend_from_slice(own.get().bases());
    } else if let Some(holder) = holder_of_bases(read)? {
        let plain = match holder.is_instance_of::<PyString>() {
            true => Ok(holder),
            false => read.py().get_type::<PyBytes>().call1((holder,)),
        };
        // Biopython has sequences of which only the length is known.
        let plain = plain.map_err(|error| match error.is_instance_of::<PyValueError>(read.py()) {
            true => PyValueError::new_err(format!("read {number}: {}", error.value(read.py()))),
            false => error,
        });
        append(&plain?, number, bases)?;
    } else if is_path_like(read)? {
        return Err(path_as_read(number, read.call_method0("__fspath__")?));
    } else {
        let advice = if read.is_instance_of::<PyTuple>() { "; give mates one after the other" } else { "" };
        return Err(PyTypeError::new_err(format!(
            "read {number} is of type {}, not str, bytes or a record that has a sequence{advice}",
            read.get_type().name()?
        )));
    }
    Ok(())
}

/// A record's qualities as the characters of FASTQ, if it has any.
pub(crate) fn qualities(read: &Bound<'_, PyAny>) -> PyResult<Option<Vec<u8>>> {
    let py = read.py();
    let stored = if let Ok(own) = read.cast_exact::<Read>() {
        return Ok(own.get().quality_characters().map(<[u8]>::to_vec));
    } else if read.is_instance_of::<PyString>() || read.is_instance_of::<PyBytes>() {
        None
    } else if let Some(as_sequenced) = read.getattr_opt(intern!(py, "get_forward_qualities"))? {
        Some(as_sequenced.call0()?)
    } else if let Some(annotations) = read.getattr_opt(intern!(py, "letter_annotations"))? {
        Some(annotations.call_method1("get", ("phred_quality",))?)
    } else if let Some(of_dnaio) = read.getattr_opt(intern!(py, "qualities"))? {
        Some(of_dnaio)
    } else {
        read.getattr_opt(intern!(py, "quality"))?
    };
    let characters = |stored: Bound<'_, PyAny>| match (stored.cast::<PyString>(), stored.cast::<PyBytes>()) {
        (Ok(text), _) => Ok(text.to_str()?.as_bytes().to_vec()),
        (_, Ok(bytes)) => Ok(bytes.as_bytes().to_vec()),
        _ => stored.try_iter()?.map(|number| Ok(number?.extract::<u8>()?.saturating_add(b'!'))).collect(),
    };
    stored.filter(|stored| !stored.is_none()).map(characters).transpose()
}

/// The text that is a record's sequence, or the object itself if it is one.
fn holder_of_bases<'py>(read: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    let py = read.py();
    if read.is_instance_of::<PyString>() {
        return Ok(Some(read.clone()));
    }
    let holder = if let Some(sequence) = read.getattr_opt(intern!(py, "sequence"))? {
        sequence
    } else if let Some(as_sequenced) = read.getattr_opt(intern!(py, "get_forward_sequence"))? {
        // An alignment of pysam's, which the command would also turn back.
        as_sequenced.call0()?
    } else {
        read.getattr_opt(intern!(py, "seq"))?.unwrap_or_else(|| read.clone())
    };
    let is_text = holder.is_instance_of::<PyString>()
        || holder.is_instance_of::<PyBytes>()
        || holder.is_instance_of::<PyByteArray>()
        || holder.hasattr(intern!(py, "__bytes__"))? && !is_path_like(&holder)?;
    Ok(is_text.then_some(holder))
}

fn is_path_like(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    object.hasattr(intern!(object.py(), "__fspath__"))
}

fn path_as_read(number: usize, path: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(format!("read {number} is the path '{path}', not a sequence; {USE_READ}"))
}

/// Refuses a path, and what the command refuses in a sequence. A line break or a digit would otherwise pass for an
/// unknown base.
pub(crate) fn check(read: &[u8], number: usize) -> PyResult<()> {
    let is_allowed = |byte: &u8| byte.is_ascii_alphabetic() | matches!(byte, b'.' | b'-' | b'*');
    // Without an early exit this is compiled to vector instructions.
    let all_allowed = read.iter().fold(true, |all, byte| all & is_allowed(byte));
    // Asking the file system about every read would be slow, and a list of paths has one first.
    if has_suffix_of_file(read) || (number == 0 || !all_allowed) && names_a_file(read) {
        return Err(path_as_read(number, String::from_utf8_lossy(read)));
    }
    if all_allowed {
        return Ok(());
    }
    let offset = read.iter().take_while(|byte| is_allowed(byte)).count();
    let byte = read[offset].escape_ascii();
    let advice = if read.contains(&b'/') { format!("; {USE_READ}") } else { String::new() };
    Err(PyValueError::new_err(format!(
        "read {number}: '{byte}' at offset {offset} is not a base or an IUPAC code{advice}"
    )))
}

fn has_suffix_of_file(read: &[u8]) -> bool {
    let dot = read.iter().rev().take(".fastq".len()).position(|&byte| byte == b'.');
    dot.is_some_and(|len| {
        SUFFIXES.iter().any(|suffix| read[read.len() - len..].eq_ignore_ascii_case(suffix.as_bytes()))
    })
}

/// A file can also be named for a sequence, as for a barcode, so what could be DNA is never taken for one.
fn names_a_file(read: &[u8]) -> bool {
    let is_dna = read.iter().all(|byte| b"ACGTUNRYSWKMBDHVI.-".contains(&byte.to_ascii_uppercase()));
    !is_dna && Path::new(OsStr::from_bytes(read)).exists()
}

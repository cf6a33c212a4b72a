//! Every member of a gzip file, and what may follow the last.

use std::io::{self, BufRead, Read};

use sirocco::Format::Gzip;
use sirocco::inflate::Reader as Member;

use super::damage::invalid;
use crate::util::log::warn;

const MAGIC: &[u8] = &[0x1f, 0x8b];

pub(super) struct GzipReader<R> {
    /// `None` after the last member.
    member: Option<Member<R>>,
    /// For a warning, if one is wanted.
    name: Option<String>,
}

impl<R: BufRead> GzipReader<R> {
    pub(crate) fn new(stream: R, name: Option<&str>) -> Self {
        Self { member: Some(Member::new(Gzip, stream)), name: name.map(str::to_owned) }
    }
}

impl<R: BufRead> Read for GzipReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            if let Some(mut rest) = self.member.take().map(Member::into_inner)
                && another_member(&mut rest, self.name.as_deref())?
            {
                self.member = Some(Member::new(Gzip, rest));
            }
        }
        Ok(0)
    }
}

/// Whether a member comes next. Otherwise only the end of the file may, or zeros up to it.
pub(super) fn another_member(stream: &mut impl BufRead, name: Option<&str>) -> io::Result<bool> {
    match stream.fill_buf()?.first() {
        None => return Ok(false),
        Some(&byte) if byte == MAGIC[0] => return Ok(true),
        Some(_) => {}
    }
    for byte in stream.bytes() {
        if byte? != 0 {
            return Err(invalid(
                "something other than gzip follows the gzip data; files of different kinds may have been joined",
            ));
        }
    }
    if let Some(name) = name {
        warn(format_args!(
            "{name}: zeros follow the gzip data: padding from an archive, or the unwritten rest of a download"
        ));
    }
    Ok(false)
}

//! Noticing a guide that was given with its PAM, and so misses its site.
//!
//! One guide in 16 ends like NGG by chance, so that alone tells nothing. A guide that does and has no exact site
//! is searched again without that end.

use std::sync::Mutex;

use crate::error::Result;
use crate::index::AnyIndex;
use crate::matching::find::{HitFinder, Hits, Pattern, Tolerance, Wanted};
use crate::pipeline::Batch;
use crate::seq::{Alphabet, Queries, iupac_bases};
use crate::util::lock;
use crate::util::log::warn;
use crate::util::quoting::printable;

/// The length of a usual guide. What is shorter has inexact sites in a large genome by chance.
const GUIDE_LEN: usize = 20;

/// A read whose guide has no exact site.
pub(super) struct Miss {
    pub(super) read: usize,
    pub(super) has_inexact_site: bool,
}

pub(super) struct GuideCheck {
    pam: Vec<u8>,
    pam_before: bool,
    /// The number and the name of the first guide that is known to have its PAM.
    first: Mutex<Option<(usize, String)>>,
}

impl GuideCheck {
    pub(super) fn new(pam: &str, pam_before: bool) -> Self {
        Self { pam: pam.into(), pam_before, first: Mutex::default() }
    }

    /// What goes before and after a guide to make the query for its sites.
    pub(super) fn flanks(&self) -> (&[u8], &[u8]) {
        if self.pam_before { (&self.pam, &[]) } else { (&[], &self.pam) }
    }

    /// `batch` has the guides as they were given.
    pub(super) fn inspect(
        &self,
        batch: &Batch<'_>,
        misses: &[Miss],
        index: &AnyIndex,
        tolerance: Tolerance,
    ) -> Result<()> {
        let number = |miss: &Miss| batch.number_in_sample(miss.read / batch.reads.unit_len());
        let known = lock(&self.first).as_ref().map_or(usize::MAX, |first| first.0);
        for miss in misses.iter().take_while(|miss| number(miss) < known) {
            let Some(guide) = self.without_pam(batch.reads.get(miss.read).bases()) else { continue };
            let may_differ = !miss.has_inexact_site && guide.len() >= GUIDE_LEN;
            let max_distance = if may_differ { tolerance.max_distance } else { 0 };
            if self.has_site(guide, index, Tolerance { max_distance, ..tolerance })? {
                let found = (number(miss), printable(&batch.name(miss.read).concat()));
                let mut first = lock(&self.first);
                *first = first.take().into_iter().chain([found]).min();
                break;
            }
        }
        Ok(())
    }

    /// The rest of a guide whose end could be the PAM, in bases or in codes.
    fn without_pam<'a>(&self, guide: &'a [u8]) -> Option<&'a [u8]> {
        let rest_len = guide.len().checked_sub(self.pam.len())?;
        let (end, rest) = match self.pam_before {
            true => guide.split_at(self.pam.len()),
            false => (&guide[rest_len..], &guide[..rest_len]),
        };
        let fits = |(&base, &code): (&u8, &u8)| iupac_bases(base) & iupac_bases(code) != 0;
        end.iter().zip(&self.pam).all(fits).then_some(rest)
    }

    fn has_site(&self, guide: &[u8], index: &AnyIndex, tolerance: Tolerance) -> Result<bool> {
        let (before, after) = self.flanks();
        let (query, mut has_site) = ([before, guide, after].concat(), false);
        let emit = |_, _: &[Pattern<'_>], hits: &mut Hits| {
            has_site = hits.sorted()?.next().is_some();
            Ok(())
        };
        let mut finder = HitFinder::new(index, tolerance).wanting(Wanted::First(1));
        finder.search(&Queries::of(Alphabet::Dna, [&query[..]]), |_| &query, emit)?;
        Ok(has_site)
    }

    /// `reads` names the guides' files.
    pub(super) fn conclude(&self, reads: &str) {
        if let Some((_, guide)) = &*lock(&self.first) {
            let end = if self.pam_before { "first" } else { "last" };
            warn(format_args!(
                "{reads}: guide {guide} seems to include its PAM, and perhaps others do: it finds its site only \
                 without its {end} {} bases; give guides without their PAM",
                self.pam.len()
            ));
        }
    }
}

//! A stack of any height in bounded memory: a homopolymer nests as many repeats as it has bases.

use std::fs::File;
use std::os::unix::fs::FileExt;

use bytemuck::Pod;

use crate::error::{Error, Result};
use crate::util::sizes::Sizes;

/// A stack whose lower pages lie in a temporary file.
pub(super) struct SpillStack<T> {
    /// The items of a page.
    page_len: usize,
    /// Up to two pages. It is empty only when the whole stack is.
    top: Vec<T>,
    /// The items in the file.
    stored: usize,
    file: Option<File>,
    /// The page that was last read by [`get`](Self::get), and its number.
    page: Vec<T>,
    page_number: Option<usize>,
}

impl<T: Pod> SpillStack<T> {
    pub(super) fn new(sizes: &Sizes) -> Self {
        Self {
            page_len: sizes.stack_page_bytes.div_ceil(size_of::<T>()),
            top: Vec::new(),
            stored: 0,
            file: None,
            page: Vec::new(),
            page_number: None,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.stored + self.top.len()
    }

    #[inline]
    pub(super) fn last(&mut self) -> Option<&mut T> {
        self.top.last_mut()
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.top.clear();
        (self.stored, self.page_number) = (0, None);
    }

    #[inline]
    pub(super) fn push(&mut self, item: T) -> Result<()> {
        if self.top.len() == 2 * self.page_len {
            self.store()?;
        }
        self.top.push(item);
        Ok(())
    }

    /// Takes the top item off if it is `wanted`.
    #[inline]
    pub(super) fn pop_if(&mut self, wanted: impl FnOnce(&T) -> bool) -> Result<Option<T>> {
        let item = self.top.pop_if(|item| wanted(item));
        if self.top.is_empty() && self.stored > 0 {
            self.stored -= self.page_len;
            self.load(self.stored / self.page_len)?;
            self.top.append(&mut self.page);
            self.page_number = None;
        }
        Ok(item)
    }

    /// The item at a height below [`len`](Self::len).
    #[inline]
    pub(super) fn get(&mut self, height: usize) -> Result<T> {
        if height >= self.stored {
            return Ok(self.top[height - self.stored]);
        }
        self.load(height / self.page_len)?;
        Ok(self.page[height % self.page_len])
    }

    #[cold]
    fn store(&mut self) -> Result<()> {
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok).map_err(Error::scratch)?;
        let (page, offset) = (bytemuck::cast_slice(&self.top[..self.page_len]), self.stored * size_of::<T>());
        self.file.insert(file).write_all_at(page, offset as u64).map_err(Error::scratch)?;
        self.top.drain(..self.page_len);
        self.stored += self.page_len;
        Ok(())
    }

    fn load(&mut self, number: usize) -> Result<()> {
        if let Some(file) = self.file.as_ref().filter(|_| self.page_number != Some(number)) {
            self.page.resize(self.page_len, T::zeroed());
            let offset = (number * self.page_len * size_of::<T>()) as u64;
            file.read_exact_at(bytemuck::cast_slice_mut(&mut self.page), offset).map_err(Error::scratch)?;
            self.page_number = Some(number);
        }
        Ok(())
    }
}

//! One batch's turn in every output.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use crossbeam::channel::Sender;

use super::sink::OutputChunk;
use crate::error::Result;
use crate::util::budget::Permit;
use crate::util::first_error::FirstError;

/// A batch passes its output on once it holds this much.
const SPILL_AT: usize = 1 << 20;
/// Shorter stretches of input are copied: that is cheaper than writing them one by one.
const SHARE_FROM: usize = 2 << 10;

/// One of a run's outputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct OutputId(pub(crate) usize);

/// Where an output is written.
#[derive(Clone, Copy)]
pub(super) struct Route {
    pub(super) sink: usize,
    /// Its number there.
    pub(super) number: usize,
    pub(super) is_compressed: bool,
}

/// Collects one batch's output. It is written after that of every earlier batch, and only if
/// [`finish`](Self::finish) is called.
pub(crate) struct BatchWriter {
    slots: Vec<OutputBuffer>,
    /// Its turn in each sink.
    turns: Vec<Sender<OutputChunk>>,
    first_error: FirstError,
    input: Option<Arc<Permit>>,
}

/// Output in order: `portions`, then `buffer`, then `shared`.
struct OutputBuffer {
    portions: Vec<Bytes>,
    buffer: Vec<u8>,
    shared: Option<(Bytes, Range<usize>)>,
    route: Route,
}

impl BatchWriter {
    pub(super) fn new(routes: &[Route], turns: Vec<Sender<OutputChunk>>, first_error: &FirstError) -> Self {
        let slot = |&route| OutputBuffer { portions: Vec::new(), buffer: Vec::new(), shared: None, route };
        Self {
            slots: routes.iter().map(slot).collect(),
            turns,
            first_error: first_error.clone(),
            input: None,
        }
    }

    /// Keeps the batch's input counted as in flight until its output is written.
    pub(crate) fn holding(self, input: Permit) -> Self {
        Self { input: Some(Arc::new(input)), ..self }
    }

    /// Where to append. Whoever may append without bound calls [`spill`](Self::spill) as they go.
    #[inline]
    pub(crate) fn buffer(&mut self, output: OutputId) -> &mut Vec<u8> {
        let slot = &mut self.slots[output.0];
        if slot.shared.is_some() {
            slot.settle();
        }
        &mut slot.buffer
    }

    /// Appends a stretch of a block of input. Stretches that touch are joined, and are not copied.
    #[inline]
    pub(crate) fn append_shared(&mut self, output: OutputId, block: &Bytes, stretch: Range<usize>) {
        let slot = &mut self.slots[output.0];
        match &mut slot.shared {
            Some((held, range))
                if held.as_ptr() == block.as_ptr()
                    && held.len() == block.len()
                    && range.end == stretch.start =>
            {
                range.end = stretch.end
            }
            _ => {
                slot.settle();
                slot.shared = Some((block.clone(), stretch));
            }
        }
    }

    /// Passes the output on if there is much of it, which waits for this batch's turn.
    #[inline]
    pub(crate) fn spill(&mut self) -> Result<()> {
        match self.slots.iter().any(|slot| slot.buffer.len() >= SPILL_AT) {
            true => self.send(false),
            false => Ok(()),
        }
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.send(true)
    }

    fn send(&mut self, last: bool) -> Result<()> {
        let mut texts = vec![Vec::new(); self.turns.len()];
        for slot in &mut self.slots {
            slot.settle();
            slot.seal();
            if !slot.portions.is_empty() {
                texts[slot.route.sink].push((slot.route.number, std::mem::take(&mut slot.portions)));
            }
        }
        self.turns.iter().zip(texts).try_for_each(|(turn, texts)| {
            self.first_error.send(turn, OutputChunk { texts, last, _input: self.input.clone() })
        })
    }
}

impl OutputBuffer {
    fn settle(&mut self) {
        let Some((block, range)) = self.shared.take() else { return };
        // What waits to be compressed outlives its batch, so it must not keep a much larger block in memory.
        if range.len() < SHARE_FROM || (self.route.is_compressed && range.len() < block.len() / 2) {
            return self.buffer.extend_from_slice(&block[range]);
        }
        self.seal();
        self.portions.push(block.slice(range));
    }

    fn seal(&mut self) {
        if !self.buffer.is_empty() {
            self.portions.push(std::mem::take(&mut self.buffer).into());
        }
    }
}

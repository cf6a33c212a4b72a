//! `screen`: which reads match which references.

mod options;
mod tally;

use std::sync::{Arc, Mutex, PoisonError};

pub(crate) use options::ScreenOptions;
use tally::Tally;

use crate::error::Result;
use crate::index::AnyIndex;
use crate::matching::screen::{Cover, Rule, Screener};
use crate::output::summary::Summary;
use crate::output::{Outlet, Place, Port, Row, multiqc, reads, report};
use crate::pipeline::{Batch, Conclusion, Step, Totals, Worker};

struct Screen {
    rule: Rule,
    indexes: Vec<Arc<AnyIndex>>,
    /// The number of the sample's own genome.
    keep: Option<usize>,
    /// Whether an output needs more than each read's verdicts.
    detailed: bool,
    ports: Ports,
    /// With everything but the counts filled in.
    blank: Summary,
    tally: Mutex<Tally>,
}

struct Ports {
    /// For each mate.
    clean: Option<[Port; 2]>,
    matched: Option<[Port; 2]>,
    calls: Option<Port>,
    summary: Option<Port>,
    report: Option<Port>,
    multiqc: Vec<Port>,
    table: Option<Port>,
}

/// What was decided about a read or a pair.
#[derive(Clone, Copy)]
struct Call {
    /// The reference that covers most; the first, on a tie.
    best: usize,
    clean: bool,
}

impl Screen {
    fn call(&self, covers: &[Cover]) -> Call {
        // Where work stopped at the verdict, a reference that matches may show no cover.
        let rank = |cover: &Cover| (cover.matches, cover.covered);
        let best = (1..covers.len())
            .fold(0, |best, next| if rank(&covers[next]) > rank(&covers[best]) { next } else { best });
        let kept = self.keep.is_some_and(|own| covers[own].covered >= covers[best].covered);
        Call { best, clean: kept || !covers[best].matches }
    }

    fn write_call(&self, buffer: &mut Vec<u8>, name: &[u8], len: usize, call: Call, cover: &Cover) {
        let label = if call.clean { "." } else { &self.blank.references[call.best].label };
        let place = cover.longest.map(|exact| {
            Place::new(self.indexes[call.best].catalog(), exact.position, exact.len, exact.strand)
        });
        let row = Row::new(buffer)
            .text(name)
            .number(len)
            .text(label)
            .number(cover.covered)
            .number(cover.longest.map_or(0, |exact| exact.len));
        Place::columns(place, row).end();
    }
}

impl Step for Screen {
    fn begin(&self, out: &mut Outlet) -> Result<()> {
        if let Some(port) = self.ports.calls {
            Row::header(out.buffer(port), "query length call covered longest target start strand");
        }
        Ok(())
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        let screeners =
            self.indexes.iter().map(|index| (Screener::new(index, self.rule, !self.detailed), Vec::new()));
        Box::new(ScreenWorker { step: self, screeners: screeners.collect() })
    }

    fn conclude(&self, totals: &Totals, out: &mut Outlet) -> Result<Conclusion> {
        let mut summary = Summary { bases: totals.letters, ..self.blank.clone() };
        self.tally.lock().unwrap_or_else(PoisonError::into_inner).fill_in(&mut summary, &self.indexes);
        let Ports { summary: json, report: page, table, .. } = self.ports;
        let texts = [
            json.map(|port| (port, summary.json())),
            page.map(|port| (port, report::html(&summary))),
            table.map(|port| (port, summary.table())),
        ];
        for (port, text) in texts
            .into_iter()
            .flatten()
            .chain(self.ports.multiqc.iter().copied().zip(multiqc::files(&summary)))
        {
            out.buffer(port).extend_from_slice(text.as_bytes());
        }
        Ok(Conclusion {
            counts: vec![("matched", summary.matched), ("clean", summary.clean)],
            limit_passed: summary.limit_passed(),
        })
    }
}

struct ScreenWorker<'a> {
    step: &'a Screen,
    /// For each reference, its screener and its covers of the batch.
    screeners: Vec<(Screener<'a>, Vec<Cover>)>,
}

impl Worker for ScreenWorker<'_> {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut Outlet) -> Result<()> {
        let step = self.step;
        for (screener, covers) in &mut self.screeners {
            screener.screen(batch.queries, batch.reads.unit_len(), covers);
        }
        let (mut tally, mut covers) = (Tally::new(step.indexes.len()), Vec::new());
        for (unit, members) in batch.reads.units().enumerate() {
            covers.clear();
            covers.extend(self.screeners.iter().map(|(_, covers)| covers[unit]));
            let call = step.call(&covers);
            tally.count(&covers, call, step.detailed.then_some(&step.indexes));
            batch.clean.push(call.clean);
            if let Some(port) = step.ports.calls {
                let len = members.clone().map(|read| batch.queries.span(read).len()).sum();
                step.write_call(
                    out.buffer(port),
                    batch.reads.unit_name(members.start),
                    len,
                    call,
                    &covers[call.best],
                );
            }
            for (port, read) in if call.clean { step.ports.clean } else { step.ports.matched }
                .into_iter()
                .flatten()
                .zip(members)
            {
                reads::write(out, port, batch.reads.get(read))?;
            }
        }
        step.tally.lock().unwrap_or_else(PoisonError::into_inner).add(tally);
        Ok(())
    }
}

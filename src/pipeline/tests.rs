use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::*;
use crate::error::{Error, ErrorKind, Result};
use crate::input::{Layout, ReadSet, Sample, Source};
use crate::output::{BatchWriter, Destination, OutputId, Outputs};
use crate::seq::Alphabet;

const BATCHES: usize = 60;

/// Floods its output, so that other workers wait for their turns, and fails at one batch.
struct Failing {
    output: OutputId,
    fail: fn() -> Result<()>,
    batches: &'static AtomicUsize,
}

impl Step for Failing {
    fn begin(&self, _: &mut BatchWriter) -> Result<()> {
        Ok(())
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(self)
    }

    fn conclude(&self, _: &Totals, _: &mut BatchWriter) -> Result<Conclusion> {
        Ok(Conclusion::default())
    }
}

impl Worker for &Failing {
    fn process(&mut self, _: &mut Batch<'_>, out: &mut BatchWriter) -> Result<()> {
        if self.batches.fetch_add(1, Relaxed) == 1 {
            (self.fail)()?;
        }
        (0..4).try_for_each(|_| {
            out.buffer(self.output).resize(1 << 20, b'x');
            out.spill()
        })
    }
}

/// The error of a run whose step fails so, which must stop early and leave no file.
fn error_of(fail: fn() -> Result<()>, output: &str) -> Error {
    let folder = tempfile::tempdir().unwrap();
    let bytes = b"@r\nACGT\n+\nIIII\n".repeat(BATCHES << 14).into();
    let lane = Layout::Single(Source::Memory { name: "reads", bytes });
    let reads = ReadSet::new(Sample::new("reads", lane), Alphabet::Dna);
    let resources = Resources::detect(Some(3), None, true);
    let mut outputs = Outputs::new(&[], resources.compressing()).unwrap();
    let output_id = outputs.open(&Destination::new(folder.path().join(output))).unwrap();
    let batches: &AtomicUsize = Box::leak(Box::default());
    let mut stages = [Stage {
        step: Box::new(Failing { output: output_id, fail, batches }),
        clean_only: false,
        renamed_as: None,
    }];
    let error = stream(
        &reads,
        &mut stages,
        &outputs,
        &Allotment::new(&resources, []),
        crate::util::progress::Reporter::SILENT.start("", None),
    )
    .unwrap_err();
    assert!(outputs.commit().is_err());
    assert!(batches.load(Relaxed) < BATCHES / 2);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    error
}

#[test]
fn an_error_in_one_worker_ends_the_run_and_is_the_one_reported() {
    for output in ["out", "out.gz"] {
        assert_eq!(error_of(|| Err(Error::input("the first fault")), output).to_string(), "the first fault");
    }
}

#[test]
fn a_panic_in_one_worker_or_in_its_pool_ends_the_run() {
    assert_eq!(error_of(|| panic!("injected"), "out").kind(), ErrorKind::Internal);
    let in_the_pool = || rayon::join(|| Ok(()), || panic!("injected")).0;
    assert_eq!(error_of(in_the_pool, "out.zst").kind(), ErrorKind::Internal);
}

#[test]
fn a_panic_on_a_detached_thread_wakes_whoever_waits() {
    let outputs = Outputs::new(&[], Default::default()).unwrap();
    outputs.first_error().detach(|| panic!("injected")).unwrap();
    let (_open, never) = crossbeam::channel::bounded::<()>(1);
    assert!(outputs.first_error().receive(&never).unwrap_err().to_string().contains("panicked"));
}

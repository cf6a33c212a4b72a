//! `find`, which can take patterns in place of reads.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

use clap::Args;

use super::Status;
use super::stream::Streaming;
use crate::error::Result;
use crate::input::{Layout, Sample};
use crate::pipeline::Resources;
use crate::steps::FindStepOptions;

#[derive(Debug, Args)]
pub(super) struct FindArgs {
    /// A query in place of READS, named by itself; IUPAC codes stand for their bases, and I for any. Can be repeated
    #[arg(short, long, value_name = "PATTERN", conflicts_with = "reads", required_unless_present = "reads")]
    pattern: Vec<OsString>,
    #[command(flatten)]
    streaming: Streaming<FindStepOptions>,
}

impl FindArgs {
    pub(super) fn run(mut self, resources: &Resources) -> Result<Status> {
        if self.pattern.is_empty() {
            return self.streaming.run("find", resources);
        }
        self.streaming.options.iupac = true;
        let patterns = Layout::Patterns(self.pattern.into_iter().map(OsString::into_vec).collect());
        self.streaming.run_on(Sample::new("patterns", patterns), "find", resources)
    }
}

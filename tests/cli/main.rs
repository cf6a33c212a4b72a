//! The `sufflow` command as users run it, with the faults that they meet.

#[cfg(target_os = "linux")]
mod analysis_memory;
mod annotate;
mod bam;
mod bam_headers;
mod bam_input;
mod bam_output;
mod bam_tags;
mod building;
mod classify;
mod community;
mod compact;
mod compression;
mod curation;
mod cuts;
mod damage;
mod database;
mod find;
mod foreign;
#[cfg(target_os = "linux")]
mod limits;
mod matches;
mod mates;
#[cfg(target_os = "linux")]
mod memory;
mod mix_ups;
mod outputs;
mod panel;
mod pipes;
mod plot;
mod renaming;
mod resources;
mod sam;
mod samples;
mod screen;
mod sensitive;
mod sequences;
mod signals;
mod site;
mod sites;
mod sorting;
mod text;
mod trim;
mod untested;
#[cfg(target_os = "linux")]
mod usage;

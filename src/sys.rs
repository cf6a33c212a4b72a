//! The processor and the operating system. All `unsafe` code of the crate is in here.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2;
#[cfg(target_arch = "x86_64")]
pub(crate) mod avx512;
pub(crate) mod cpu;
pub(crate) mod file;
#[cfg(feature = "isal")]
pub(crate) mod isal;
pub(crate) mod lanes;
pub(crate) mod memory;
pub(crate) mod signal;

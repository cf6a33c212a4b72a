//! Where results go, and in what form: ordered, compressed, atomic sinks, and a file for each format.

mod compress;
mod destination;
mod outlet;
mod outputs;
mod place;
mod row;
mod sink;

pub(crate) use destination::Destination;
pub(crate) use outlet::{Outlet, Port};
pub(crate) use outputs::Outputs;
pub(crate) use place::{PafQuery, Place};
pub(crate) use row::{Row, push_number};

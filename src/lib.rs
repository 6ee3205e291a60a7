//! Live earthquake relocation, regional P first-motion patterns and stress axes.
//!
//! The product is the `firstmotion` program. The library offers its entry point, and in [`proto`] a gRPC client.

mod associate;
#[cfg(feature = "benchmarks")]
#[doc(hidden)]
pub mod benchmarks;
mod calibrate;
mod cli;
mod config;
mod engine;
mod evaluate;
mod focal;
mod formats;
mod locate;
mod network;
mod plot;
mod present;
pub mod proto;
mod service;
mod simd;
mod simulate;
mod store;
mod stress;
#[cfg(test)]
mod testing;
mod travel;
mod watch;

pub use cli::run;

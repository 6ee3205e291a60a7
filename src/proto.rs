//! The gRPC messages, client and server, generated from `proto/`.

/// Package `firstmotion.v1`.
#[allow(clippy::all, reason = "generated")]
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/firstmotion.v1.rs"));
    include!(concat!(env!("OUT_DIR"), "/firstmotion.v1.serde.rs"));
}

pub(crate) const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

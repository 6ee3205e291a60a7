//! Generates the gRPC code and its JSON mapping from `proto/`, with no protoc, and lists the dashboard's files.

use std::path::PathBuf;

use prost::Message;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

fn files_in(folder: &str) -> Outcome<Vec<PathBuf>> {
    println!("cargo:rerun-if-changed={folder}");
    let mut files = std::fs::read_dir(folder)?.map(|file| Ok(file?.path())).collect::<Outcome<Vec<_>>>()?;
    files.sort();
    Ok(files)
}

fn main() -> Outcome<()> {
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    let asset = |path: &PathBuf| {
        format!(
            "({:?}, include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {path:?}))),",
            path.file_name().unwrap_or_default()
        )
    };
    let assets: String = files_in("src/service/dashboard/assets")?.iter().map(asset).collect();
    std::fs::write(out.join("assets.rs"), format!("&[{assets}]"))?;

    let descriptors = protox::compile(files_in("proto/firstmotion/v1")?, ["proto"])?;
    let encoded = descriptors.encode_to_vec();
    std::fs::write(out.join("descriptors.bin"), &encoded)?;

    tonic_prost_build::configure()
        .compile_well_known_types(true)
        .extern_path(".google.protobuf", "::pbjson_types")
        .compile_fds(descriptors)?;
    pbjson_build::Builder::new()
        .register_descriptors(&encoded)?
        .preserve_proto_field_names()
        .emit_fields()
        .exclude([".firstmotion.v1.Pick", ".firstmotion.v1.EventFacts", ".firstmotion.v1.SubmitPicksRequest"])
        .build(&[".firstmotion"])?;
    Ok(())
}

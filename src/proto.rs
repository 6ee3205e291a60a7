//! The gRPC messages, client and server, generated from `proto/`.

/// Package `firstmotion.v1`.
#[allow(clippy::all, reason = "generated")]
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/firstmotion.v1.rs"));
    include!(concat!(env!("OUT_DIR"), "/firstmotion.v1.serde.rs"));
}

pub(crate) const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use pbjson_types::{DescriptorProto, EnumDescriptorProto, FileDescriptorSet};
    use prost::Message;

    fn enum_lines(scope: &str, all: &[EnumDescriptorProto], lines: &mut BTreeSet<String>) {
        for own in all {
            lines.extend(
                own.value.iter().map(|value| format!("{scope}.{} {} {}", own.name(), value.number(), value.name())),
            );
        }
    }

    fn message_lines(scope: &str, all: &[DescriptorProto], lines: &mut BTreeSet<String>) {
        for message in all {
            let name = format!("{scope}.{}", message.name());
            for field in &message.field {
                let kind = field.type_name.clone().unwrap_or(field.r#type().as_str_name().into());
                let group = field.oneof_index.map_or("", |index| message.oneof_decl[index as usize].name());
                lines.insert(
                    format!(
                        "{name} {} {} {} {kind} {group}",
                        field.number(),
                        field.name(),
                        field.label().as_str_name()
                    )
                    .trim_end()
                    .into(),
                );
            }
            message_lines(&name, &message.nested_type, lines);
            enum_lines(&name, &message.enum_type, lines);
        }
    }

    /// A line for each thing that a compiled client relies on.
    fn surface() -> BTreeSet<String> {
        let mut lines = BTreeSet::new();
        for file in FileDescriptorSet::decode(super::DESCRIPTORS)
            .unwrap()
            .file
            .iter()
            .filter(|file| file.package() == "firstmotion.v1")
        {
            message_lines("v1", &file.message_type, &mut lines);
            enum_lines("v1", &file.enum_type, &mut lines);
            for (service, call) in
                file.service.iter().flat_map(|service| service.method.iter().map(move |call| (service, call)))
            {
                let streams = [call.client_streaming(), call.server_streaming()];
                lines.insert(format!(
                    "v1.{}/{} {} {} {streams:?}",
                    service.name(),
                    call.name(),
                    call.input_type(),
                    call.output_type()
                ));
            }
        }
        lines.into_iter().map(|line| line.replace(".firstmotion.v1.", "")).collect()
    }

    #[test]
    fn no_change_to_the_protos_breaks_an_existing_client() {
        let released = std::fs::read_to_string(crate::testing::fixture("api-v1.txt")).unwrap();
        let (released, present) = (released.lines().map(String::from).collect::<BTreeSet<_>>(), surface());
        let listed = |a: &BTreeSet<String>, b| a.difference(b).map(|line| format!("\n{line}")).collect::<String>();
        assert!(
            released.is_subset(&present),
            "clients rely on these, which have changed or gone:{}",
            listed(&released, &present)
        );
        assert!(
            present.is_subset(&released),
            "these are new, and safe to add to api-v1.txt:{}",
            listed(&present, &released)
        );
    }
}

//! Against a broker in a process of its own.

use std::process::Command;

use crate::support::*;

pub fn brokers() -> String {
    required("FIRSTMOTION_TEST_BROKERS").display().to_string()
}

/// A name that no earlier run has used.
pub fn unique(name: &str) -> String {
    format!("{name}-{}", std::time::UNIX_EPOCH.elapsed().unwrap().as_nanos())
}

pub fn kafka_section(topic: &str) -> String {
    format!("[events]\nsettle_s = 2\n[kafka]\nbrokers = '{}'\ntopics = ['{topic}']\ngroup = '{topic}'\n", brokers())
}

pub fn python() -> Command {
    Command::new(required("FIRSTMOTION_TEST_PYTHON"))
}

#[test]
#[ignore = "needs a broker, Python and real picks"]
fn send_then_serve_reaches_the_replays_regions_and_a_python_client_follows() {
    let (site, picks) = (Site::real("mendocino"), real("mendocino", "picks.csv"));
    let settings = site.settings(&kafka_section(&unique("mendocino")).replace("settle_s = 2", "settle_s = 20"));
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let protos = std::fs::read_dir(root.join("proto/firstmotion/v1")).unwrap().map(|file| file.unwrap().path());
    let outputs = ["python", "grpc_python"].map(|kind| format!("--{kind}_out={}", site.path("").display()));
    assert!(
        python()
            .args(["-m", "grpc_tools.protoc", "-I"])
            .arg(root.join("proto"))
            .args(outputs)
            .args(protos)
            .status()
            .unwrap()
            .success()
    );

    succeed(&[&"send", &"--config", &settings, &picks]);
    let mut daemon = Daemon::serve(&settings);
    let mut client = Process::spawn(
        python().env("PYTHONPATH", site.path("")).arg(root.join("docs/examples/subscribe.py")).arg(&daemon.address),
    );
    let replay = site.replay("", &picks);
    daemon.wait_for_regions_of(&replay);
    for region in rows(replay.join("regions.csv")) {
        client.wait_for(&format!(
            "{}: {} events, {} polarities",
            region["region"], region["events"], region["polarities"]
        ));
    }
    daemon.stop();
    assert_eq!(client.exit_code(), Some(0), "{}", client.log());
    assert!(client.log().lines().count() > 8);
}

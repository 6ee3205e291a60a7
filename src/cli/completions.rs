use std::io::Write;

use clap::CommandFactory;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firstmotion completions bash > ~/.local/share/bash-completion/completions/firstmotion"
)]
pub struct Args {
    shell: clap_complete::Shell,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    // Written to a closed pipe directly, it would panic.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), env!("CARGO_PKG_NAME"), &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}

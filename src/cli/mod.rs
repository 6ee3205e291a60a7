//! The command line: one file for each subcommand.

mod alerts;
mod backup;
mod calibrate;
mod check;
mod client;
mod completions;
mod demo;
mod evaluate;
mod init;
mod inputs;
mod model;
mod offline;
mod plot;
mod replay;
mod send;
mod serve;
mod time_stages;
mod travel_time;
mod watch;

use std::io::IsTerminal;
use std::path::Path;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use crate::config::{Config, ConfigError};

/// Relocates earthquakes from streams of picks, and publishes each region's pressure and tension axes.
#[derive(Parser)]
#[command(
    version,
    after_help = "Examples:
  firstmotion demo                                  # needs no files and no broker
  firstmotion init --stations stations.xml          # writes firstmotion.toml
  firstmotion serve --config firstmotion.toml

Exit codes: 0 on success, 2 for bad arguments or settings, and 1 for any other failure."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The form of log lines on standard error; FIRSTMOTION_LOG sets the level
    #[arg(long, global = true, env = "FIRSTMOTION_LOG_FORMAT", default_value = "text", help_heading = "Logging")]
    log_format: LogFormat,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

#[derive(Subcommand)]
enum Command {
    /// Run the daemon on a simulated network
    Demo(demo::Args),
    /// Write settings for your own stations, model and picks
    Init(init::Args),
    /// Run the daemon
    Serve(serve::Args),
    /// Run the engine over files of picks, and write CSV files
    Replay(replay::Args),
    /// Publish files of picks to Kafka, or to the daemon if no broker is configured
    Send(send::Args),
    /// Print a running daemon's updates and alerts
    Watch(watch::Args),
    /// List or acknowledge a running daemon's alerts, or send a test alert
    #[command(subcommand)]
    Alerts(alerts::Command),
    /// List a running daemon's model versions, load a new one, or go back
    #[command(subcommand)]
    Model(model::Command),
    /// Fit station and distance corrections to files of picks
    Calibrate(calibrate::Args),
    /// Copy the store into one file, whether the daemon is running or not
    Backup(backup::BackupArgs),
    /// Make a backup the store; the daemon must be stopped
    Restore(backup::RestoreArgs),
    /// Report every problem in the settings, stations and model
    Check(check::Args),
    /// Measure false alarms and delays of the alerts, on simulated networks or on your own picks
    Evaluate(evaluate::Args),
    /// Draw a figure as SVG, from a running daemon or from files of picks
    Plot(plot::Args),
    /// Look up a first arrival's time and take-off angle
    TravelTime(travel_time::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
    #[command(hide = true)]
    TimeStages(time_stages::Args),
}

/// Runs the `firstmotion` program on this process's arguments.
///
/// The exit code is 0 on success, 2 for bad arguments or settings, and 1 for any other failure.
pub fn run() -> ExitCode {
    let cli = Cli::parse();
    start_logging(&cli);
    // A program that embeds this one may have chosen already.
    let _ = crate::config::cryptography().install_default();
    let outcome = match cli.command {
        Command::Demo(args) => block_on(demo::run(args)),
        Command::Init(args) => init::run(&args),
        Command::Completions(args) => completions::run(&args),
        Command::Serve(args) => block_on(serve::run(args)),
        Command::Replay(args) => replay::run(&args),
        Command::Send(args) => block_on(send::run(args)),
        Command::Watch(args) => block_on(watch::run(args)),
        Command::Alerts(command) => block_on(alerts::run(command)),
        Command::Backup(args) => block_on(backup::backup(args)),
        Command::Restore(args) => backup::restore(&args),
        Command::Model(command) => block_on(model::run(command)),
        Command::Calibrate(args) => calibrate::run(&args),
        Command::Plot(args) => block_on(plot::run(args)),
        Command::Check(args) => check::run(&args),
        Command::Evaluate(args) => evaluate::run(&args),
        Command::TimeStages(args) => time_stages::run(&args),
        Command::TravelTime(args) => travel_time::run(&args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // As when the output is piped into `head`.
        Err(error)
            if error.downcast_ref::<std::io::Error>().is_some_and(|io| io.kind() == std::io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            match cli.log_format {
                LogFormat::Text => eprintln!("error: {error:#}"),
                LogFormat::Json => tracing::error!("{error:#}"),
            }
            ExitCode::from(if error.is::<ConfigError>() { 2 } else { 1 })
        }
    }
}

fn start_logging(cli: &Cli) {
    // The demo prints its alerts itself.
    let usual = format!(
        "info,librdkafka=off,rdkafka=off{}",
        if matches!(cli.command, Command::Demo(_)) { ",alerts=off" } else { "" }
    );
    let filter = EnvFilter::new(format!("{usual},{}", std::env::var("FIRSTMOTION_LOG").unwrap_or_default()));
    let logger = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).with_target(false);
    match cli.log_format {
        LogFormat::Text => logger.with_ansi(std::io::stderr().is_terminal()).init(),
        LogFormat::Json => logger.json().flatten_event(true).init(),
    }
}

fn block_on(command: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(command);
    runtime.shutdown_background();
    outcome
}

/// Loads the settings, and says which rows of their files were left out.
fn load(path: &Path) -> Result<Config, ConfigError> {
    Config::load(path).inspect(Config::log_warnings)
}

/// `println!`, but a closed pipe is an error and not a panic.
macro_rules! say {
    ($($text:tt)*) => {{
        use std::io::Write;
        writeln!(std::io::stdout(), $($text)*)
    }};
}
use say;

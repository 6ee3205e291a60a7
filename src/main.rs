fn main() -> std::process::ExitCode {
    firstmotion::run()
}

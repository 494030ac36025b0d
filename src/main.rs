//! The `sensorctl` command.

fn main() -> std::process::ExitCode {
    sensorctl::run_command_line()
}

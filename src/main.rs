//! The `sufflow` command.

fn main() -> std::process::ExitCode {
    sufflow::run_command_line()
}

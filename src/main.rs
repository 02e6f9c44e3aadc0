//! The `rolegraph` command.

fn main() -> std::process::ExitCode {
    rolegraph::cli::main()
}

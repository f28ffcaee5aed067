fn main() -> std::process::ExitCode {
    mobridge::main()
}

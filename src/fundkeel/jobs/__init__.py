"""One module per command: `run(options, workspace)` reads its files, calls the library and returns a result."""

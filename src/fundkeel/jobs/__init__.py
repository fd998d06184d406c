"""One module per command: `run(options, workspace)` reads files, calls the library and returns a result."""

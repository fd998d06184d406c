"""One module per command: `view(result, options)` says what the report shows of its result."""

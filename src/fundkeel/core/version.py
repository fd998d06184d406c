"""The release, and the version of what users store: review files, JSON results and checkpoints."""

VERSION = "0.1.0"
FORMAT = 1

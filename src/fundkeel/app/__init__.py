"""The command line, the review and the demo."""

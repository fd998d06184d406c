"""What every floor shares. Import from its modules: this file stays empty so that `--help` starts fast."""

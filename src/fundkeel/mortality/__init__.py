"""Life tables and annuities."""

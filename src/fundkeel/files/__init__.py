"""Files as users save them, turned into labelled tables."""

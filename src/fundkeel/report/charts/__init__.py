"""What to draw for each library result, one module per package of the library."""

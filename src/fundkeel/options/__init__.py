"""What each command takes, and the review file. Imports no numerical library."""

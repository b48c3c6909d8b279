"""Private. A compiled model for people to read, and as a file for other solvers."""

"""Private. One file a solver, each declaring what it accepts. Nothing here knows about levels."""

"""Private. Loops over solves, and the choice that "auto" makes."""

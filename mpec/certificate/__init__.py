"""Private. Check a point against the levels themselves, and repair one that fails."""

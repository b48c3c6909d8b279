"""Private. What users write; its public names are imported from `mpec`."""

"""Private. From a model to its standard form, and from there to one level with complementarity pairs."""

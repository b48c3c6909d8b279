"""Private. One file a treatment of complementarity pairs or of products."""

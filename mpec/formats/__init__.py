"""Private. Readers and writers of files."""

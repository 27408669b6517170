"""Making, changing and removing the judgements of a study in its own files."""

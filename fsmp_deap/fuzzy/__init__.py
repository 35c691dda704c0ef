"""L-R fuzzy numbers and the paper's extended expected intervals."""

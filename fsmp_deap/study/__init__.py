"""Studies: from a config to stored runs, and from those to frames and a report."""

"""Encodings, toolboxes, algorithms and `solve`."""

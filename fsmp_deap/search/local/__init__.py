"""Compiled local search: what the toolboxes register as `improve`."""

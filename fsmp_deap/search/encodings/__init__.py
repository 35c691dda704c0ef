"""Genomes, their operators, and how each becomes a plan."""

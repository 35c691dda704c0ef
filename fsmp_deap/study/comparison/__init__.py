"""Comparing the methods: scores, tests and warnings, each as a frame or as sentences."""

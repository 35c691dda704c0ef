"""Fronts and samples of scores: indicators, attainment, statistics and picking."""

"""The fuzzy Gantt chart."""

from fsmp_deap.plots.gantt.chart import plot_gantt

__all__ = ["plot_gantt"]

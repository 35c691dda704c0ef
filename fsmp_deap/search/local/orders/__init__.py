"""The search on job orders: construction, then simulated annealing, 32 orders at a time."""

from fsmp_deap.search.local.orders.search import OrderSearch

__all__ = ["OrderSearch"]

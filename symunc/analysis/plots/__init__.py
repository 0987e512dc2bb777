"""What comparisons, sweeps and budgets hand to their plots."""

from symunc.analysis.plots.budgets import plot_budget
from symunc.analysis.plots.orders import plot_orders
from symunc.analysis.plots.sweeps import plot_against_truth, plot_sweep

__all__ = ["plot_against_truth", "plot_budget", "plot_orders", "plot_sweep"]

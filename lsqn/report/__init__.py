"""From stored runs to tables, statistics, plots and verdicts. Nothing here solves."""

"""From a plan to outcomes: workers, their isolation, and the cluster."""

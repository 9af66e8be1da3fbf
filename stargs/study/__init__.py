"""The evaluation: generated markets, baselines, the MILP and the paper's experiments."""

"""The paper's experiments, with their tables and figures."""

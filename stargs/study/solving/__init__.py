"""What the MILP and the linear program share: HiGHS, its time limit, and exact values."""

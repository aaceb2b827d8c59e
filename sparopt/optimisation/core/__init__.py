"""What every search shares: pricing, moves, multipliers, the solvers and the time limit."""

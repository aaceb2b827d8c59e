"""What ties the subproblems together: multipliers, the linear programme, the MILP and closing the gap."""

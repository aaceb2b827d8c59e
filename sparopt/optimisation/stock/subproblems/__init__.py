"""The subproblems of the relaxation: how each kind of family is priced, bounded and listed."""

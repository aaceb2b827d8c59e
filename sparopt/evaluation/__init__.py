"""What a given stock achieves: distributions, the pipeline recursion and the measures."""

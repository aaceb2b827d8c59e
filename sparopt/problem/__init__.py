"""What the optimiser is asked: the goal, read and checked from the targets, and the words for refusing it."""

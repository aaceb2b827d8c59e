"""One file for each thing that happens to a unit.

A step moves a job on, and returns the days until its next step: 0 for at once, or PAUSED if it must wait.
"""

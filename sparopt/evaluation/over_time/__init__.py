"""Pipelines whose demand changes over time, or comes by age. docs/over-time.md gives the method.

`following.py` is the outline for a programme, and `steady.py` for the life limits of a steady fleet. Both end
in a `Course`, which `arrays.py` lays out for the kernels in evaluation/timed_nodes.py.
"""

"""The arrays for rush supply and time windows, and the laws of rush supply."""

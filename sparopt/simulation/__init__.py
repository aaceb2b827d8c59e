"""A discrete-event simulation of the real process. It shares no mathematics with the evaluators."""

"""Turns what a caller gives (a model, a plan and options) into what the engine works on."""

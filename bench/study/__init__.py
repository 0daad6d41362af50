"""Sweeps of the policies in the simulator, and their plots."""

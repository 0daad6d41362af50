"""Checks on the advisor."""

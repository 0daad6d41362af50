"""Measures lazycache beside other cache servers. `make bench` runs it."""

"""Reproductions of the source papers' results, and of our own, each run by one command."""

"""Showing a person their own muscles, and telling them which movements are confused."""

"""Simulated subjects: a behaviour that steers by what it sees, and a body that makes the EMG."""

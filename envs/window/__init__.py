"""The window. It runs in a process of its own, so nothing ever waits for drawing."""

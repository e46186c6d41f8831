"""The session file: everything that happened in a live visit, written as it happens."""

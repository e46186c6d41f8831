"""The session file: everything that happened in a live session, written as it happens."""

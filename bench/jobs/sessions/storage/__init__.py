"""What a session keeps in its file, and reading it back."""

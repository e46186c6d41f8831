"""The steps of a session. Each is told of every frame, and says what the subject should see."""

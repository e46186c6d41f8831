"""From a session's cues to a model, and how well it fits."""

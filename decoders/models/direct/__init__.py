"""Two-site direct control, which most wearers of a myoelectric hand have."""

"""`mixture`: Gaussians for what each movement looks like, and for the ways in which that goes wrong."""

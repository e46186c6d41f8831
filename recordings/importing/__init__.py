"""From what a file holds to a recording: choosing columns, the rate, and labels."""

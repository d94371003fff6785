"""Where vehicles are, and where they will stop."""

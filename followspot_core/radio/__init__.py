"""Radio channels: models, measurements and their files."""

"""The files that a design leaves: the site with its mounts, and the installer's sheet."""

"""From a YAML file to the site's dataclasses, with errors that name the line."""

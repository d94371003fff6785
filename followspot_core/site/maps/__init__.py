"""From a Nav2 map to boxes on the floor."""

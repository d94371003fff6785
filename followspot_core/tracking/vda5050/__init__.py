"""VDA 5050 fleets, versions 1.1 to 3.0, as a listener sees them."""

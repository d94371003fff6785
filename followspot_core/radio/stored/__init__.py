"""CSI and soundings files."""

"""Each stage's travel, moves and turning, added up across restarts of its driver."""

"""What racks, vehicles and other panels take from a path."""

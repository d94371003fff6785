"""`followspot survey`: take soundings on a running system."""

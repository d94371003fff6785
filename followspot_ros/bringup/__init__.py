"""`followspot bringup`: the node graph in one process, with a view of it."""

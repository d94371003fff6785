"""The search for a layout: where mounts may go, how they may face, and which are best."""

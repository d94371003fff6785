"""The subcommands that need no ROS."""

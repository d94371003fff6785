"""The ROS 2 nodes and the `followspot` entry point."""

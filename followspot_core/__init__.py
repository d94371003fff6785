"""FollowSpot without ROS."""

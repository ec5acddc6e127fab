"""Gazebo as a plant. Nothing here needs ROS, and only `link` imports Gazebo's bindings."""

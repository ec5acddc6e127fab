"""What RViz is shown. Free of ROS."""

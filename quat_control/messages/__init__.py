"""ROS messages to and from our types and their bytes. Importing this needs no ROS."""

"""Flying through an autopilot, free of ROS: the links, and the rules for handing over control."""

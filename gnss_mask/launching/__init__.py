"""What the launch files do. `arguments` and `bags` need no ROS."""

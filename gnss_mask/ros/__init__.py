"""ROS messages, the drivers' types and parameter files, without rclpy."""

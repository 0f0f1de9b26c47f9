# A pedestrian or a slow robot.
/**:
  ros__parameters:
    motion:
      horizontal_accel_mps2: 0.7
      vertical_accel_mps2: 0.15
      climb_duration_s: 3.0

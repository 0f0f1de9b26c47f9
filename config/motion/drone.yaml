# A drone, which may climb and turn hard.
/**:
  ros__parameters:
    motion:
      horizontal_accel_mps2: 3.0
      vertical_accel_mps2: 2.0
      climb_duration_s: 30.0

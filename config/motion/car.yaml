# A road vehicle. These are the defaults.
/**:
  ros__parameters:
    motion:
      horizontal_accel_mps2: 1.25
      vertical_accel_mps2: 0.2
      climb_duration_s: 5.0

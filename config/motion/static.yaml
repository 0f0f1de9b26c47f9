# An antenna that stays put: the fix is averaged over minutes.
/**:
  ros__parameters:
    motion:
      horizontal_accel_mps2: 0.0
      vertical_accel_mps2: 0.0
      climb_duration_s: 5.0

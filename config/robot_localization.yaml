# The global half of a robot_localization set-up, fed by /gnss_mask/fix. docs/recipes/robot_localization.md has the commands.
# It expects wheel odometry, an IMU with an absolute heading, and the transforms odom -> base_link -> gps.
navsat_transform:
  ros__parameters:
    frequency: 10.0
    magnetic_declination_radians: 0.0   # at your site
    yaw_offset: 0.0                     # for an IMU that reads zero facing east

ekf_map:
  ros__parameters:
    world_frame: map
    two_d_mode: true
    # With `stamp: gnss` a fix is stamped before it arrives, and must be fused in the past.
    smooth_lagged_data: true
    history_length: 1.0

    # Columns: x y z, roll pitch yaw, their six rates, three accelerations.
    odom0: odometry/gps                 # from navsat_transform, with our covariance
    odom0_config: [true, true, false,  false, false, false,  false, false, false,  false, false, false,  false, false, false]
    odom1: odometry/wheel
    odom1_config: [false, false, false,  false, false, false,  true, true, false,  false, false, false,  false, false, false]
    imu0: imu/data
    imu0_config: [false, false, false,  false, false, true,  false, false, false,  false, false, true,  false, false, false]

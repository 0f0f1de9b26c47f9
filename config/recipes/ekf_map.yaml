# robot_localization's filter in the map frame. robot_localization.launch.py adds pose0, odom0 and the frames.
/**/ekf_map:
  ros__parameters:
    frequency: 30.0
    two_d_mode: true
    publish_tf: true            # map -> odom
    odom_frame: odom
    # A pose is stamped before it arrives, and must be fused in the past.
    smooth_lagged_data: true
    history_length: 1.0

    # Columns: x y z, roll pitch yaw, their six rates, three accelerations.
    pose0_config: [true, true, false,  false, false, true,  false, false, false,  false, false, false,  false, false, false]
    odom0_config: [false, false, false,  false, false, false,  true, true, false,  false, false, true,  false, false, false]

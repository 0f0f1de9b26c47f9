# For Autoware's gnss_poser, as autoware.launch.py starts it.
/**:
  ros__parameters:
    base_frame: base_link
    map_frame: map
    gnss_base_frame: gnss_base_link
    use_gnss_ins_orientation: false   # nothing publishes Autoware's orientation message
    gnss_pose_pub_method: 0           # each fix as it comes: ours are filtered already
    buff_epoch: 1

rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 11138020000
  files:
  - duration:
      nanoseconds: 11138020000
    message_count: 165
    path: trial.mcap
    starting_time:
      nanoseconds_since_epoch: 1743472781902001000
  message_count: 165
  relative_file_paths:
  - trial.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1743472781902001000
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 1
    topic_metadata:
      name: /gnss_mask/ephemerides
      offered_qos_profiles: ''
      serialization_format: cdr
      type: gnss_mask/msg/Ephemerides
      type_description_hash: 
        RIHS01_5723211d967cbf6412816cfb96f2cf11dd7920e3e09de1718f57d51e9e4c118a
  - message_count: 56
    topic_metadata:
      name: /odom
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 12
    topic_metadata:
      name: /rxmraw
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ublox_msgs/msg/RxmRAWX
      type_description_hash: 
        RIHS01_f21d47a926b47b16828039de7943688167459c8a75c2219e7252c1522ee12193
  - message_count: 12
    topic_metadata:
      name: /gnss_mask/aiding
      offered_qos_profiles: ''
      serialization_format: cdr
      type: gnss_mask/msg/Aiding
      type_description_hash: 
        RIHS01_66eacfa577c8efabab12aa6131243a7f4ad516fe38bff9a0c6e4dc82a73acb97
  - message_count: 12
    topic_metadata:
      name: /gnss_mask/observations
      offered_qos_profiles: ''
      serialization_format: cdr
      type: gnss_mask/msg/Observations
      type_description_hash: 
        RIHS01_187274c4cf4c8055182d6e011a6ab41fa31a69d06ad8decc588651b24ed415b4
  - message_count: 12
    topic_metadata:
      name: /gnss_mask/mask
      offered_qos_profiles: ''
      serialization_format: cdr
      type: gnss_mask/msg/Mask
      type_description_hash: 
        RIHS01_dab1f51732cd89bb3270ab5d390316081decee02bd0a515191d7474142cc83ec
  - message_count: 12
    topic_metadata:
      name: /gnss_mask/confidence
      offered_qos_profiles: ''
      serialization_format: cdr
      type: gnss_mask/msg/Confidence
      type_description_hash: 
        RIHS01_f90d8570ee67b549c3faf4ca989e6563b4b2e53e54552f0f1e8ea6cff5dfebe5
  - message_count: 12
    topic_metadata:
      name: /gnss_mask/fix
      offered_qos_profiles: ''
      serialization_format: cdr
      type: sensor_msgs/msg/NavSatFix
      type_description_hash: 
        RIHS01_62223ab3fe210a15976021da7afddc9e200dc9ec75231c1b6a557fc598a65404
  - message_count: 12
    topic_metadata:
      name: /gnss_mask/pose
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/PoseWithCovarianceStamped
      type_description_hash: 
        RIHS01_26432f9803e43727d3c8f668d1fdb3c630f548af631e2f4e31382371bfea3b6e
  - message_count: 12
    topic_metadata:
      name: /gnss_mask/solution
      offered_qos_profiles: ''
      serialization_format: cdr
      type: gnss_mask/msg/Solution
      type_description_hash: 
        RIHS01_8489dbb50cf3b140fb18f7fee9b8c415b0ac2486a96197a1dd0262456148fb28
  - message_count: 12
    topic_metadata:
      name: /gnss_mask/solution_status
      offered_qos_profiles: ''
      serialization_format: cdr
      type: gnss_mask/msg/SolutionStatus
      type_description_hash: 
        RIHS01_df13c656fe07460fabee13368de18f8592b1d4007f96510de46bbbe97d137552
  version: 8

rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 489965312
  files:
  - duration:
      nanoseconds: 489965312
    message_count: 61
    path: journal_1.mcap
    starting_time:
      nanoseconds_since_epoch: 1750000000000386560
  message_count: 61
  relative_file_paths:
  - journal_1.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1750000000000386560
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 51
    topic_metadata:
      name: /thrusters
      offered_qos_profiles: ''
      serialization_format: cdr
      type: sensor_msgs/msg/JointState
      type_description_hash: 
        RIHS01_a13ee3a330e346c9d87b5aa18d24e11690752bd33a0350f11c5882bc9179260e
  - message_count: 10
    topic_metadata:
      name: /controller/journal
      offered_qos_profiles: ''
      serialization_format: cdr
      type: std_msgs/msg/String
      type_description_hash: 
        RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
  version: 8

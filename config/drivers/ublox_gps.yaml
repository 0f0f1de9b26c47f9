# Raw output from ublox_gps, which has it only for timing receivers such as the M8T.
#   ros2 run ublox_gps ublox_gps_node --ros-args --params-file ublox_gps.yaml
/**:
  ros__parameters:
    device: /dev/ttyACM0
    rate: 5.0
    nav_rate: 1
    uart1:
      baudrate: 460800    # at the default of 9600, one RAWX takes two seconds
    gnss:                 # an M8 tracks at most three of the four global systems
      gps: true
      qzss: true
      galileo: true
      beidou: true
      glonass: false
    publish:
      rxm:
        raw: true
        sfrb: true

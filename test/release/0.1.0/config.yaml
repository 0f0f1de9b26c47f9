# Parameters for all three nodes; `gnss-mask solve --config` reads the same file.
# These are the defaults of the ones that people change most. docs/parameters.md lists all.
/**:
  ros__parameters:
    # ublox_gps, ublox_dgnss, ubx_stream (a topic of UBX bytes), port (the receiver itself) or generic.
    # ublox_gps publishes no raw data for an F9P: use port.
    driver: ublox_gps
    input:
      namespace: /              # where the driver's topics are
    port:
      address: /dev/ttyACM0     # or tcp://host:port
      baud: 460800              # USB ignores it
      configure: false          # true switches on RAWX and SFRBX, in the receiver's RAM only
      log_path: ""              # a file to append the raw bytes to

    detector: mixture           # several run in order, such as cmc,mixture
    estimator: ekf
    mask_timeout_s: 0.5         # then the fix goes without a mask, with a wider covariance
    publish_filtered: false     # true republishes the raw input without its masked signals

    frame_id: gps               # the antenna
    stamp: arrival              # or gnss, if the robot's clock follows GNSS time
    odometry:
      frame_id: map
      datum: ""                 # "lat_deg, lon_deg, h_ell_m"; empty means the first good fix

    signals:
      systems: GRECJ            # GPS, GLONASS, Galileo, BeiDou, QZSS
    ephemeris:
      files: ""                 # RINEX navigation files, for a driver without subframes
      use_cache: true           # a fix at once after a restart

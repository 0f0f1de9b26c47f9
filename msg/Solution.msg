# The estimator's whole answer, with what NavSatFix has no place for. There is one for every epoch.

std_msgs/Header header              # that of the Observations
float64 gps_time_s                  # that of the Observations
bool has_fix                        # if false, the floats below are NaN

float64 hpl_m                       # empirical bound on the horizontal error; not certified
uint16 n_used                       # codes that entered the fix; 0 while coasting
uint16 n_masked
string systems                      # letters of the systems used, such as GEC
float64[3] position_m               # ECEF
float64[3] velocity_enu_mps
float64[9] position_cov_enu_m2      # row-major
float64[9] velocity_cov_enu_m2ps2   # row-major
float64 clock_bias_m                # the time tag minus GPS time, as a distance

# The detectors' verdict on each signal. The arrays are parallel to those of the epoch's Observations.

std_msgs/Header header           # that of the Observations
float64 gps_time_s               # that of the Observations
float64 confidence               # 0 to 1, in the mask as a whole; 0 if a detector failed

string[] sat                     # such as G12
string[] signal                  # such as 1C
bool[] masked                    # do not use the code
string[] reason                  # why it is masked or down-weighted, else empty
float64[] p_fault                # probability that the code is faulty
float64[] p_fault_doppler        # probability that the Doppler is faulty
float64[] weight                 # 0 to 1, times the code's nominal inverse variance; 0 where masked
float64[] doppler_weight         # the same for the Doppler
float64[] correction_m           # subtract from the pseudorange
float64[] doppler_correction_mps # subtract from the range rate

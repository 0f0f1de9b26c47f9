"""Code-minus-carrier correction and measurement monitors.

After Pirsiavash, Broumandan, Lachapelle and O'Keefe, "GNSS Code Multipath Mitigation by Cascading Measurement
Monitoring Techniques", Sensors 2018, 18, 1967. Equation numbers in this folder are that paper's.
"""

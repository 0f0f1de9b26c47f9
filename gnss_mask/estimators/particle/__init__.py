"""PF-ADP, the particle filter behind the `pf` detector and the `pf` estimator.

It follows Zocca, Guo and Dovis, "A GNSS Multipath and NLoS Mitigation Method for Urban Scenarios Based on
Particle Filtering", whose equation numbers these modules use.
"""

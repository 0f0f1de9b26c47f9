"""Learned weights.

After "A Machine Learning Framework for Weighted Least Squares GNSS Positioning based on Activation
Functions", by Pin-Hsun Lee and Harry Leib. Equation numbers here and in `gnss_mask.training` are theirs.
"""

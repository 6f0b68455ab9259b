"""What the library assumes of whatever a user's model leaves to it.

The spread is roughly the way from the threshold to the frontier, in logs. The spacing is the spread
over the number of rows that pass.
"""

# Each is lognormal: its median, and the standard deviation of its log.
PRIORS = {
    "kappa": (0.35, 0.8),  # times the spread
    "blur": (0.02, 1.5),  # over the spread
    "rho": (1.3, 0.6),
    "rho_variation": (0.2, 0.7),  # along the curve, in logs
    "gap": (1.0, 1.0),  # from the threshold to the library's frontier, over the spread
    "curvature": (0.08, 0.9),  # of that frontier, in logs
}
OUTLIER_SHARE = 0.005
LEAST_BLUR = 0.5  # in spacings. It lowers a sharp frontier by about half as much.
RHO_FEATURES = 3  # for each linear column

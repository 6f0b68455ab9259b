"""What the library assumes of whatever a user's model leaves to it.

The spread is roughly the way from the threshold to the frontier, in logs. The spacing is the spread
over the number of rows that pass. The constants were chosen on the tuning designs.
"""

# Each is lognormal: its median, and the standard deviation of its log.
THRESHOLD_BEND = (0.08, 0.9)  # the scale of its Gaussian process, in logs
PRIORS = {
    "kappa": (0.35, 0.8),  # times the spread
    "blur": (0.02, 1.5),  # over the spread
    "rho": (1.7, 0.8),  # before it is held under MOST_RHO
    "rho_variation": (0.2, 0.7),  # along the curve, in logs
    "thinning": (0.3, 1.0),  # the elasticity of rho by the gap, along the library's frontier
    "gap": (1.0, 1.0),  # from the threshold to the library's frontier, over the spread
    "bend": (1.0, 1.0),  # the threshold's true scale, in standard errors of its log
    "own_bend": (0.5, 1.3),  # the part of that which is the gap's, over the frontier's part
}
MOST_RHO = 5.0  # Beyond, a far and flat frontier would fit any threshold.
OUTLIER_SHARE = 0.005
LEAST_BLUR = 0.5  # in spacings. It lowers a sharp frontier by about half as much.
LEAST_GAP = 0.02  # in spreads: a user's frontier that is nearer the threshold is held off it
LEAST_BEND_DOUBT = 0.2
GAP_SLOPE = 0.15  # in spreads: the least standard deviation of the gap's linear weights
RHO_FEATURES = 3  # for each linear column

"""The chart of the measured covariates against the amplification curve."""

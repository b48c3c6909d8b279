"""Private. From one solve to a study: comparisons, sweeps, saved results and plots."""

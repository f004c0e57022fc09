"""From an assessment to advice: reference points and forecasts.

assessment reads a run, and schedule averages its last years with the biology. equations works on
that schedule alone. Each estimator is built from these three.
"""

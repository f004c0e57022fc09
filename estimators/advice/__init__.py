"""From an assessment to advice: reference points and forecasts.

assessment reads a run, and biology averages its last years. equations works on that
`Biology` alone. Each estimator is built from these three.
"""

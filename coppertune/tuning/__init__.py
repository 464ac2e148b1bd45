"""The loop that corrects dimensions, and what is built on its calibrated model."""

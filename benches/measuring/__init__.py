"""The stages of measure.py, and what they share."""

"""Rates, curves, thresholds and tables: numbers in, numbers out."""

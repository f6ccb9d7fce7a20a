"""Samplers, sweeps, result files, lifetimes and fits."""

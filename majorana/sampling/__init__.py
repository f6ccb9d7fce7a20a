"""Whatever draws or decodes shots: samplers, sweeps, lifetimes, traces and recordings."""

"""What all long jobs share: their experiments, their file, and the workers that run their batches.

Start at `job`. `sweep`, `rare` and `lifetimes` each say only which batch comes next.
"""

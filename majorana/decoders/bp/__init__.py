"""Belief propagation, followed by an automaton.

Start at `decoder`. `sum_product` has the kernel that passes the messages.
"""

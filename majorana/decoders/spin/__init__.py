"""The spin rule.

Start at `spin_rule`, beside docs/spin.md. `decoder` puts it behind the common interface.
"""

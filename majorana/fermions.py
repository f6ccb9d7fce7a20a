"""The chain's fermionic operators as Pauli strings, through Jordan-Wigner. Indices count from 1, as in the paper."""

from majorana.chain.fermions import error, gamma, logical_z, stabilizer, total_parity

__all__ = ["error", "gamma", "logical_z", "stabilizer", "total_parity"]

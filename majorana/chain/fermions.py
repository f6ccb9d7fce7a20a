"""The chain's fermionic operators as Pauli strings, through Jordan-Wigner.

    site j:        1         2             L
    Majoranas:   γ1  γ2    γ3  γ4   ...  γ2L-1  γ2L
                 \\E1/  \\S1/ \\E2/           \\EL/

Indices count from 1, as in the paper; site j is qubit j - 1 of a Pauli string.
"""

from __future__ import annotations

import stim

from majorana.checks import whole_number


def gamma(k: int, *, L: int) -> stim.PauliString:
    """The Majorana operator γ_k. The edge modes are γ_1 = Σ^x and γ_2L = Σ^y.

    Args:
        k: From 1 to 2L.
        L: The number of sites.

    Examples:
        >>> gamma(4, L=3)
        stim.PauliString("+ZY_")
    """
    L = whole_number("L", L, least=1, most=10**6)
    before, second = divmod(whole_number("k", k, least=1, most=2 * L) - 1, 2)
    return stim.PauliString("Z" * before + "XY"[second] + "_" * (L - before - 1))


def stabilizer(j: int, *, L: int) -> stim.PauliString:
    """The check S_j = -i γ_2j γ_2j+1.

    Args:
        j: The bond, from 1 to L - 1.
        L: The number of sites.

    Examples:
        >>> stabilizer(2, L=4)
        stim.PauliString("+_XX_")
    """
    j = whole_number("j", j, least=1, most=L - 1)
    return -1j * gamma(2 * j, L=L) * gamma(2 * j + 1, L=L)


def error(j: int, *, L: int) -> stim.PauliString:
    """The parity-preserving error E_j = -i γ_2j-1 γ_2j.

    Args:
        j: The site, from 1 to L.
        L: The number of sites.

    Examples:
        >>> error(2, L=3)
        stim.PauliString("+_Z_")
    """
    j = whole_number("j", j, least=1, most=L)
    return -1j * gamma(2 * j - 1, L=L) * gamma(2 * j, L=L)


def logical_z(*, L: int) -> stim.PauliString:
    """Σ^z = -i γ_1 γ_2L.

    Args:
        L: The number of sites.

    Examples:
        >>> logical_z(L=3)
        stim.PauliString("-YZY")
    """
    return -1j * gamma(1, L=L) * gamma(2 * L, L=L)


def total_parity(*, L: int) -> stim.PauliString:
    """The product of all E_j. It equals Σ^z on the code space, and unlike Σ^z commutes with every E_j.

    Args:
        L: The number of sites.

    Examples:
        >>> total_parity(L=3)
        stim.PauliString("+ZZZ")
    """
    return error(1, L=1) * whole_number("L", L, least=1, most=10**6)

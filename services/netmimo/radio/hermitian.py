"""Small positive definite systems, solved in place and in a fixed order.

A *factor* is the lower triangle of a Cholesky factorisation, with its diagonal inverted.
"""

from netmimo.arrays import Complexes
from netmimo.jit import lean

TOLERANCE = 1e-12  # the least pivot, as a share of its element of the diagonal


@lean
def eliminate(matrix: Complexes, i: int) -> float:
    """Extend the factor in the first rows by row i, all but its diagonal. Returns the pivot."""
    for k in range(i + 1):
        element = matrix[i, k]
        for x in range(k):
            element -= matrix[i, x] * matrix[k, x].conjugate()
        if k < i:
            matrix[i, k] = element * matrix[k, k].real
    return float(element.real)


@lean
def factorise(matrix: Complexes, size: int) -> None:
    for i in range(size):
        matrix[i, i] = max(eliminate(matrix, i), TOLERANCE * matrix[i, i].real) ** -0.5


@lean
def substitute(factor: Complexes, size: int, column: Complexes) -> float:
    """Replace the column b by A⁻¹ b, where A was factorised. Returns bᴴ A⁻¹ b."""
    total = 0.0
    for i in range(size):
        element = column[i]
        for x in range(i):
            element -= factor[i, x] * column[x]
        column[i] = element = element * factor[i, i].real
        total += element.real * element.real + element.imag * element.imag
    for i in range(size - 1, -1, -1):
        element = column[i]
        for x in range(i + 1, size):
            element -= factor[x, i].conjugate() * column[x]
        column[i] = element * factor[i, i].real
    return total

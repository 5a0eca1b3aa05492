#!/usr/bin/env python3
"""Writes Delsarte's linear program for binary codes of a length and a distance, as an SDPA file.

    examples/delsarte.py LENGTH DISTANCE > bound.dat-s

x_i is the mean number of codewords at distance i from one. Then sum_i K_k(i) x_i >= -K_k(0) for each
Krawtchouk polynomial K_k, and a code has at most 1 + sum_i x_i words. The file minimises minus that sum.
"""

import sys
from math import comb


def krawtchouk(length: int, degree: int, point: int) -> int:
    return sum(
        (-1 if j % 2 else 1) * comb(point, j) * comb(length - point, degree - j) for j in range(degree + 1)
    )


def write_program(length: int, distance: int) -> None:
    distances = range(distance, length + 1)
    print(len(distances), 1, -(length + len(distances)), " ".join("-1" for _ in distances), sep="\n")
    for degree in range(1, length + 1):
        print(0, 1, degree, degree, -krawtchouk(length, degree, 0))
    for variable, point in enumerate(distances, 1):
        for degree in range(1, length + 1):
            print(variable, 1, degree, degree, krawtchouk(length, degree, point))
        print(variable, 1, length + variable, length + variable, 1)


if __name__ == "__main__":
    write_program(*map(int, sys.argv[1:]))

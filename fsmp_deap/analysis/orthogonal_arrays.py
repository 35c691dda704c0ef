"""Orthogonal arrays of strength two, built from difference schemes.

In a difference scheme over s symbols, any two columns differ by each symbol equally often. Write
each of its r rows s times, with each symbol added in turn, and its columns become orthogonal.
They are also orthogonal to any array of r rows set beside them, row for row. This
one step, repeated, gives Taguchi's L4, L8, L9, L16, L18, L25, L27, L32, L36 and L50.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product

import numpy as np

# The scheme behind L36, which no formula gives. It was found by a backtracking search.
_TWELVE_BY_THREE = """
    000000000000 000011112222 000102221112 001220120121 010221202011 012012020211
    012120012102 012202111020 021020211210 021102102201 021211021002 022111200120
"""


def smallest_array(levels: Sequence[int], most_runs: int) -> np.ndarray | None:
    """A row per run and a column per factor, in which factor i takes the values below levels[i].

    No row is repeated. None if that takes more than `most_runs`.
    """
    varied = sorted((i for i, count in enumerate(levels) if count > 1), key=lambda i: -levels[i])
    counts = tuple(levels[i] for i in varied)
    step = math.lcm(*counts, *(one * other for one, other in combinations(counts, 2)))
    for runs in range(step, most_runs + 1, step):
        if runs == math.prod(counts):
            return np.array(list(product(*map(range, levels))))
        if (found := _array(runs, counts)) is not None and len(np.unique(found, axis=0)) == runs:
            array = np.zeros((runs, len(levels)), int)
            array[:, varied] = found
            return np.unique(array, axis=0)
    return None


@cache
def _array(runs: int, levels: tuple[int, ...]) -> np.ndarray | None:
    """For descending numbers of levels, the array with the fewest repeated rows, or None."""
    if not levels:
        return np.empty((runs, 0), int)
    if any(runs % count for count in levels) or runs < 1 + sum(levels) - len(levels):
        return None
    if len(levels) == 1:
        return np.arange(runs)[:, None] % levels[0]
    return max(_arrays(runs, levels), key=lambda each: len(np.unique(each, axis=0)), default=None)


def _arrays(runs: int, levels: tuple[int, ...]) -> Iterator[np.ndarray]:
    if levels[0] == 2 and runs % 4 == 0 and _prime_power(runs - 1) == (runs - 1, 1):
        yield _plackett_burman(runs)[:, : len(levels)]
    for symbols in range(2, runs):
        if runs % symbols == 0 and (array := _expand(runs, symbols, levels)) is not None:
            yield array


def _expand(runs: int, symbols: int, levels: tuple[int, ...]) -> np.ndarray | None:
    """Give the columns of a scheme as many factors as they hold, and the rest a smaller array."""
    array, waiting = np.empty((runs, len(levels)), int), list(range(len(levels)))

    def array_for(size: int, factors: list[int]) -> np.ndarray | None:
        return _array(size, tuple(levels[factor] for factor in factors))

    for column in _scheme(runs // symbols, symbols).T:
        # One column can hold several factors: that of four symbols holds three of two levels.
        held: list[int] = []
        for factor in waiting:
            if array_for(symbols, [*held, factor]) is not None:
                held.append(factor)
        if not held or (inner := array_for(symbols, held)) is None:
            break
        array[:, held] = inner[_sums(symbols)[column].ravel()]
        waiting = [factor for factor in waiting if factor not in held]
    if len(waiting) == len(levels) or (rest := array_for(runs // symbols, waiting)) is None:
        return None
    array[:, waiting] = np.repeat(rest, symbols, axis=0)
    return array


@cache
def _scheme(rows: int, symbols: int) -> np.ndarray:
    """The widest difference scheme that we know. A smaller one, stacked, is a scheme too."""
    if rows % symbols:
        return np.zeros((rows, 1), int)
    known = [np.column_stack([np.zeros(symbols, int), np.arange(symbols)])]
    if power := _prime_power(symbols):
        prime, size = power[0], symbols
        while rows % size == 0:
            known.append(_field_products(size) % symbols)
            size *= prime
        if symbols == prime > 2:
            known.append(_doubled_scheme(prime))
    if symbols == 3:
        known.append(np.array([[*map(int, row)] for row in _TWELVE_BY_THREE.split()]))
    widest = max((each for each in known if rows % len(each) == 0), key=lambda each: each.shape[1])
    return np.tile(widest, (rows // len(widest), 1))


def _doubled_scheme(prime: int) -> np.ndarray:
    """The scheme of 2p rows and columns for an odd prime p, as in L18 and L50.

    A left and a right column differ by squares above and by non-squares below.
    """
    x, y = np.indices((prime, prime))
    nonsquare = min(set(range(prime)) - {each * each % prime for each in range(prime)})
    shift = (nonsquare - 1) * pow(4, -1, prime) * y * y
    blocks = [
        [x * y, x * (x + y)],
        [x * y + pow(nonsquare, -1, prime) * shift, nonsquare * x * (x + y) + shift],
    ]
    return np.block(blocks) % prime


def _plackett_burman(runs: int) -> np.ndarray:
    """Two-level columns from the squares modulo the prime runs − 1, such as L12 and L20."""
    prime = runs - 1
    is_square = np.isin(np.arange(prime), np.arange(prime) ** 2 % prime).astype(int)
    return np.array([np.zeros(prime, int), *(np.roll(is_square, shift) for shift in range(prime))])


@cache
def _sums(symbols: int) -> np.ndarray:
    """The table of addition: digit by digit for a power of a prime, else modulo `symbols`."""
    base, digits = _prime_power(symbols) or (symbols, 1)
    x, y = np.indices((symbols, symbols))
    places = base ** np.arange(digits)
    return ((x[..., None] // places + y[..., None] // places) % base) @ places


@cache
def _field_products(size: int) -> np.ndarray:
    """The table of multiplication of the finite field of this size, in some order of its rows.

    The powers of a generator are the states of a shift register that runs through all but zero.
    """
    prime, digits = _prime_power(size) or (size, 1)
    for taps in product(range(prime), repeat=digits):
        state, powers = np.eye(digits, dtype=int)[0], []
        for _ in range(size - 1):
            powers.append(int(state @ prime ** np.arange(digits)))
            state = (np.append(0, state[:-1]) + state[-1] * np.array(taps)) % prime
        if len(set(powers) - {0}) == size - 1:
            break
    exponents = np.add.outer(np.arange(size - 1), np.arange(size - 1)) % (size - 1)
    return np.pad(np.array(powers)[exponents], (1, 0))


def _prime_power(number: int) -> tuple[int, int] | None:
    """The prime and its exponent, if the number is a power of one."""
    prime = next(divisor for divisor in range(2, number + 1) if number % divisor == 0)
    exponent = round(math.log(number, prime))
    return (prime, exponent) if prime**exponent == number else None

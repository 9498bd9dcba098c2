"""Find block designs under a prescribed symmetry, starting with 25 blocks of 9 from 25 treatments.

    python tools/find_block_designs.py                  # search for (25, 25, 9) and print it
    python tools/find_block_designs.py --design 31 31 10
    python tools/find_block_designs.py --gaps 25 15     # what is missing with a <= 25 and r <= 15
    python tools/find_block_designs.py --gaps 25 15 --store --trials 5000

Each trial picks a small group, its action on the treatments and a stabiliser for each base block, then
runs a tabu search (find_block_designs.c, which needs a C compiler). Promising trials are run for longer.
"""

from __future__ import annotations

import argparse
import ctypes
import json
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache
from itertools import product
from math import gcd
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from geoslss.designs.bibd import catalogue, stored
from geoslss.designs.bibd.balance import imbalance
from geoslss.designs.bibd.existence import obstacle


class Group:
    """Z_m x Z_n extended by a cyclic group that acts through a matrix, as a multiplication table."""

    def __init__(self, m: int, n: int, top: int, matrix: tuple[int, ...]) -> None:
        self.order = m * n * top
        z, x, y = np.indices((top, m, n)).reshape(3, -1)
        turned = [np.array([x, y])]
        for _ in range(top - 1):
            turned.append(np.reshape(matrix, (2, 2)) @ turned[-1] % [[m], [n]])
        u, v = np.array(turned)[z].transpose(1, 0, 2)
        self.table = ((z[:, None] + z) % top * m + (x[:, None] + u) % m) * n + (y[:, None] + v) % n
        self.generators = [g for g, size in ((1, n), (n, m), (m * n, top)) if size > 1]
        cyclic = {self._span([g]): g for g in range(self.order)}
        spans = {self._span([g, h]) for g in cyclic.values() for h in cyclic.values() if g <= h}
        self.subgroups: dict[int, list[list[int]]] = {}
        for span in sorted(spans | {tuple(range(self.order))}):
            self.subgroups.setdefault(self.order // len(span), []).append(list(span))

    def _span(self, generators: list[int]) -> tuple[int, ...]:
        members = np.unique([0, *generators])
        while len(grown := np.unique(self.table[np.ix_(members, members)])) > len(members):
            members = grown
        return tuple(members.tolist())

    def orbits(self, total: int, random: Random) -> list[list[int]]:
        """Stabilisers of orbits whose lengths add up to `total`, mostly long ones."""
        chosen, greed = [], random.choice([1, 2, 4])
        while total:
            lengths = [length for length in self.subgroups if length <= total]
            length = random.choices(lengths, [length**greed for length in lengths])[0]
            chosen.append(random.choice(self.subgroups[length]))
            total -= length
        return chosen

    def action(self, stabilisers: list[list[int]]) -> np.ndarray:
        """Row g holds the image under g of each point, the points being cosets."""
        parts, offset = [], 0
        for stabiliser in stabilisers:
            leaders, coset = np.unique(self.table[:, stabiliser].min(axis=1), return_inverse=True)
            parts.append(coset[self.table[:, leaders]] + offset)
            offset += len(leaders)
        return np.hstack(parts)


group = cache(Group)


@cache
def group_shapes() -> list[tuple[Any, ...]]:
    shapes: list[tuple[Any, ...]] = []
    for m, top in product(range(3, 101), range(1, 10)):
        roots = [r for r in range(1, m) if pow(r, top, m) == 1 and (r > 1 or top == 1 or gcd(m, top) > 1)]
        kinds = {frozenset(pow(r, i, m) for i in range(top)): r for r in roots}
        shapes += [(m, 1, top, (r, 0, 0, 1)) for r in kinds.values() if m * top <= max(64, 5 * m * (top % 2))]
    turns = {2: (-1, 0, 0, -1), 3: (0, -1, 1, -1), 4: (0, -1, 1, 0), 6: (1, -1, 1, 0)}
    for m in range(2, 8):
        shapes += [(m, m, top, matrix) for top, matrix in turns.items() if m * m * top <= 150]
        shapes += [(m, m, 2, (0, 1, 1, 0)), (m, m, 1, (1, 0, 0, 1))]
    return [*shapes, (3, 3, 3, (1, 1, 0, 1))]


def compile_search(folder: str) -> Callable[..., int]:
    library = str(Path(folder) / "tabu.so")
    source = Path(__file__).with_suffix(".c")
    subprocess.run(["cc", "-O3", "-shared", "-fPIC", "-o", library, source], check=True)
    tabu = ctypes.CDLL(library).tabu
    tabu.argtypes = [ctypes.c_int64] * 5 + [np.ctypeslib.ndpointer(np.int64, flags="C")] * 8
    tabu.restype = ctypes.c_int64
    return tabu


def trial(tabu: Callable[..., int], a: int, b: int, k: int, setup: Any, steps: int, random: Random) -> Any:
    """Return the lowest cost reached, and the design if that is 0."""
    symmetry, action, stabilisers = setup
    first, start, points, chosen = [0], [0], [], []
    for stabiliser in stabilisers:
        by_leader: dict[int, list[int]] = {}
        for point, leader in enumerate(action[stabiliser].min(axis=0).tolist()):
            by_leader.setdefault(leader, []).append(point)
        atoms = list(by_leader.values())
        for _ in range(8):
            random.shuffle(atoms)
            room, picks = k, []
            for atom in atoms:
                picks.append(len(atom) <= room)
                room -= len(atom) * picks[-1]
            if not room:
                break
        else:
            return np.inf, None
        chosen += picks
        for atom in atoms:
            points += atom
            start.append(len(points))
        first.append(len(chosen))

    codes = (action[:, :, None] * a + action[:, None, :]).min(axis=0)
    leaders, orbit = np.unique(np.minimum(codes, codes.T), return_inverse=True)
    orbit = orbit.reshape(a, a)
    sizes = np.bincount(orbit[np.triu_indices(a)])
    wanted = np.where(leaders % (a + 1), b * k * (k - 1) // (a * (a - 1)), b * k // a) * sizes
    lengths = [symmetry.order // len(stabiliser) for stabiliser in stabilisers]
    lists = (orbit, symmetry.order // sizes, -wanted, lengths, first, start, points, chosen)
    arrays = [np.array(values, dtype=np.int64) for values in lists]
    cost = tabu(a, len(sizes), len(lengths), steps, random.getrandbits(60), *arrays)
    if cost:
        return cost / symmetry.order**2 / len(sizes) ** 0.5, None
    generators = action[symmetry.generators].tolist()
    base = [
        sorted(p for t in range(low, high) if arrays[-1][t] for p in points[start[t] : start[t + 1]])
        for low, high in zip(first, first[1:], strict=False)
    ]
    copies = [n // len(stored.develop(generators, [x], [1])) for n, x in zip(lengths, base, strict=True)]
    assert imbalance(stored.develop(generators, base, copies), a) is None
    return 0, {"a": a, "b": b, "k": k, "generators": generators, "base": base, "copies": copies}


def find(tabu: Callable[..., int], a: int, b: int, k: int, trials: int, seed: int) -> dict[str, Any] | None:
    random = Random(seed)
    shapes = [s for s in group_shapes() if s[0] * s[1] <= a and b <= 14 * s[0] * s[1] * s[2] <= 70 * b]
    promising: list[tuple[float, Any]] = []
    done = 0
    while done < trials:
        symmetry = group(*random.choice(shapes))
        on_points = symmetry.orbits(a, random)
        on_blocks = on_points if a == b and random.random() < 0.8 else symmetry.orbits(b, random)
        action = symmetry.action(on_points)
        # A symmetry that fixes many treatments rarely fits a design.
        if (action[1:] == np.arange(a)).sum(axis=1).max() > a / 3 + 1 or len(on_blocks) > 18:
            done += random.random() < 0.02
            continue
        done += 1
        setup = (symmetry, action, on_blocks)
        cost, design = trial(tabu, a, b, k, setup, 25, random)
        promising.append((cost, setup))
        if done % 50 == 0:
            promising.sort(key=lambda pair: pair[0])
            for _, setup in promising[:4] * 3:
                design = design or trial(tabu, a, b, k, setup, 400, random)[1]
            promising = []
        if design:
            return design
    return None


def is_gap(a: int, b: int, k: int) -> bool:
    return not obstacle(a, b, k) and not catalogue.known(a, b, k)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--design", nargs=3, type=int, default=[25, 25, 9], metavar=("A", "B", "K"))
    parser.add_argument("--gaps", nargs=2, type=int, metavar=("MOST_A", "MOST_R"))
    parser.add_argument("--store", action="store_true", help="add what is found to the package")
    parser.add_argument("--trials", type=int, default=50_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    wanted = [tuple(options.design)]
    if options.gaps:
        grid = product(range(4, options.gaps[0] + 1), range(3, options.gaps[1] + 1))
        wanted = [(a, a * r // k, k) for a, r in grid for k in range(2, a // 2 + 1) if a * r % k == 0]
        # Symmetric designs first, since each brings its residual and derived designs.
        wanted.sort(key=lambda design: design[0] != design[1])
    with tempfile.TemporaryDirectory() as folder:
        tabu = compile_search(folder)
        for a, b, k in wanted:
            if options.gaps and not is_gap(a, b, k):
                continue
            searching = options.store or not options.gaps
            design = find(tabu, a, b, k, options.trials, options.seed) if searching else None
            line = json.dumps(design, separators=(",", ":"))
            print(line if design else f"missing: ({a}, {b}, {k}), r = {b * k // a}", flush=True)
            if design and options.store:
                with Path(stored.__file__).with_suffix(".jsonl").open("a", encoding="utf-8") as file:
                    file.write(line + "\n")
                stored._entries.cache_clear()
                catalogue._builders.cache_clear()


if __name__ == "__main__":
    main()

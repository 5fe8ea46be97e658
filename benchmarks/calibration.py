"""Error rates, power and coverage of `significance` and `dating_offset`, as Markdown tables."""

import argparse
import itertools

from tests import calibration


def row(*cells: object) -> None:
    texts = (f"{100 * cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=1000)
    members = parser.parse_args().members
    seeds = itertools.count()

    row("Uncoupled records", "Surrogates", "Order", "Forward", "Backward", "p_ratio", "Verdict")
    for kind in (*calibration.UNCOUPLED, "uneven and noisy"):
        seed = next(seeds)
        for surrogates, order in (("ar", "bic"), ("ar", 1), ("phase", "bic")):
            shares = calibration.false_alarms(
                kind, members, seed, surrogates=surrogates, order=order
            )
            row(kind, surrogates, order, *shares.values())

    row("Coupling", "Samples", "Detected", "Covered", "Right verdict", "Wrong verdict")
    for coupling, samples in itertools.product((0.45, 0.71, 1.5), (400, 2000)):
        shares = calibration.with_coupling(coupling, samples, members, next(seeds))
        row(str(coupling), samples, *shares.values())

    offset = calibration.misdated(members, next(seeds))
    row("Offset covered", offset["covered"], f"median width {offset['width']:g} steps")


if __name__ == "__main__":
    main()

"""Encodes and recovers with OpenStack Swift's pyeclib, and prints a digest of the fragments.

The argument is the copy of ISA-L that must do the work. `cargo xtask c` runs this on the stand-in
and on ISA-L, and compares the output.
"""

import hashlib
import random
import sys
from pathlib import Path

from pyeclib.ec_iface import ECDriver

SHAPES = [(4, 2), (10, 4), (12, 3), (5, 5)]
SIZES = [1, 1000, 65_537, 1_000_003]


def round_trip(driver: ECDriver, m: int, size: int) -> str:
    """Gives the digest of an object's fragments, once m lost ones have been rebuilt."""
    source = random.Random(size)
    data = source.randbytes(size)
    fragments = driver.encode(data)
    lost = sorted(source.sample(range(len(fragments)), m))
    kept = [fragment for index, fragment in enumerate(fragments) if index not in lost]
    if driver.decode(list(kept)) != data:
        sys.exit(f"the object did not come back after losing {lost}")
    if driver.reconstruct(list(kept), list(lost)) != [fragments[index] for index in lost]:
        sys.exit(f"the fragments {lost} were not rebuilt")
    return hashlib.sha256(b"".join(fragments)).hexdigest()


def loaded_copies() -> set[Path]:
    lines = Path("/proc/self/maps").read_text().splitlines()
    return {Path(line.split(maxsplit=5)[5]) for line in lines if "libisal" in line}


def main() -> None:
    expected = {Path(sys.argv[1]).resolve()}
    for ec_type in ["isa_l_rs_cauchy", "isa_l_rs_vand"]:
        for k, m in SHAPES:
            driver = ECDriver(k=k, m=m, ec_type=ec_type)
            # The loader falls back on the system's copy in silence.
            if loaded_copies() != expected:
                sys.exit(f"expected {expected}, but found {loaded_copies()}")
            for size in SIZES:
                print(ec_type, k, m, size, round_trip(driver, m, size))


if __name__ == "__main__":
    main()

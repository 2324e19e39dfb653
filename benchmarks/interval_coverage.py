"""How often 95% intervals hold the truth with 30 masked systems, and on which side they miss."""

import argparse

import jaxmask as jm

LIFETIMES = {name: jm.Weibull(shape, 100) for name, shape in zip("ABC", (1.0, 1.5, 2.5), strict=True)}
# With 79 tables, two lie beyond each end. More would make each interval steadier, but not change its level.
INTERVALS = {"Wald": "wald", "profile": "profile", "calibrated": jm.Calibration(79)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--system", default="series(A, B, C)")
    parser.add_argument("--replications", type=int, default=2100)
    parser.add_argument("--checkpoint", help="a folder to resume from")
    options = parser.parse_args()
    study = jm.study(
        jm.Model(options.system, LIFETIMES),
        30,
        replications=options.replications,
        masking=jm.RandomMasking(0.3),
        interval=INTERVALS,
        checkpoint=options.checkpoint,
    )
    print(study.to_markdown(["coverage", "miss_low", "miss_high", "median_width"]))

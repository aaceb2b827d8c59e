"""Neves, Diallo and Lustosa (2008): Table 3's measures from its own columns, then both methods on synthetic
history.
"""

from pathlib import Path

import sparopt

# Each item's actual consumption, then each method's forecasts with the printed MAD and units short.
TABLE_3 = {
    "power supply": (
        [13, 5, 8, 11],
        {"SAGA": ([7, 12, 24, 11], 7.25, 6), "Poisson": ([13, 13, 15, 14], 4.5, 0)},
    ),
    "amplifier": ([8, 6, 6, 5], {"SAGA": ([7, 4, 13, 12], 4.25, 3), "Poisson": ([10, 9, 10, 10], 3.5, 0)}),
    "oscillator": ([2, 2, 3, 1], {"SAGA": ([3, 4, 3, 4], 1.5, 0), "Poisson": ([3, 3, 3, 4], 1.25, 0)}),
}

if __name__ == "__main__":
    for item, (actual, methods) in TABLE_3.items():
        for method, (forecasts, mad, short) in methods.items():
            print(
                f"{item}, {method}:",
                sparopt.Forecast.errors(actual, forecasts),
                f"(printed {mad} and {short} units)",
            )
    model = sparopt.read(Path(__file__).parents[1] / "models" / "neves-flight-protection")
    print(sparopt.forecast(model).summary(), sparopt.protect(model, availability=0.97).summary(), sep="\n\n")

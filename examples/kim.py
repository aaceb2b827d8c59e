"""Kim's flight lines and repair shop: his tables recomputed, beside the printed ones."""

from pathlib import Path

import pandas as pd
from scipy.special import pdtrc

import sparopt

MODEL = sparopt.read(Path(__file__).parents[1] / "models" / "kim-flight-lines")
PRINTED_TABLE_3 = [9, 10, 10, 9, 9, 8, 8, 8, 7, 7, 7, 7] + [8] * 3 + [7] * 4 + [6] * 10 + [5] * 7

stock = sparopt.schedule(MODEL, risk=0.1).stock
failures = stock[stock["role"] == "line"].groupby("period")["pipeline"].sum()
print("Expected failures in months 1 and 2:", failures.head(2).round(4).tolist(), "(printed 3.30 and 2.68)")

print("Table 2: the risk with each stock, in month 2")
print(
    pd.DataFrame(
        {"risk": pdtrc(range(6), failures.iloc[1]), "printed": [0.931, 0.747, 0.501, 0.281, 0.134, 0.055]}
    )
)

print("Table 3: stock at the shop. The printed figures do not follow from the paper's own inputs.")
print(
    stock[stock["role"] == "shop"][["period", "pipeline", "quantity"]]
    .assign(printed=PRINTED_TABLE_3)
    .to_string(index=False)
)

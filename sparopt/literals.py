"""The words that an option or a result chooses among. At run time they are plain strings."""

from typing import Literal

Number = float | str  # Text may be a percentage or a short sum: "95%", "250k".

# Options.
EvaluatorName = Literal["vari-metric", "metric", "bop", "exact"]
Method = Literal["auto", "marginal", "milp"]
Objective = Literal["investment", "annual"]
Judged = Literal["month", "quarter", "year"]
Times = Literal["constant", "exponential", "lognormal"]
DemandLaw = Literal["gamma-poisson", "poisson", "upper-limit"]
Anchor = Literal["mean", "mode"]

# Results.
Status = Literal["optimal", "feasible", "evaluated"]
PlanObjective = Literal["cost", "annual", "backorders"]
KitObjective = Literal["cost", "confidence"]
PhasingObjective = Literal["cost", "backorders"]
ProtectionRule = Literal["service", "no_stockout"]

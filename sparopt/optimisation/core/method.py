"""How hard a search tries."""

from typing import Literal, get_args

# "marginal" stops after rounding, "milp" takes every step, and "auto" chooses by the model's size.
Method = Literal["auto", "marginal", "milp"]
METHODS: tuple[Method, ...] = get_args(Method)

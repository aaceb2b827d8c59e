"""What a rushed site needs to know of its supplier's shortages, beyond their two moments.

All of it follows from the figures in the supplier's cell, if that has the plain law and is not rushed itself.
"""

from sparopt.arrays import Record
from sparopt.compiling import kernel_inline
from sparopt.evaluation.distributions import scale_of
from sparopt.evaluation.laws.spells import pairs_of, spell_size

_TOO_RARE = 1e-9  # Under such a chance or so much waiting, what follows from the figures is rounding.


@kernel_inline
def spell_chance(up: Record) -> float:
    """Return the chance of a spell that fits three moments of the supplier's backorders.

    Outside a spell it has none. Two moments alone give them far too long a tail.
    """
    pairs = pairs_of(up)
    if min(up.waiting, pairs) < _TOO_RARE:
        return 1.0
    scale = scale_of(up.mean, up.excess)
    # This is the third of `distributions.losses`, from the first two.
    triples = 2.0 * (up.mean + scale * (up.stock + 1)) * up.waiting
    triples += (up.mean - up.stock - 2.0 + 2.0 * scale) * pairs
    return float(up.waiting / spell_size(up.waiting, pairs / up.waiting, triples / pairs))


@kernel_inline
def owed_in_a_spell(spell: float, in_repair: float, at_supplier: float, excess: float) -> tuple[float, float]:
    """Return what a spell adds to the mean of the units owed, and their scale with and without one."""
    added = at_supplier / spell
    between = (1.0 - spell) * spell * added**2
    return added, max(excess - between, 0.0) / max(in_repair + at_supplier, 1e-200)


@kernel_inline
def last_unit_chance(up: Record) -> float:
    """Return the chance that the supplier has just one unit, given that it has any."""
    if up.stock == 0 or min(up.tail, 1.0 - up.tail) < _TOO_RARE:
        return 0.0
    # This is `distributions.backorders`, solved for the mass.
    mass = up.waiting - (up.mean - up.stock) * up.tail
    mass /= up.mean + scale_of(up.mean, up.excess) * (up.stock - 1)
    return float(min(max(mass / (1.0 - up.tail), 0.0), 1.0))

"""The cheapest stocks that keep each base's backorders within its limit, by trying them."""

from sparopt.arrays import Floats, Ints
from sparopt.compiling import kernel

_NONE = 1e300


@kernel
def cheapest_bases(
    backorders: Floats, prices: Floats, limits: Floats, best: Ints, trial: Ints, room: Floats
) -> float:
    """Returns their total cost, and leaves the stocks in `best`. `backorders` is parts × sites × stocks.

    Each base is searched depth first, part by part. `trial` and `room` are working memory.
    """
    parts, sites, stocks = backorders.shape
    total = 0.0
    spent = room[0]
    felt = room[1]
    least_after = room[2]
    for site in range(1, sites):
        for part in range(parts - 1, -1, -1):  # What each part needs even if the others have no backorders.
            alone = 0
            while alone < stocks - 1 and backorders[part, site, alone] > limits[site]:
                alone += 1
            least_after[part] = least_after[part + 1] + prices[part] * alone
        cheapest = _NONE
        part = 0
        trial[0] = -1
        while part >= 0:
            trial[part] += 1
            spent[part + 1] = spent[part] + prices[part] * trial[part]
            if trial[part] == stocks or spent[part + 1] + least_after[part + 1] >= cheapest:
                part -= 1
                continue
            felt[part + 1] = felt[part] + backorders[part, site, trial[part]]
            if felt[part + 1] > limits[site]:
                continue
            if part < parts - 1:
                part += 1
                trial[part] = -1
                continue
            cheapest = spent[parts]
            for held in range(parts):
                best[held, site] = trial[held]
        total += cheapest
    return total

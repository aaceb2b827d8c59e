"""A removal leaves a hole in a system, which may do without the unit, or take one from another system."""

from sparopt.arrays import Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.simulation.agenda import NONE
from sparopt.simulation.practices import Practices
from sparopt.simulation.randomness import uniform
from sparopt.simulation.world import World


@kernel_inline
def ground(world: World, group: Record, system: int, step: int) -> None:
    """Give a system one more reason to be down, or one fewer."""
    group.down += (world.holes[system] + step > 0) - (world.holes[system] > 0)
    world.holes[system] += step


@kernel_part
def _change_gaps(practices: Practices, world: World, job: Record, number: int, step: int) -> None:
    """Open a hole, or close one, in the system that has this number within its group."""
    fit = practices.fits[job.source]
    group = world.groups[job.group]
    system = group.first_system + number
    before = practices.gaps[fit.first_gap + number]
    practices.gaps[fit.first_gap + number] += step
    practices.gaps[fit.first_gap + group.count] += step
    if max(before, before + step) > fit.places - fit.needed:
        lacking = practices.lacking[system]
        group.stripped += (lacking + step > 0) - (lacking > 0)
        practices.lacking[system] += step
        group.effective += step
        ground(world, group, system, step)


@kernel_inline
def _with_a_unit(practices: Practices, fit: Record, group: Record, number: int, key: int) -> int:
    """Return the system that a removal falls on.

    Only a unit that is there can fail, so an empty place passes its turn to another at random.
    """
    tries = 1
    while practices.gaps[fit.first_gap + group.count] < group.present * fit.places:
        if uniform(key, 2 * tries) * fit.places >= practices.gaps[fit.first_gap + number]:
            break
        number = group.gone + int(uniform(key, 2 * tries + 1) * group.present)
        tries = tries + 1
    return number


@kernel_inline
def _donor(practices: Practices, fit: Record, group: Record) -> int:
    """Return the system that gives up a unit: one that can spare it, or else the first that has any left."""
    end = group.gone + group.present
    for most in (fit.places - fit.needed, fit.places):
        for number in range(group.gone, end if most else 0):
            if practices.gaps[fit.first_gap + number] < most:
                return number
    return int(end - 1)


@kernel_inline
def _last_robbed(practices: Practices, fit: Record, count: int) -> int:
    """Return the system that gets a unit back: the last that is down for it, or else the last
    that lacks one.
    """
    for least in (fit.places - fit.needed, 0):
        for number in range(count - 1, -1, -1):
            if practices.gaps[fit.first_gap + number] > least:
                return number
    return 0


@kernel_part
def _open(practices: Practices, world: World, job: Record, key: int) -> None:
    fit = practices.fits[job.source]
    group = world.groups[job.group]
    if uniform(key, 1) >= fit.critical:
        job.target = NONE
    elif fit.first_gap == NONE:
        group.effective += 1
        ground(world, group, job.target, 1)
    elif practices.cannibalises:
        _change_gaps(practices, world, job, _donor(practices, fit, group), 1)
    else:
        number = _with_a_unit(practices, fit, group, job.target - group.first_system, key)
        job.target = group.first_system + number
        _change_gaps(practices, world, job, number, 1)


@kernel_part
def _close(practices: Practices, world: World, job: Record) -> None:
    fit = practices.fits[job.source]
    group = world.groups[job.group]
    if fit.first_gap == NONE:
        group.effective -= 1
        return
    number = job.target - group.first_system
    if practices.cannibalises:
        number = _last_robbed(practices, fit, group.count)
    _change_gaps(practices, world, job, number, -1)
    if fit.needed < fit.places:
        job.target = NONE
    else:
        ground(world, group, job.target, 1)  # Until the unit is swapped in.


@kernel_gate
def open_hole(practices: Practices | None, world: World, job: Record, key: int) -> None:
    """Leave a hole in a system.

    The job's `target` is the system that failed. It becomes NONE if the removal grounds nothing.
    """
    if practices is None:
        world.groups[job.group].effective += 1
        ground(world, world.groups[job.group], job.target, 1)
    else:
        _open(practices, world, job, key)


@kernel_gate
def close_hole(practices: Practices | None, world: World, job: Record) -> None:
    """Fill a hole with the unit that has come.

    The job's `target` stays down while it is swapped, unless that becomes NONE.
    """
    if practices is None:
        world.groups[job.group].effective -= 1
    else:
        _close(practices, world, job)


@kernel_gate
def grounds_alone(practices: Practices | None, job: Record) -> bool:
    """Return whether this request keeps a system down, whatever other holes it has."""
    if practices is None:
        return bool(job.target != NONE)
    return bool(job.target != NONE and practices.fits[job.source].needed == practices.fits[job.source].places)

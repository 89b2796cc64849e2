"""The units that a yield is fitted to. None of them is among those that `run` draws, which then prove it."""

from zlib import crc32

import numpy as np

from gnss_fe.analysis.production.draws import Place, lot_units
from gnss_fe.arrays import Floats, Integers
from gnss_fe.scenario.design import Design, ValueTable
from gnss_fe.scenario.parameters import MOST_SIGMAS
from gnss_fe.studies.tuning.candidates import Batch

_LEAST_TO_SPLIT = 6  # units of a lot
_STREAM = 2**31  # of the seed; a Monte Carlo's batches count from 0


def fitted_numbers(design: Design) -> Integers:
    """Of a lot, every other unit; or all of a very small one."""
    count = len(design.unit_names)
    return np.arange(0, count, 2 if count >= _LEAST_TO_SPLIT else 1)


def _deviations(seed: int, place: Place, count: int) -> Floats:
    """One from each of so many equally likely slices of the normal distribution, which steadies a small sample."""
    from scipy.special import ndtri

    generator = np.random.default_rng([seed, _STREAM, count, crc32(repr(place).encode())])
    return np.clip(ndtri((generator.permutation(count) + generator.random(count)) / count), -MOST_SIGMAS, MOST_SIGMAS)


def units_table(batch: Batch, count: int, seed: int, is_partner: bool = False) -> ValueTable:
    """So many units of each candidate in turn. Each candidate has the same deviations, so that they can be compared."""
    design, rows = batch.design, len(batch.rows)
    table = {place: np.c_[values.repeat(count)] for place, values in batch.values.items()}
    for (number, _), parameters in design.scattered.items():
        for each in parameters:
            place = number, each.key
            values = np.broadcast_to(batch.values.get(place, each.value or 0.0), rows)[:, None]
            sigmas = np.broadcast_to(batch.sigmas.get(place, each.sigma), rows)[:, None]
            drawn = values + sigmas * _deviations(seed + is_partner, place, count)
            table[place] = drawn.clip(
                np.minimum(each.quantity.least, values), np.maximum(each.quantity.most, values)
            ).reshape(-1, 1)
    if design.lots:
        table |= lot_units(design, np.tile(np.resize(np.roll(fitted_numbers(design), is_partner), count), rows))
    return table

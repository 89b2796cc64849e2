"""Least squares with a free clock at each epoch, and standard errors that allow for noise correlated in time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gnss_fe.arrays import Flags, Floats, Integers

MASK_DEG = 15.0
LEAST_EPOCHS = 5  # of a channel or a satellite
_BLOCK_S = 2 * 3600.0
_BLOCKS = (6, 24)
_POOLED_FREEDOM = 8.0  # how many blocks of its own the other parameters' scatter is worth to each one
_MOST_CORRELATION = 0.6  # between neighbouring blocks
_LEAST_ERROR_M = 1e-4  # RINEX rounds to a millimetre
_BLUNDER_SIGMAS, _LEAST_BLUNDER_M, _GROSS_M = 7.0, 1.0, 100.0
_SIGMA_PER_MEDIAN = 1.4826


@dataclass(frozen=True, eq=False)
class Differences:
    """Rover less base, of pseudorange less range and troposphere."""

    time_s: Floats
    satellites: list[str]
    value_m: Floats  # (epochs, satellites)
    weight: Floats  # 0 where there is nothing to use
    sight: Floats  # (epochs, satellites, 3), from the rover

    @property
    def used(self) -> Flags:
        """A lone satellite tells only the clock."""
        return (self.weight > 0) & (np.count_nonzero(self.weight, axis=1) > 1)[:, None]

    def only(self, kept: Flags) -> "Differences":
        return replace(self, weight=self.weight * kept)

    def halves(self) -> tuple["Differences", "Differences"]:
        is_early = (self.time_s < np.median(self.time_s[self.used.any(axis=1)]))[:, None]
        return self.only(is_early), self.only(~is_early)

    def screened(self) -> "Differences":
        """Without blunders, and with most of each epoch's clock taken out. Medians find both."""
        if not (used := self.used).any():
            return self
        values_m = np.ma.masked_array(self.value_m, ~used)
        centred_m = values_m - np.ma.median(values_m, axis=1)[:, None]
        rest_m = centred_m - np.ma.median(centred_m, axis=0)
        scaled_m = abs(rest_m - np.ma.median(rest_m, axis=1)[:, None]) * np.sqrt(self.weight)
        sigma_m, spread_m = (_SIGMA_PER_MEDIAN * np.median(each.compressed()) for each in (scaled_m, abs(centred_m)))
        is_sound = scaled_m <= max(_BLUNDER_SIGMAS * sigma_m, _LEAST_BLUNDER_M)
        is_sound &= abs(centred_m) <= max(_BLUNDER_SIGMAS * spread_m, _GROSS_M)  # a satellite that is always wrong
        return replace(self, value_m=centred_m.filled(0.0), weight=self.weight * is_sound.filled(False))


@dataclass(frozen=True, eq=False)
class Fit:
    labels: Integers
    value_m: Floats
    error_m: Floats
    counts: Integers  # of observations
    chance: float  # of values as far from zero as these, from noise alone


def fit_biases(data: Differences, labels: Sequence[int]) -> Fit | None:
    """One bias for each label, about their mean; each satellite has a label. None if the data are too few."""
    from scipy.sparse.csgraph import connected_components

    known = np.unique(labels)
    member = np.equal.outer(labels, known).astype(float)
    seen = data.used @ member > 0
    seen &= (seen.sum(axis=1) > 1)[:, None]
    seen &= seen.sum(axis=0) >= LEAST_EPOCHS
    if not seen.any():
        return None
    # Biases can be compared only through epochs that they share.
    _, group = connected_components(seen.T.astype(float) @ seen)
    kept = group == np.argmax(np.bincount(group, seen.sum(axis=0)))
    if kept.sum() < 2:
        return None
    data = data.only(member @ kept > 0)
    return _fit(data, member[:, kept][np.nonzero(data.used)[1]], known[kept])


def fit_offset(data: Differences) -> Fit:
    """Where the rover is, in east, north and up from where it was said to be, if the base is right."""
    return _fit(data, -data.sight[data.used], np.arange(3))


def _inverse(normal: Floats, scale: float) -> Floats:
    """Blind to what the data do not determine: the biases' mean, and a bias whose only block is left out."""
    strengths, axes = np.linalg.eigh(normal)
    return (axes / np.where(strengths > 1e-9 * scale, strengths, np.inf)[..., None, :]) @ axes.mT


def _fit(data: Differences, design: Floats, labels: Integers) -> Fit:
    """`design` has a row for each observation that is used."""
    from scipy.special import fdtrc

    used = data.used
    epochs, starts, epoch = np.unique(np.nonzero(used)[0], return_index=True, return_inverse=True)
    weight = data.weight[used][:, None]
    table = np.column_stack([design, data.value_m[used]])
    # Taking out each epoch's weighted mean solves for its clock.
    table -= (np.add.reduceat(weight * table, starts) / np.add.reduceat(weight, starts))[epoch]
    table *= np.sqrt(weight)

    duration_s = len(epochs) * np.median(np.diff(data.time_s[epochs])) if len(epochs) > 1 else 0.0
    count = min(int(np.clip(round(duration_s / _BLOCK_S), *_BLOCKS)), len(epochs))
    blocks = np.split(table, starts[np.arange(1, count) * len(epochs) // count])
    products = np.array([block.T @ block for block in blocks])
    normals, rights = products[:, :-1, :-1], products[:, :-1, -1]
    normal = normals.sum(axis=0)
    covariance = _inverse(normal, normal.max())
    value_m = covariance @ rights.sum(axis=0)

    moves_m = np.einsum("bij,bj->bi", _inverse(normal - normals, normal.max()), rights - normals @ value_m)
    white = np.maximum(np.diag(covariance), 1e-30)
    shares = np.einsum("bii->bi", normals) / np.maximum(np.diag(normal), 1e-30)
    variance_m2, freedom = _jackknife(moves_m / np.sqrt(white), shares)
    error_m = np.maximum(np.sqrt(variance_m2 * white), _LEAST_ERROR_M)
    rank = max(round(np.trace(covariance @ normal)), 1)
    scaled = value_m * np.sqrt(white) / error_m
    # Neighbours in the sky share their clocks, so their scatters tell about half as much as independent ones would.
    chance = fdtrc(rank, max(freedom / 2, 1), scaled @ normal @ scaled / rank)
    return Fit(labels, value_m, error_m, np.count_nonzero(design, axis=0), float(chance))


def _jackknife(moves_m: Floats, shares: Floats) -> tuple[Floats, float]:
    """Each parameter's variance of unit weight, and the degrees of freedom of them all.

    `moves_m` (blocks, parameters) is how far each moves when a block is left out, over its white-noise error at unit
    weight. `shares` is how much of its weight each block holds.
    """
    moves_m = moves_m * np.sqrt(np.maximum(1 - shares, 0))
    own_m2 = (moves_m**2).sum(axis=0)
    freedom = np.maximum(1 / np.maximum((shares**2).sum(axis=0), 1 / len(shares)) - 1, 1e-9)
    # A channel is in view for only a few blocks, too few to tell its own scatter, so it borrows from the others.
    pooled_m2 = np.average(own_m2, weights=freedom)
    variance_m2 = (freedom * own_m2 + _POOLED_FREEDOM * pooled_m2) / (freedom + _POOLED_FREEDOM)
    # Noise that outlasts a block makes neighbours move alike. Independent ones would seem opposed, by their shares.
    alike = np.average((moves_m[1:] * moves_m[:-1]).sum(axis=0), weights=freedom) / max(pooled_m2, 1e-30)
    opposed = np.average((shares[1:] * shares[:-1]).sum(axis=0), weights=freedom)
    correlation = np.clip(alike + opposed, 0, _MOST_CORRELATION)
    inflation = (1 + correlation) / (1 - correlation)
    total = float(freedom.sum() / inflation)
    student = 1 + 2 / max(total - 2, 2)  # the variance of Student's t: the scatter is itself uncertain
    return variance_m2 * inflation * student, total

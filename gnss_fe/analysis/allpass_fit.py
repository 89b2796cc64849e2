"""The fewest all-pass sections that bring one band's tracked biases within a limit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.filter_response.networks import Cascade
from gnss_fe.filter_response.response import Response, unite
from gnss_fe.filter_response.stages import AllPass
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.tracking import track, track_batch
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

Sections = list[tuple[float, float]]  # centre in Hz, q

_STARTS = 3
_STEP = 1e-4  # of the finite differences, as a share of each parameter's range
_HEADROOM = 0.995  # for what another band's sections add to this one
_Q_RANGE = 50  # a section with a Q this much lower than the cap is all but flat


@dataclass(frozen=True)
class _Problem:
    """Parameters run from 0 to 1: each section's centre, then each section's ln Q."""

    cases: Sequence[tuple[Response, Loop]]  # each FDMA signal of the band, at each temperature
    most_q: float

    def sections(self, parameters: Floats) -> list[tuple[Floats, Floats]]:
        """For parameters of shape (units, 2 × sections), columns of centres and of q."""
        (band,) = unite((loop.main_lobes for _, loop in self.cases), gap_hz=np.inf)
        # A section's delay peak is f0/Q wide; much further off than that, it has no slope left to give.
        reach_hz = band.width_hz / 2 + 2 * band.center_hz / max(self.most_q, 10)
        centers, log_qs = np.split(parameters.T[:, :, None], 2)
        return list(zip(band.center_hz + reach_hz * (2 * centers - 1), np.maximum(self.most_q * _Q_RANGE ** (log_qs - 1), 0.1), strict=True))

    def tracked_m(self, parameters: Floats) -> list[Floats]:
        biases_m = []
        for response, loop in self.cases:

            def batch(units: Integers, response: Response = response) -> Response:
                return Cascade([response, AllPass(self.sections(parameters[units]))])

            biases_m.append(SPEED_OF_LIGHT_M_S * track_batch(batch, np.arange(len(parameters)), loop))
        return biases_m

    def rounded(self, parameters: Floats) -> Sections:
        pairs = self.sections(parameters[None])
        return sorted((round(center_hz.item(), -4), min(round(q.item(), 1), self.most_q)) for center_hz, q in pairs)

    def spread_m(self, sections: Sections) -> float:
        delays_s = (track(Cascade([response, AllPass(sections)]), loop).delay_s for response, loop in self.cases)
        return SPEED_OF_LIGHT_M_S * max(float(np.ptp(delay_s)) for delay_s in delays_s)


def fit_allpass(cases: Sequence[tuple[Response, Loop]], limit_m: float, most_q: float, most_sections: int) -> Sections:
    """The sections; or, where no number of them meets the limit, the best found."""
    problem = _Problem(cases, most_q)
    best: Sections = []
    best_m = problem.spread_m(best)
    if best_m <= limit_m:
        return best
    bare_m = [SPEED_OF_LIGHT_M_S * track(response, loop).delay_s for response, loop in cases]
    for count in range(1, most_sections + 1):
        tried = [problem.rounded(_polish(problem, _start(problem, bare_m, count, seed))) for seed in range(_STARTS)]
        spread_m, sections = min((problem.spread_m(sections), sections) for sections in tried)
        if spread_m <= _HEADROOM * limit_m:
            return sections
        if spread_m < 0.98 * best_m:  # a further section has to earn its place
            best, best_m = sections, spread_m
    return best


def _start(problem: _Problem, bare_m: list[Floats], count: int, seed: int) -> Floats:
    """A global search on a quick estimate: the tracked bias, plus the sections' group delay."""
    from scipy.optimize import differential_evolution

    def spread_m(parameters: Floats) -> Floats:
        equalizer = AllPass(problem.sections(parameters.T))
        added_m = (SPEED_OF_LIGHT_M_S * equalizer.group_delay_s(loop.signal.carriers_hz) for _, loop in problem.cases)
        return np.max([np.ptp(bare + added, axis=1) for bare, added in zip(bare_m, added_m, strict=True)], axis=0)

    options = {"vectorized": True, "updating": "deferred", "polish": False, "maxiter": 120, "popsize": 12}
    return differential_evolution(spread_m, [(0, 1)] * 2 * count, seed=seed, **options).x


def _polish(problem: _Problem, start: Floats) -> Floats:
    """Minimax on the tracked bias: the least t that no difference between two channels exceeds."""
    from scipy.optimize import minimize

    def differences_m(parameters: Floats) -> Floats:
        pairs = [(bias_m[:, :, None] - bias_m[:, None]).reshape(len(bias_m), -1) for bias_m in problem.tracked_m(parameters)]
        return np.hstack(pairs)

    def slack_slopes(point: Floats) -> Floats:
        steps = _STEP * np.eye(len(start))
        ahead_m, behind_m = np.split(differences_m(point[:-1] + np.vstack([steps, -steps])), 2)
        return np.column_stack([(behind_m - ahead_m).T / (2 * _STEP), np.ones(ahead_m.shape[1])])

    first_m = differences_m(start[None]).max()
    found = minimize(
        lambda point: point[-1],
        np.append(start, first_m),
        jac=lambda point: np.eye(len(point))[-1],
        method="SLSQP",
        bounds=[(0, 1)] * len(start) + [(0, None)],
        constraints={"type": "ineq", "fun": lambda point: point[-1] - differences_m(point[None, :-1])[0], "jac": slack_slopes},
        options={"maxiter": 25, "ftol": 1e-4},
    ).x[:-1].clip(0, 1)
    return found if differences_m(found[None]).max() < first_m else start

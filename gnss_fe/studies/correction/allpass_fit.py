"""The fewest all-pass sections that bring one band's tracked biases within a limit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.filter_response.combinations import Cascade, Scaled
from gnss_fe.filter_response.formulas import AllPass
from gnss_fe.filter_response.response import Response, hull
from gnss_fe.ranging_error.biases import less_mean
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.tracking import track, track_batch
from gnss_fe.signals import SPEED_OF_LIGHT_M_S
from gnss_fe.studies.correction.aims import Case
from gnss_fe.studies.correction.production import Departures

Sections = list[tuple[float, float]]  # centre in Hz, q

_FITS = 32
_STARTS = 3
_ROUNDS = 2
_COARSEST_HZ = 250e3
_STEP = 1e-4  # of the finite differences, as a share of each parameter's range
_HEADROOM = 0.995  # for what another band's sections add to this one
_SOFTNESS = 0.12  # the width of the step from a passing unit to a failing one, as a share of the limit
_LEAST_Q = 2.0  # below it a section is flat across any band


@dataclass(frozen=True)
class _Problem:
    """Parameters run from 0 to 1: each section's centre, then each section's ln Q."""

    cases: Sequence[Case]  # each FDMA signal of the band, at each temperature and for each aim
    most_q: float

    def sections(self, parameters: Floats) -> list[tuple[Floats, Floats]]:
        """For parameters of shape (units, 2 × sections), columns of centres and of q."""
        band = hull(case.loop.main_lobes for case in self.cases)
        # A section's delay peak is f0/Q wide; much further off than that, it has no slope left to give.
        reach_hz = band.width_hz / 2 + 2 * band.center_hz / np.clip(self.most_q, 10, 100)
        least_q = min(_LEAST_Q, self.most_q / 2)
        centers, log_qs = np.split(parameters.T[:, :, None], 2)
        centers_hz = band.center_hz + reach_hz * (2 * centers - 1)
        return list(zip(centers_hz, least_q * (self.most_q / least_q) ** log_qs, strict=True))

    def own_bias_m(self, parameters: Floats, scale: float = 1.0) -> list[Floats]:
        """For each case, what the sections would do with no filter: quick, however rough the filter is."""

        def batch(units: Integers) -> Response:
            return Scaled(AllPass(self.sections(parameters[units])), scale)

        loops = {case.loop for case in self.cases}
        delays_s = {loop: track_batch(batch, np.arange(len(parameters)), loop) for loop in loops}
        return [case.weight * SPEED_OF_LIGHT_M_S * delays_s[case.loop] for case in self.cases]

    def bias_m(self, sections: Sections) -> list[Floats]:
        """For each case, its error when the loop tracks through the filter and the sections."""
        distinct = {(id(case.response), case.loop): case for case in self.cases}
        locks = {key: track(Cascade([it.response, AllPass(sections)]), it.loop) for key, it in distinct.items()}
        return [
            it.weight * (SPEED_OF_LIGHT_M_S * locks[id(it.response), it.loop].delay_s - it.target_m)
            for it in self.cases
        ]

    def rounded(self, parameters: Floats) -> Sections:
        pairs = self.sections(parameters[None])
        return sorted((round(center_hz.item(), -4), min(round(q.item(), 1), self.most_q)) for center_hz, q in pairs)


def _spread_m(biases_m: list[Floats]) -> float:
    return max(float(np.ptp(bias_m)) for bias_m in biases_m)


def fit_allpass(cases: Sequence[Case], limit_m: float, most_q: float, most_sections: int) -> Sections:
    """The sections; or, where no number of them meets the limit, the best found."""
    problem = _Problem(cases, most_q)
    best: Sections = []
    bare_m = problem.bias_m(best)
    best_m = _spread_m(bare_m)
    if best_m <= limit_m:
        return best
    for count in range(1, most_sections + 1):
        spread_m, sections = min(
            tried for start in _starts(problem, bare_m, count) for tried in _attempts(problem, start)
        )
        if spread_m <= _HEADROOM * limit_m:
            return sections
        if spread_m < 0.98 * best_m:  # a further section has to earn its place
            best, best_m = sections, spread_m
    return best


def fit_allpass_for_yield(
    cases: Sequence[Case], units: Departures, limit_m: float, most_q: float, most_sections: int
) -> Sections:
    """The fewest sections that give the wanted yield; or else the best found. `cases` are nominal, at 25 °C."""
    problem = _Problem(cases, most_q)
    names, bare_m = [case.key for case in cases], problem.bias_m([])
    bare_spreads_m = units.spreads_m({name: each[None] for name, each in zip(names, bare_m, strict=True)})
    if np.mean(bare_spreads_m <= limit_m) >= units.wanted_yield:
        return []
    best: Sections = []
    best_share, best_m = float(np.mean(bare_spreads_m <= limit_m)), float(np.median(bare_spreads_m))
    idle = 0
    for count in range(1, most_sections + 1):
        tried = (_for_yield(problem, units, limit_m, start) for start in _starts(problem, bare_m, count))
        share, median_m, sections = max(tried, key=lambda each: (each[0], -each[1]))
        if share >= units.wanted_yield:
            return sections
        # A further section has to earn its place.
        idle += 1
        if share > best_share + 0.01 or (share >= best_share and median_m < 0.9 * best_m):
            best, best_share, best_m, idle = sections, share, median_m, 0
        if idle == 2:
            break
    return best


def _for_yield(problem: _Problem, units: Departures, limit_m: float, start: Floats) -> tuple[float, float, Sections]:
    """From the nominal part's best sections to the units': their yield, their median spread, and the sections."""
    from scipy.optimize import minimize
    from scipy.special import expit

    names = [case.key for case in problem.cases]

    def filter_m(parameters: Floats) -> list[Floats]:
        return list(map(np.subtract, problem.bias_m(problem.rounded(parameters)), problem.own_bias_m(parameters[None])))

    def spreads_m(rest_m: list[Floats], parameters: Floats) -> Floats:
        own_m, slopes_m = problem.own_bias_m(parameters), None
        if units.detuning.any():
            detuned_m = problem.own_bias_m(parameters, 1 + _STEP)
            slopes_m = {name: (moved - own) / _STEP for name, moved, own in zip(names, detuned_m, own_m, strict=True)}
        return units.spreads_m(dict(zip(names, map(np.add, rest_m, own_m), strict=True)), slopes_m)

    parameters = _polish(problem, filter_m(start), start)
    rest_m = filter_m(parameters)

    def failing(trials: Floats) -> Floats:
        """A smooth count, which also rewards margin."""
        return expit((spreads_m(rest_m, trials) / limit_m - 1) / _SOFTNESS).mean(axis=1, keepdims=True)

    parameters = minimize(
        lambda point: failing(point[None]).item(),
        parameters,
        jac=lambda point: _slopes(failing, point)[0],
        method="SLSQP",
        bounds=[(0, 1)] * len(parameters),
        options={"maxiter": 30, "ftol": 1e-4},
    ).x.clip(0, 1)
    found_m = spreads_m(filter_m(parameters), parameters[None])
    return float(np.mean(found_m <= limit_m)), float(np.median(found_m)), problem.rounded(parameters)


def _attempts(problem: _Problem, parameters: Floats) -> Iterator[tuple[float, Sections]]:
    """Ever better sections, each with its tracked spread.

    The filter's bias and the sections' very nearly add. Each round tracks the two together,
    and then fits the sections to what the filter is seen to contribute.
    """
    for rounds_left in range(_ROUNDS, -1, -1):
        sections = problem.rounded(parameters)
        tracked_m = problem.bias_m(sections)
        yield _spread_m(tracked_m), sections
        if rounds_left:
            own_m = problem.own_bias_m(parameters[None])
            parameters = _polish(problem, [both - own for both, own in zip(tracked_m, own_m, strict=True)], parameters)


def _linearized(loop: Loop) -> tuple[Floats, Floats]:
    """Frequencies, and how far a small phase at each moves each channel's lock point: (frequencies, channels)."""
    grid_hz = np.arange(*loop.received, min(loop.signal.chip_rate_hz / 2.5, _COARSEST_HZ))
    offset_hz = grid_hz[:, None] - loop.signal.carriers_hz
    power = loop.spectrum_per_hz(offset_hz)
    pull = power * loop.correlators(offset_hz)[1].imag
    pull -= power * pull.sum(axis=0) / power.sum(axis=0)  # deaf to a constant phase
    return grid_hz, -SPEED_OF_LIGHT_M_S * pull / (2 * np.pi * (pull * offset_hz).sum(axis=0))


def _starts(problem: _Problem, bare_m: list[Floats], count: int) -> list[Floats]:
    """The best of many local fits to a quick estimate: the tracked bias, plus the sections' first-order effect."""
    from scipy.optimize import least_squares

    linearized = {loop: _linearized(loop) for loop in {case.loop for case in problem.cases}}

    def residuals_m(parameters: Floats) -> Floats:
        equalizer = AllPass(problem.sections(parameters))
        added_m = {loop: equalizer.phase_rad(grid_hz) @ m_per_rad for loop, (grid_hz, m_per_rad) in linearized.items()}
        return np.hstack(
            [less_mean(bare + it.weight * added_m[it.loop]) for bare, it in zip(bare_m, problem.cases, strict=True)]
        )

    def fit(seed: int) -> Floats:
        generator = np.random.default_rng(seed)
        # Sharp sections belong among the channels, and broad ones anywhere.
        centers = generator.normal(0.5, generator.choice([0.04, 0.15]), count).clip(0.01, 0.99)
        start = np.append(centers, generator.uniform(0.7, 1, count))
        return least_squares(
            lambda x: residuals_m(x[None])[0], start, lambda x: _slopes(residuals_m, x), (0, 1), ftol=1e-3, max_nfev=40
        ).x

    fits = [fit(seed) for seed in range(_FITS)]
    return sorted(fits, key=lambda parameters: float(np.ptp(residuals_m(parameters[None]))))[:_STARTS]


def _slopes(function: Callable[[Floats], Floats], parameters: Floats) -> Floats:
    """The Jacobian by central differences, all in one batch."""
    steps = _STEP * np.eye(len(parameters))
    ahead, behind = np.split(function(parameters + np.vstack([steps, -steps])), 2)
    return (ahead - behind).T / (2 * _STEP)


def _polish(problem: _Problem, filter_m: list[Floats], start: Floats) -> Floats:
    """Minimax on the tracked bias: the least t that no difference between two channels exceeds."""
    from scipy.optimize import minimize

    def differences_m(parameters: Floats) -> Floats:
        biases_m = map(np.add, filter_m, problem.own_bias_m(parameters))
        pairs = [(bias_m[:, :, None] - bias_m[:, None]).reshape(len(bias_m), -1) for bias_m in biases_m]
        return np.hstack(pairs)

    def slack_slopes(point: Floats) -> Floats:
        slopes = _slopes(differences_m, point[:-1])
        return np.column_stack([-slopes, np.ones(len(slopes))])

    found = minimize(
        lambda point: point[-1],
        np.append(start, differences_m(start[None]).max()),
        jac=lambda point: np.eye(len(point))[-1],
        method="SLSQP",
        bounds=[(0, 1)] * len(start) + [(0, None)],
        constraints={"type": "ineq", "fun": lambda x: x[-1] - differences_m(x[None, :-1])[0], "jac": slack_slopes},
        options={"maxiter": 25, "ftol": 1e-4},
    )
    return found.x[:-1].clip(0, 1)

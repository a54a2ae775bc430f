"""The Lorentzian and the ansatz, against SciPy's distributions and closed forms."""

import dataclasses

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import riccati_lab as rl
from riccati_lab.models.distributions import QUANTILE_SHIFTS

LAW, CAUCHY = rl.Lorentzian(-2, 0.7), stats.cauchy(-2, 0.7)
CLOUD = rl.Ansatz(-1 + 3j, 1.7)
METHODS = ["radial", "sphere"]


def test_lorentzian_density_is_cauchy():
    x = [-1e6, -2, 0.3, 40]
    assert LAW.pdf(x) == pytest.approx(CAUCHY.pdf(x), rel=1e-13)


def test_lorentzian_sample_follows_the_law():
    assert stats.kstest(LAW.sample(20_000, rng=0), CAUCHY.cdf).pvalue > 0.01


@pytest.mark.parametrize("n", [1, 2, 7, 1000])
def test_paper_quantiles_are_the_papers_formula(n):
    j = np.arange(1, n + 1)
    expected = -2 + 0.7 * np.tan(np.pi / 2 * (2 * j - n - 1) / (n + 1))
    assert LAW.quantiles(n, "paper") == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("n", [1, 2, 7, 1000])
def test_default_quantiles_are_balanced(n):
    c = 0.6972781714
    expected = (np.arange(1, n + 1) - c) / (n + 1 - 2 * c)
    assert CAUCHY.cdf(LAW.quantiles(n)) == pytest.approx(expected, rel=1e-10)


def test_balanced_shift_is_the_root_of_the_hurwitz_zeta_function():
    def zeta(c, terms=1000):  # by the Euler-Maclaurin formula
        edge = terms + 0.5 - c
        return np.sum((np.arange(1, terms + 1) - c) ** -0.5) - 2 * edge**0.5 - edge**-1.5 / 48

    assert zeta(0) == pytest.approx(-1.4603545088, abs=1e-10)  # Riemann's zeta(1/2)
    assert QUANTILE_SHIFTS["balanced"] == pytest.approx(optimize.brentq(zeta, 0, 0.9), abs=1e-10)


@pytest.mark.parametrize(
    ("rule", "errors"), [("paper", [1e-1, 4e-2, 1e-2]), ("balanced", [9e-3, 9e-4, 9e-5])]
)
def test_error_of_the_stationary_mean_field(rule, errors):
    exact = 1j * np.sqrt(5 + 2j)
    for n, expected in zip([100, 1000, 10_000], errors, strict=True):
        mean = np.mean(1j * np.sqrt(rl.Lorentzian(5, 1).quantiles(n, rule) + 1j))
        assert abs(mean - exact) == pytest.approx(expected, rel=0.15)  # known to one digit


def test_zero_width_is_a_point():
    assert rl.Lorentzian(3, 0).quantiles(4).tolist() == [3] * 4
    assert rl.Lorentzian(3, 0).sample(4, rng=0).tolist() == [3] * 4
    for method in METHODS:
        assert rl.Ansatz(2 + 1j, 0).sample(4, rng=0, method=method).tolist() == [2 + 1j] * 4


def test_ansatz_density_has_unit_mass_and_the_mean_radius():
    def moment(power, end):
        def ring(r):
            return 2 * np.pi * r ** (1 + power) * CLOUD.pdf(CLOUD.q + r * np.exp(0.4j))

        return integrate.quad(ring, 0, end)[0]

    assert moment(0, np.inf) == pytest.approx(1)
    assert moment(0, CLOUD.alpha) == pytest.approx(0.5)
    assert moment(1, np.inf) == pytest.approx(np.pi * CLOUD.alpha / 2)


@pytest.mark.parametrize("method", METHODS)
def test_ansatz_sample_follows_the_law(method):
    offset = CLOUD.sample(20_000, rng=1, method=method) - CLOUD.q
    radius, angle, alpha = abs(offset), np.angle(offset), CLOUD.alpha
    assert stats.kstest(radius, lambda r: r**2 / (r**2 + alpha**2)).pvalue > 0.01
    assert stats.kstest(angle, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.01
    assert stats.spearmanr(radius, angle).pvalue > 0.01
    assert stats.kstest(offset.imag, lambda y: (1 + y / np.hypot(y, alpha)) / 2).pvalue > 0.01


@pytest.mark.parametrize("law", [LAW, CLOUD])
def test_a_seed_repeats_and_a_generator_moves_on(law):
    random = np.random.default_rng(5)
    first, second = law.sample(10, rng=random), law.sample(10, rng=random)
    assert np.array_equal(first, law.sample(10, rng=5))
    assert not np.any(first == second)


def test_numpy_scalars_and_whole_floats_are_accepted():
    assert rl.Lorentzian(np.float32(0.5), np.int8(2)) == rl.Lorentzian(0.5, 2.0)
    assert LAW.quantiles(1e4).shape == CLOUD.sample(1e4, rng=0).shape == (10_000,)


@pytest.mark.parametrize(("law", "name"), [(LAW, "width"), (CLOUD, "alpha")])
def test_distributions_are_frozen(law, name):
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(law, name, 1)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: rl.Lorentzian(np.nan, 1), ValueError, "^center must be finite"),
        (lambda: rl.Lorentzian(1j, 1), TypeError, "^center must be real"),
        (lambda: rl.Lorentzian(0, -1), ValueError, "^width must be zero or positive"),
        (lambda: rl.Lorentzian(0, [1, 2]), TypeError, "^width must be a single number"),
        (lambda: rl.Lorentzian(0, 0).pdf(0), ValueError, "^width = 0"),
        (lambda: LAW.pdf([0, np.nan]), ValueError, "^x must be finite"),
        (lambda: LAW.quantiles(0), ValueError, "^n must be a whole number"),
        (lambda: LAW.quantiles(2.5), ValueError, "^n must be a whole number"),
        (lambda: LAW.quantiles(1e12), ValueError, "^n .* past the limit"),
        (lambda: LAW.quantiles(5, "balance"), ValueError, "^rule .*'balanced', 'paper'"),
        (lambda: LAW.sample(5, rng=-1), ValueError, "^rng must"),
        (lambda: rl.Ansatz("1j", 1), TypeError, "^q must"),
        (lambda: rl.Ansatz(0, -0.1), ValueError, "^alpha must be zero or positive"),
        (lambda: rl.Ansatz(0, np.inf), ValueError, "^alpha must be finite"),
        (lambda: rl.Ansatz(0, 0).pdf(0), ValueError, "^alpha = 0"),
        (lambda: CLOUD.sample(-3), ValueError, "^n must be a whole number"),
        (lambda: CLOUD.sample(5, method="ball"), ValueError, "^method .*'radial', 'sphere'"),
    ],
)
def test_a_mistake_names_its_argument(call, error, message):
    with pytest.raises(error, match=message):
        call()

"""Volatility fits and rolling refits, beside arch and scivol.

The input is the S&P 500 from arch, in percent, as arch advises. Ten times its length is drawn from a FIGARCH
model fitted to it. Stocks' returns less their index, from skfolio, show the case of weak clustering.

The packages start their recursions differently, which alone moves a log-likelihood by a point or two. So
each side's score is the log-likelihood of its estimates under fundkeel's default start.
"""

from functools import cache, partial

import numpy as np
from contest import Contest, Entry

from fundkeel import InputError, volatility

SIZES = (1153, 5030)
WINDOW, REFITS = 750, 100


@cache
def history(days):
    from arch.data import sp500

    returns = 100 * np.log(sp500.load()["Adj Close"]).diff().dropna()
    if days <= len(returns):
        return returns.iloc[-days:]
    params = {"mu": 0.06, "omega": 0.03, "phi": 0.05, "d": 0.45, "beta": 0.42, "nu": 7}
    return volatility.simulate(params, rows=days, variance="figarch", dist="t")


def our_fit(returns, **model):
    result = volatility.fit(returns, **model)
    return result.loglik if result.converged else -np.inf


def from_arch(params, variance):
    """arch swaps EGARCH's alpha and gamma, and centres |z| on the normal's mean."""
    found = {name.removesuffix("[1]"): value for name, value in params.items()}
    if variance == "egarch":
        found["alpha"], found["gamma"] = found["gamma"], found["alpha"]
        centring = volatility.Shocks(found.get("nu", np.inf)).abs_mean() - np.sqrt(2 / np.pi)
        found["omega"] += found["gamma"] * centring
    return found


def score(returns, params, variance, **model):
    # A peer's estimate may rest a rounding error beyond a constraint.
    loose = {"positivity": "path"} if variance == "figarch" else {}
    try:
        return volatility.evaluate(returns, params, variance=variance, **model, **loose).loglik
    except InputError:  # its variance runs away, as an unstable EGARCH estimate's can
        return -np.inf


def arch_model(returns, variance, dist):
    import arch

    return arch.arch_model(returns, vol=variance, o=int(variance == "egarch"), dist=dist)


def against_arch(variance, dist, returns):
    return Entry(
        f"{len(returns):,} days",
        partial(our_fit, returns, variance=variance, dist=dist),
        lambda: arch_model(returns, variance, dist).fit(disp="off").params,
        peer_score=lambda params: score(returns, from_arch(params, variance), variance, dist=dist),
    )


def against_scivol(variance, dist, returns):
    """scivol's plain models have no mean, so both sides get returns less their mean."""
    import scivol

    returns = returns.to_numpy() - returns.mean()
    process = scivol.GARCH if variance == "garch" else scivol.EGARCH
    density = scivol.Normal if dist == "normal" else scivol.StudentT
    names = ["omega", "alpha", "beta"] if variance == "garch" else ["omega", "gamma", "alpha", "beta"]
    return Entry(
        f"{len(returns):,} days",
        partial(our_fit, returns, mean="zero", variance=variance, dist=dist),
        lambda: (process(1, 1) + density()).fit(returns).params,
        peer_score=lambda params: score(
            returns, dict(zip([*names, "nu"], params, strict=False)), variance, mean="zero", dist=dist
        ),
    )


@cache
def active_returns(days):
    from skfolio.datasets import load_sp500_dataset, load_sp500_index

    prices = load_sp500_dataset().div(load_sp500_index().iloc[:, 0], axis=0)
    return [returns for _, returns in (100 * np.log(prices).diff().dropna().iloc[-days:]).items()]


def on_stocks(duel, variance, dist, _scale):
    entries = [duel(variance, dist, returns) for returns in active_returns(SIZES[0])]
    return Entry(
        f"{len(entries)} stocks less their index",
        lambda: sum(entry.ours() for entry in entries),
        lambda: [entry.peer() for entry in entries],
        peer_score=lambda found: sum(
            entry.peer_score(params) for entry, params in zip(entries, found, strict=True)
        ),
    )


def on_index(duel, variance, dist, days, scale):
    return duel(variance, dist, history(days * scale))


def just_inside(params):
    """arch ignores a start that is a rounding error beyond its constraints, which would slow it unfairly."""
    mu, omega, phi, d, beta, nu = params
    d = np.clip(d, 1e-4, 1 - 1e-4)
    phi = np.clip(phi, 1e-6, (1 - d) / 2 - 1e-6)
    return np.array([mu, max(omega, 1e-6), phi, d, np.clip(beta, 1e-6, d + phi - 1e-6), nu])


def rolling_against_arch(scale):
    returns = history(WINDOW + REFITS * scale)
    windows = [returns.iloc[day : day + WINDOW] for day in range(REFITS * scale)]

    def ours():
        result = volatility.rolling(returns, window=WINDOW, variance="figarch", dist="t")
        return result.loglik.sum() if result.converged.all() else -np.inf

    def refits():
        estimates, start = [], None
        for window in windows:
            result = arch_model(window, "figarch", "t").fit(starting_values=start, disp="off")
            result.forecast()
            estimates.append(result.params)
            start = just_inside(result.params)
        return estimates

    def total(estimates):
        pairs = zip(windows, estimates, strict=True)
        return sum(score(window, dict(params), "figarch", dist="t") for window, params in pairs)

    return Entry(f"{len(windows):,} refits on {WINDOW} days", ours, refits, peer_score=total)


NAMES = {"normal": "normal", "t": "Student t"}
PEERS = (
    ("arch", against_arch, {"garch": 10, "egarch": 8, "figarch": 10}),
    ("scivol", against_scivol, {"garch": 3, "egarch": 3}),
)
CONTESTS = [
    *(
        Contest(
            f"{variance.upper()} fit, {NAMES[dist]}",
            peer,
            floor,
            partial(on_index, duel, variance, dist, days),
            "higher",
        )
        for peer, duel, floors in PEERS
        for variance, floor in floors.items()
        for dist in (("t",) if peer == "arch" else NAMES)
        for days in SIZES
    ),
    Contest("Daily rolling FIGARCH refits", "arch, warm-started", 50, rolling_against_arch, "higher"),
    *(
        Contest(
            f"{variance.upper()} fits of active returns, {NAMES[dist]}",
            peer,
            None,
            partial(on_stocks, duel, variance, dist),
            "higher",
        )
        for peer, duel, floors in PEERS
        for variance in floors
        for dist in NAMES
    ),
]

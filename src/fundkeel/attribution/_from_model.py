"""The risk of today's holdings under a given covariance or factor model."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.attribution._analysis import Analysis, of_factor_model
from fundkeel.attribution._basis import checked_basis
from fundkeel.attribution._book import Book, as_series, open_book
from fundkeel.attribution._covariance import Dense, Factored, check_size, checked_covariance
from fundkeel.attribution._result import Attribution, attribution_of
from fundkeel.attribution._sources import Normal
from fundkeel.attribution._split import Split
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing, suggestion
from fundkeel.core.notices import Notice, warning


def from_covariance(
    covariance: Any,
    weights: Any,
    *,
    benchmark: Any = None,
    groups: Any = None,
    cash: Collection[Hashable] = (),
    measure: str = "volatility",
    confidence: float = 0.95,
    means: Any = None,
    periods_per_year: float = 1,
    assets: float | None = None,
    money: bool = False,
) -> Attribution:
    """Split `sqrt(x'Cx)` into `x_m (Cx)_m / sqrt(x'Cx)`, which is exposure x volatility x correlation.

    The covariance is annual unless `periods_per_year` says otherwise. `cvar` is that of normal returns
    over one of its periods, less the `means` if they are given. The rest is as in `from_returns`.

    >>> found = from_covariance([[0.04, 0.0], [0.0, 0.01]], [0.3, 0.8])
    >>> round(found.risk, 4), found.assets["correlation"].round(2).tolist()
    (0.1, [0.6, 0.8])
    """
    periods = checks.number("periods_per_year", periods_per_year)
    basis = checked_basis(measure, None, confidence, periods, money, assets, benchmark)
    if means is not None and not basis.is_cvar:
        raise InputError("means have no effect on volatility. Leave them out, or give measure='cvar'.")
    matrix, names = checked_covariance("covariance", covariance)
    book = open_book(
        as_series("weights", weights, names),
        None if benchmark is None else as_series("benchmark", benchmark, names),
        names,
        data="covariances",
        cash=cash,
        money=money,
    )
    drifts = None if means is None else _for_book("means", _by_name("means", means, names), book)
    sources = Normal(Dense(book.take(book.take(matrix).T)), basis.normal_scale, drifts)
    split = Split(book.names.rename("asset"), sources, book.exposures, book.exposures, basis)
    return attribution_of(Analysis(book, split), "given covariance", groups)


def from_factor_model(
    exposures: Any,
    factor_covariance: Any,
    specific_variances: Any,
    weights: Any,
    *,
    benchmark: Any = None,
    groups: Any = None,
    cash: Collection[Hashable] = (),
    factor_groups: Any = None,
    measure: str = "volatility",
    confidence: float = 0.95,
    periods_per_year: float = 1,
    assets: float | None = None,
    money: bool = False,
) -> Attribution:
    """Split `sqrt(x'Fx + sum(w^2 D))`, where `x = X'w`, by factor and by asset.

    `exposures` is X, with a row per asset and a column per factor. The assets' covariance `XFX' + D` is
    never formed. The model is annual unless `periods_per_year` says otherwise, and `cvar` is that of
    normal returns with no mean over one of its periods. The rest is as in `from_returns`.

    >>> exposures = pd.DataFrame({"market": [1.2, 0.8]}, ["a", "b"])
    >>> found = from_factor_model(exposures, [[0.0144]], [0.005, 0.005], [0.5, 0.5])
    >>> round(found.risk, 4), found.factors["share"].round(3).to_dict()
    (0.13, {'market': 0.852, 'Specific': 0.148})
    """
    periods = checks.number("periods_per_year", periods_per_year)
    basis = checked_basis(measure, None, confidence, periods, money, assets, benchmark)
    loadings, names, factors = _checked_exposures(exposures)
    core, notices = _core_for(factor_covariance, factors, labelled=isinstance(exposures, pd.DataFrame))
    variances = _by_name("specific_variances", specific_variances, names)
    book = open_book(
        as_series("weights", weights, names),
        None if benchmark is None else as_series("benchmark", benchmark, names),
        names,
        data="factor exposures",
        cash=cash,
        money=money,
        complete=lambda rows: np.isfinite(loadings[rows]).all(axis=1) & np.isfinite(variances[rows]),
    )
    specific = _for_book("specific_variances", variances, book)
    if specific.min() < 0:
        raise InputError(f"specific_variances is negative for {listing(book.names[specific < 0])}.")
    model = Factored(_for_book("exposures", loadings, book), core, specific)
    analysis = of_factor_model(book, model, factors, basis)
    return attribution_of(analysis, "given factor model", groups, factor_groups, notices=notices)


def _checked_exposures(exposures: Any) -> tuple[Floats, pd.Index, pd.Index]:
    labelled = isinstance(exposures, pd.DataFrame)
    values = checks.floats("exposures", exposures.to_numpy() if labelled else exposures)
    if values.ndim != 2 or not values.size:
        raise InputError("exposures must be a table with a row per asset and a column per factor.")
    names, factors = exposures.axes if labelled else map(pd.RangeIndex, values.shape)
    for labels in (names, factors):
        if not labels.is_unique:
            repeated = listing(labels[labels.duplicated()].unique())
            raise InputError(f"exposures lists {repeated} more than once. Keep one entry for each.")
    return values, names, factors


def _core_for(given: Any, factors: pd.Index, *, labelled: bool) -> tuple[Floats, tuple[Notice, ...]]:
    matrix, known = checked_covariance("factor_covariance", given)
    if known.equals(factors):
        return matrix, ()
    if not (labelled and isinstance(given, pd.DataFrame)):
        if len(known) != len(factors):
            raise InputError(f"factor_covariance has {len(known)} factors and exposures has {len(factors)}.")
        return matrix, ()
    places = known.get_indexer(factors)
    if places.min() < 0:
        lacking = factors[places < 0]
        raise InputError(f"factor_covariance lacks {listing(lacking)}. {suggestion(lacking[0], known)}")
    unused = known.difference(factors, sort=False)
    text = f"exposures has no column for {listing(unused)}, so no asset is taken to be exposed to them."
    return matrix[np.ix_(places, places)], (warning("factors_unused", text),) if len(unused) else ()


def _by_name(name: str, given: Any, names: pd.Index) -> Floats:
    """A value for each name, or NaN: only those of held assets have to be there."""
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if isinstance(given, dict):
        given = pd.Series(given)
    if isinstance(given, pd.Series):
        if not given.index.is_unique:
            raise InputError(f"{name} lists {listing(given.index[given.index.duplicated()])} more than once.")
        given = (given if given.index.equals(names) else given.reindex(names)).to_numpy()
    values = checks.floats(name, given)
    if values.shape != (len(names),):
        raise InputError(f"{name} has {values.size:,} values for {len(names):,} assets. Give one for each.")
    return values


def _for_book(name: str, values: Floats, book: Book) -> Floats:
    taken = book.take(values)
    with np.errstate(over="ignore", invalid="ignore"):
        flat = taken.ravel(order="K")
        if flat @ flat < 1e60:
            return taken
    gaps = ~np.isfinite(taken).reshape(len(taken), -1).all(axis=1)
    if gaps.any():
        raise InputError(
            f"{name} is missing for {listing(book.names[gaps])}. A held asset needs every value: "
            "write 0 where it is zero."
        )
    check_size(name, taken)
    return taken

"""`fundkeel attribute`: where the risk of the holdings comes from."""

from dataclasses import replace
from typing import Any

import pandas as pd

from fundkeel import attribution
from fundkeel.core.errors import InputError, listing, suggestion
from fundkeel.core.notices import info, merged, warning
from fundkeel.files import SeriesFile, align, read_series, read_table
from fundkeel.files.positions import read_positions, with_whole_span
from fundkeel.files.risk_model import read_covariance, read_exposures, read_specific_variances
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.attribute import AttributeOptions

# Hardly any market is this quiet over a year, so such a model is probably for a day or a month.
_LEAST_ANNUAL_VOLATILITY = 0.025


def run(options: AttributeOptions, workspace: Workspace) -> attribution.Attribution:
    positions = workspace.read("weights", read_positions, assets=options.assets)
    settings: dict[str, Any] = {
        "weights": positions.weights,
        "benchmark": options.benchmark and workspace.read("benchmark", read_positions).weights,
        "groups": _groups("groups", options, workspace),
        "cash": options.cash or (),
        "measure": options.measure,
        "confidence": options.confidence,
        "assets": options.assets or positions.value,
    }
    if options.factors or options.exposures:
        settings["factor_groups"] = _groups("factor_groups", options, workspace)
    is_dated = any(isinstance(settings[name], pd.DataFrame) for name in ("weights", "benchmark"))
    if options.rebalanced and not is_dated:
        workspace.notices.append(info("option_unused", "rebalanced: no effect without weights by date."))

    if options.returns is not None:
        result = _from_returns(options, workspace, settings, is_dated)
    elif is_dated:
        raise InputError("A risk model describes one date. Give the holdings of that date only.")
    else:
        result = _from_model(options, workspace, settings)
    result = replace(result, focus=options.drill_down or ())
    if options.drill_down:
        result.tables()  # an unknown name must fail this section, and not the report
    if options.rolling is None:
        return result
    over_time = result.rolling(options.rolling, workers=workspace.workers)
    return replace(result, over_time=over_time, notices=merged(result.notices, over_time.notices))


def _groups(option: str, options: AttributeOptions, workspace: Workspace) -> pd.Series | None:
    if getattr(options, option) is None:
        return None
    chosen = {"headers": {"group": options.group_by}} if option == "groups" and options.group_by else {}
    return workspace.read(option, read_table, None, layout="groups", **chosen).frame["group"]


def _from_model(
    options: AttributeOptions, workspace: Workspace, settings: dict[str, Any]
) -> attribution.Attribution:
    periods = options.periods_per_year or 1
    if options.asset_covariance is not None:
        covariance = workspace.read("asset_covariance", read_covariance).frame
        result = attribution.from_covariance(covariance, **settings, periods_per_year=periods)
    else:
        covariance = workspace.read("factor_covariance", read_covariance).frame
        result = attribution.from_factor_model(
            workspace.read("exposures", read_exposures).frame,
            covariance,
            workspace.read("specific_variances", read_specific_variances).frame["variance"],
            **settings,
            periods_per_year=periods,
        )
    if options.periods_per_year is None:
        is_quiet = covariance.to_numpy().max() < _LEAST_ANNUAL_VOLATILITY**2
        text = "The risk model is taken as annual. If it is daily or monthly, give periods_per_year."
        workspace.notices.append((warning if is_quiet else info)("model_annual", text))
    if (largest := covariance.to_numpy().max() * periods) > 1:
        text = (
            f"The risk model has a volatility of {largest**0.5:.0%} a year. If its files are in percent "
            "squared, read them with unit=percent. Check periods_per_year too."
        )
        workspace.notices.append(warning("model_volatile", text))
    return result


def _from_returns(
    options: AttributeOptions, workspace: Workspace, settings: dict[str, Any], is_dated: bool
) -> attribution.Attribution:
    is_realised = is_dated or options.realised or options.fund_returns is not None
    if is_realised and (clashing := options.changed("covariance", "probabilities")):
        raise InputError(f"Realised risk is that of the returns as they were, so leave out {clashing[0]}.")
    frames = _read_histories(options, workspace, settings, is_dated)
    settings |= {
        "factors": frames.get("factors"),
        "riskless": options.riskless,
        "estimator": options.estimator or "historical",
        "periods_per_year": options.periods_per_year,
    }
    if is_realised:
        return attribution.realised(
            frames["returns"],
            **settings,
            fund_returns=frames["fund_returns"].iloc[:, 0] if options.fund_returns else None,
            rebalanced=options.rebalanced,
            start=options.start,
        )
    chances = None
    if options.probabilities:
        chances = workspace.read("probabilities", read_table, layout="probabilities").frame["probability"]
        chances = chances if isinstance(chances.index, pd.DatetimeIndex) else chances.to_numpy()
    return attribution.from_returns(
        frames["returns"],
        **settings,
        covariance=options.covariance,
        half_life=options.half_life,
        probabilities=chances,
    )


def _read_histories(
    options: AttributeOptions, workspace: Workspace, settings: dict[str, Any], is_dated: bool
) -> dict[str, pd.DataFrame]:
    needs_dates = is_dated or options.changed("factors", "fund_returns", "start", "end", "rolling")
    returns = workspace.read("returns", read_series, undated=not needs_dates)
    files = {"returns": _held_series(returns, settings, options)}
    if not returns.dated:
        return {"returns": files["returns"].returns()}
    if options.fund_returns:
        files["fund_returns"] = workspace.read("fund_returns", read_series)
        if len(names := files["fund_returns"].kinds) > 1:
            raise InputError(
                f"{options.fund_returns} holds {listing(names)}. Choose the fund's with the reading "
                "override fund_returns.series."
            )
    if options.factors:
        files["factors"] = workspace.read("factors", read_series)
    if is_dated:
        files["returns"], lives = with_whole_span(files["returns"])
    # Dated weights drift from their own date, which may be before the start.
    aligned = align(list(files.values()), start=None if is_dated else options.start, end=options.end)
    workspace.notices.extend(aligned.notices)
    frames = dict(zip(files, aligned.returns, strict=True))
    if is_dated:
        dates = frames["returns"].index.to_numpy()[:, None]
        alive = (dates >= lives["first"].to_numpy()) & (dates <= lives["last"].to_numpy())
        # Monthly rows may have been moved to the month's end, a few days after the file's last date.
        alive[-1] |= (lives["last"] == lives["last"].max()).to_numpy()
        frames["returns"] = frames["returns"].where(alive)
    return frames


def _held_series(file: SeriesFile, settings: dict[str, Any], options: AttributeOptions) -> SeriesFile:
    """A series that nobody holds must not shorten the history of the rest."""
    books = [book for name in ("weights", "benchmark") if (book := settings[name]) is not None]
    tables = [book.to_frame().T if book.ndim == 1 else book for book in books]
    held = list(dict.fromkeys(name for table in tables for name in table.columns[table.any()]))
    if lacking := [name for name in held if name not in file.kinds and name not in settings["cash"]]:
        raise InputError(
            f"{options.returns} has no returns for {listing(lacking)}, named in the weights. "
            f"{suggestion(lacking[0], file.kinds)} If it is riskless, list it in cash."
        )
    held = [name for name in held if name in file.kinds]
    gapless = file.values.columns[file.values.notna().all()]
    idle = [name for table in tables for name in table.columns if name in gapless]
    return file.select(held + idle or file.kinds)

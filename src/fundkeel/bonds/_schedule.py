"""The coupons of many bonds at once, counted back from maturity. Amounts are per 100 of face."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fundkeel.bonds._dates import NO_DAY, day_in, month_and_day
from fundkeel.core.arrays import Floats, Ints

DAY_COUNTS = ("ACT/ACT", "30/360", "30E/360", "ACT/365", "ACT/360")
_ACTUAL, _THIRTY, _THIRTY_EURO, _FIXED_365, _FIXED_360 = range(5)


@dataclass(frozen=True, eq=False)
class Terms:
    """An entry per bond. Dates are day numbers, and `day_count` is a position in `DAY_COUNTS`."""

    coupon: Floats
    maturity: Ints
    frequency: Ints
    day_count: Ints
    dated: Ints
    first_coupon: Ints

    @cached_property
    def _anchor(self) -> tuple[Ints, Ints]:
        return month_and_day(self.maturity, sticky_end=True)

    def coupon_day(self, back: Ints) -> Ints:
        """The regular coupon date that is `back` periods before maturity."""
        month, within = self._anchor
        return day_in(month - back * (12 // self.frequency), within)

    def coupons_after(self, days: Ints) -> Ints:
        back = (self._anchor[0] - month_and_day(days)[0]) // (12 // self.frequency)
        count: Ints = back + (self.coupon_day(back) > days)
        return count

    def every_coupon_day(self, counts: Ints) -> Ints:
        """The last `counts` coupon dates of each bond, earliest first and bond after bond."""
        month, within = self._anchor
        steps, starts = 12 // self.frequency, np.cumsum(counts) - counts
        first = month - (counts - 1) * steps
        # Each date is a place in a calendar of 31 days a month, a fixed stride on from the one before.
        calendar = day_in(np.arange(first.min(), month.max() + 1)[:, None], np.arange(31)).ravel()
        begins = 31 * (first - first.min()) + within
        places = np.repeat(31 * steps, counts)
        places[starts] = begins - np.r_[0, (begins + 31 * steps * (counts - 1))[:-1]]
        return calendar.take(np.cumsum(places, out=places))

    def years_between(self, start: Ints, end: Ints) -> Floats:
        """The year fraction of each bond's own day count."""
        years = (self._periods_left(start) - self._periods_left(end)) / self.frequency
        if not self.day_count.any():
            return years
        others = [_days_360(start, end, euro=False) / 360, _days_360(start, end, euro=True) / 360]
        fractions: Floats = np.choose(
            self.day_count, [years, *others, (end - start) / 365, (end - start) / 360]
        )
        return fractions

    def _periods_left(self, days: Ints) -> Floats:
        back = self.coupons_after(days) - 1
        following = self.coupon_day(back)
        periods: Floats = np.divide(following - days, following - self.coupon_day(back + 1)) + back
        return periods


@dataclass(frozen=True, eq=False)
class Schedule:
    """Flows bond after bond: `counts` says how many are each bond's. `first_period` is the time to its next
    flow in coupon periods, and `period_days` the length of a period if its day count fixes that, else 0."""

    counts: Ints
    days: Ints
    amounts: Floats
    accrued: Floats
    first_period: Floats
    period_days: Floats

    def periods(self) -> Floats:
        """The time to each flow in coupon periods, by which a yield discounts it."""
        starts = np.cumsum(self.counts) - self.counts
        later = (np.arange(len(self.days)) - np.repeat(starts, self.counts)).astype(np.float64)
        if self.period_days.any():
            length = np.repeat(self.period_days, self.counts)
            elapsed = self.days - np.repeat(self.days[starts], self.counts)
            np.divide(elapsed, length, out=later, where=length > 0)
        return np.repeat(self.first_period, self.counts) + later


def schedule(terms: Terms, settlement: int) -> Schedule:
    """The flows after `settlement` of bonds that mature after it."""
    today = np.full(len(terms.coupon), settlement)
    # Nothing is paid before a bond starts to accrue, nor before a long first coupon.
    unpaid_until = np.where(terms.first_coupon == NO_DAY, terms.dated, terms.first_coupon - 1)
    counts = terms.coupons_after(np.maximum(today, unpaid_until))
    following, previous = terms.coupon_day(counts - 1), terms.coupon_day(counts)
    is_first = unpaid_until >= previous
    accrual_start = np.where(is_first, terms.dated, previous)
    days, starts = terms.every_coupon_day(counts), np.cumsum(counts) - counts

    rate = 100 * terms.coupon
    amounts = np.repeat(rate / terms.frequency, counts)
    year_days = np.select([terms.day_count == _FIXED_365, terms.day_count == _FIXED_360], [365.0, 360.0])
    if year_days.any():
        by_days = np.repeat(year_days > 0, counts)
        daily = np.repeat(rate / np.maximum(year_days, 1), counts)
        amounts[by_days] = (daily * np.diff(days, prepend=0))[by_days]
    whole: Floats = np.divide(1, terms.frequency)
    if (uneven := (accrual_start != previous) | (year_days > 0)).any():
        whole = np.where(uneven, terms.years_between(accrual_start, following), whole)
    amounts[starts] = rate * whole
    amounts[starts + counts - 1] += 100
    if uneven.any() or terms.day_count.any():
        elapsed = terms.years_between(accrual_start, today)
    else:
        elapsed = whole * (today - previous) / (following - previous)
    return Schedule(
        counts=counts,
        days=days,
        amounts=amounts,
        accrued=rate * np.maximum(elapsed, 0),
        first_period=np.maximum(whole - elapsed, 0) * terms.frequency,
        period_days=year_days / terms.frequency,
    )


def _days_360(start: Ints, end: Ints, *, euro: bool) -> Ints:
    (first_month, first), (last_month, last) = month_and_day(start), month_and_day(end)
    if euro:
        last = np.minimum(last, 29)
    else:
        # The US rule also takes the end of February as the 30th.
        from_february = (first_month % 12 == 1) & (start == day_in(first_month, 30))
        to_february = (last_month % 12 == 1) & (end == day_in(last_month, 30))
        first = np.where(from_february, 29, first)
        last = np.where((from_february & to_february) | ((last == 30) & (first >= 29)), 29, last)
    return 30 * (last_month - first_month) + last - np.minimum(first, 29)

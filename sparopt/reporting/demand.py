"""The views of an estimate, a forecast, a protection and a schedule."""

from typing import Any

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import charts
from sparopt.reporting.page import Page, Section
from sparopt.reporting.view import View
from sparopt.results.demand import EstimateFigures, ForecastFigures, ProtectionFigures, ScheduleFigures

_CHARTED_RATES = 30
_CHARTED_FORECASTS = 20
_CHARTED_SCHEDULES = 4
_RULES = {
    "service": "P(demand in the resupply time < stock)",
    "no_stockout": "P(demand in the years <= stock)",
}


class EstimateView(View):
    title = "Estimate"

    def __init__(self, estimate: EstimateFigures) -> None:
        self._rates = estimate.rates
        self._calibration = estimate.calibration

    def summary(self) -> str:
        rates = self._rates
        shown = rates.drop(columns=["prior_alpha", "alpha"])
        return text.paragraphs(
            f"{count(len(rates), 'rate')} estimated from {text.number(rates['failures'].sum())} failures.",
            text.titled("Prior, data and posterior, with its 95% interval", shown, 30),
            text.titled("Observed against stated rates, for calibration", self._calibration),
        )

    def fields(self) -> dict[str, Any]:
        return {"rates": self._rates, "calibration": self._calibration}

    def table(self) -> pd.DataFrame:
        return self._rates

    def further_sheets(self) -> dict[str, pd.DataFrame]:
        return {"Calibration": self._calibration}

    def _chart(self) -> charts.Chart:
        """The highest of the rates that are in the commonest unit."""
        shown = self._rates
        unit = ""
        if len(shown):
            unit = shown["unit"].mode().iloc[0]
            shown = shown[shown["unit"] == unit].nlargest(_CHARTED_RATES, "rate")
        names = [
            part if pd.isna(site) else f"{part}, {site}"
            for part, site in zip(shown["part"], shown["site"], strict=True)
        ]
        posterior = charts.points("Posterior", names, shown["rate"], charts.BLUE, size=9)
        traces = [
            charts.points("Prior", names, shown["prior_rate"], charts.GREY, "square", 9),
            charts.points("Observed", names, shown["observed_rate"], charts.ORANGE, "diamond", 9),
            charts.with_interval(posterior, shown["low"], shown["high"]),
        ]
        return charts.chart(
            traces, charts.axis("", "names"), charts.axis(f"Failures {unit}", rangemode="tozero"), 440
        )

    def page(self) -> Page:
        sections = [
            Section("The highest rates", "Bars are 95% intervals.", [self._chart()]),
            Section("Every rate", table=self._rates, searchable=True),
            Section("Calibration", table=self._calibration),
        ]
        return Page("Failure rates", self.headline(), sections)


class ForecastView(View):
    title = "Forecast"

    def __init__(self, forecast: ForecastFigures) -> None:
        self._forecast = forecast

    def summary(self) -> str:
        forecast = self._forecast
        columns = ["part", "saga", "poisson", "poisson_mean", "alpha", "beta", "smoothed_mad"]
        return text.paragraphs(
            f"Consumption of {count(len(forecast.forecasts), 'part')} over the next "
            f"{count(forecast.ahead, 'period')}.",
            text.titled("The two methods on the held-out periods", forecast.comparison),
            text.titled("Forecasts", forecast.forecasts[columns]),
        )

    def fields(self) -> dict[str, Any]:
        forecast = self._forecast
        return {
            "ahead": forecast.ahead,
            "forecasts": forecast.forecasts,
            "held_out": forecast.held_out,
            "comparison": forecast.comparison,
        }

    def table(self) -> pd.DataFrame:
        return self._forecast.forecasts

    def further_sheets(self) -> dict[str, pd.DataFrame]:
        return {"Comparison": self._forecast.comparison}

    def _held_out_charts(self) -> list[charts.Chart]:
        totals = (
            self._forecast.held_out.dropna().groupby("from", sort=False)[["actual", "saga", "poisson"]].sum()
        )
        if not len(totals):
            return []
        traces = [charts.bars(name, totals.index, totals[name]) for name in totals]
        return [charts.chart(traces, charts.axis("From", "names"), charts.axis("Units, over all parts"))]

    def page(self) -> Page:
        forecast = self._forecast
        largest = forecast.forecasts.nlargest(_CHARTED_FORECASTS, "poisson")
        traces = [
            charts.bars("saga", largest["part"], largest["saga"], charts.ORANGE),
            charts.bars("poisson", largest["part"], largest["poisson"], charts.GREEN),
        ]
        coming = charts.chart(traces, charts.axis("Part", "names"), charts.axis("Units"))
        note = "Each span was forecast from what came before it."
        sections = [
            Section("The held-out periods", note, self._held_out_charts(), forecast.comparison),
            Section(
                "The forecasts", "The chart has the largest.", [coming], forecast.forecasts, searchable=True
            ),
        ]
        return Page("Consumption forecast", self.headline(), sections)


class ProtectionView(View):
    title = "Protection"

    def __init__(self, protection: ProtectionFigures) -> None:
        self._protection = protection

    def _meaning(self) -> str:
        return f"Service is {_RULES[self._protection.rule]}, under {self._protection.demand} demand"

    def summary(self) -> str:
        units = text.number(self.table()["quantity"].sum())
        return text.paragraphs(
            f"Stocking part by part holds {units} units, worth {text.money(self._protection.cost)}.",
            text.titled(self._meaning(), self.table(), 30),
        )

    def fields(self) -> dict[str, Any]:
        protection = self._protection
        return {
            "rule": protection.rule,
            "demand": protection.demand,
            "cost": protection.cost,
            "stock": protection.stock,
        }

    def table(self) -> pd.DataFrame:
        return self._protection.stock

    def page(self) -> Page:
        section = Section("Stock", f"{self._meaning()}.", table=self.table(), searchable=True)
        return Page("Protection", self.headline(), [section])


class ScheduleView(View):
    title = "Schedule"

    def __init__(self, schedule: ScheduleFigures) -> None:
        self._stock = schedule.stock
        self._growth = schedule.growth

    def summary(self) -> str:
        stock = self._stock
        changed = stock.groupby(["part", "site", "role"], sort=False)["quantity"].diff() != 0
        return text.paragraphs(
            f"Stock for {count(stock['part'].nunique(), 'part')} over "
            f"{count(stock['period'].nunique(), 'period')}.",
            text.titled("Reliability growth", self._growth),
            text.titled("Each quantity holds from its period until the next row's", stock[changed], 40),
        )

    def fields(self) -> dict[str, Any]:
        return {"stock": self._stock, "growth": self._growth}

    def table(self) -> pd.DataFrame:
        return self._stock

    def further_sheets(self) -> dict[str, pd.DataFrame]:
        return {"Growth": self._growth}

    def _chart(self, part: str) -> charts.Chart:
        traces = []
        for (site, role), rows in self._stock[self._stock["part"] == part].groupby(
            ["site", "role"], sort=False
        ):
            periods = rows["period"].astype(str)
            traces.append(charts.line(f"{site} ({role})", periods, rows["quantity"], shape="hv"))
            if role == "shop":
                traces.append(
                    charts.line(
                        f"{site}: mean outstanding", periods, rows["pipeline"], charts.GREY, dash="dot"
                    )
                )
        return charts.chart(
            traces, charts.axis("Period", "names", nticks=13), charts.axis("Units", rangemode="tozero")
        )

    def page(self) -> Page:
        busiest = self._stock.groupby("part", sort=False)["pipeline"].sum().nlargest(_CHARTED_SCHEDULES)
        sections = [Section(f"Stock of {part}", charts=[self._chart(part)]) for part in busiest.index]
        sections.append(Section("Reliability growth", table=self._growth))
        sections.append(Section("The schedule", table=self._stock, searchable=True))
        return Page("Stock schedule", self.headline(), sections)

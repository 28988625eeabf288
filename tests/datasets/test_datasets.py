"""The data sets against figures published with them, and their records against the tables."""

import tomllib
from importlib.resources import files

import numpy as np
import pytest
from scipy import special, stats

from course_lib import datasets


@pytest.mark.parametrize("name", datasets.names())
def test_record_matches_table(name):
    table, record = datasets.load(name), datasets.describe(name)
    assert list(record.columns) == list(table.columns)
    assert all(column.isidentifier() and column.islower() for column in table.columns)
    assert table.isna().any(axis=None) == (name in {"airquality", "pima"})
    assert all([record.title, record.about, record.source, record.obtained_from, record.licence])
    assert all(column in str(record) and column in record._repr_html_() for column in table)


def test_every_record_has_a_table_and_a_version():
    records = [p for p in (files(datasets) / "data").iterdir() if p.name.endswith(".toml")]
    assert sorted(p.name.removesuffix(".toml") for p in records) == datasets.names()
    assert {tomllib.loads(p.read_text(encoding="utf-8"))["version"] for p in records} == {1}


@pytest.mark.parametrize("name", ["system_growth", "defective_sample", "mixture", "electronics"])
def test_unknown_origin_is_admitted(name):
    assert "not establish that these are real" in datasets.describe(name).caution


@pytest.mark.parametrize(
    ("name", "rows", "column", "total"),
    [
        ("aircondit", 12, "hours", 1297),
        ("aircondit7", 24, "hours", 1539),
        ("city", 10, "population_1930", 973),
        ("cars", 50, "distance", 2149),
        ("birth_weight", 189, "hypertension", 12),
        ("motorettes", 40, "failed", 17),
        ("maize", 15, "crossed", 302.875),
        ("breslow", 10, "deaths", 731),
        ("menarche", 25, "total", 3918),
        ("ships", 40, "incidents", 356),
        ("genfan", 70, "failed", 12),
        ("capacitor", 64, "failed", 32),
        ("endometrial", 79, "high_grade", 30),
        ("space_shuttle", 23, "failed", 7),
        ("genetic_linkage", 4, "count", 197),
    ],
)
def test_known_totals(name, rows, column, total):
    table = datasets.load(name)
    assert (len(table), table[column].sum()) == (rows, total)


@pytest.mark.parametrize(
    ("name", "censored", "failed"),
    [("defective_sample", 12295, 1350), ("integrated_circuits", 4128, 28)],
)
def test_failures_and_censorings_are_not_swapped(name, censored, failed):
    assert datasets.load(name).groupby("failed")["count"].sum().tolist() == [censored, failed]


def test_shuttle_score_vanishes_at_published_fit():
    flights = datasets.load("space_shuttle")
    residual = flights.failed - special.expit(15.042902 - 0.2321627 * flights.temperature)
    assert abs(residual.sum()) < 1e-4
    assert abs(residual @ flights.temperature) < 1e-2


def test_death_notices_give_published_loglik():
    table = datasets.load("death_notices")
    components = stats.poisson.pmf(table.notices.to_numpy()[:, None], [1.256095, 2.663404])
    loglik = table.days @ np.log(components @ [0.3598854, 0.6401146])
    assert loglik == pytest.approx(-1989.946, abs=5e-4)


def test_cautions_are_true():
    assert (datasets.load("ships").months == 0).sum() == 6
    air = datasets.load("airquality")
    assert (air.ozone.isna().sum(), air.solar.isna().sum(), len(air.dropna())) == (37, 7, 111)
    gaps = datasets.load("pima").isna()
    assert (*gaps.sum()[["skinfold", "pressure", "bmi"]], gaps.any(axis=1).sum()) == (
        98,
        13,
        3,
        100,
    )
    assert (datasets.load("birth_weight").grams < 2500).sum() == 59
    assert datasets.load("coal").date.duplicated().sum() == 1
    assert datasets.load("endometrial").query("neovascularisation == 1").high_grade.all()


def test_each_load_is_fresh():
    table = datasets.load("aircondit")
    table.loc[0, "hours"] = -1
    assert datasets.load("aircondit").hours[0] == 3


@pytest.mark.parametrize("function", [datasets.load, datasets.describe])
@pytest.mark.parametrize(
    ("typed", "meant"),
    [("Faithful", "faithful"), ("shuttle", "space_shuttle"), ("leukemia", "leukaemia")],
)
def test_unknown_name_suggests_nearest(function, typed, meant):
    with pytest.raises(ValueError, match=f"Did you mean '{meant}'"):
        function(typed)


def test_bad_names():
    with pytest.raises(ValueError, match="The names are aircondit, "):
        datasets.load("")
    with pytest.raises(TypeError, match="name must be a string"):
        datasets.load(3)

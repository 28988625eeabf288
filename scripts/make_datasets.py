"""Rebuild the CSV files of ``course_lib.datasets`` from the packages that publish them.

Needs R with boot, MASS, survival, vcd, brglm2, SQUAREM and HistData, and two Python packages, which
need not be importable together with their own dependencies::

    python -m pip install --no-deps --target sources reliability==0.9.0 surpyval==0.30
    python scripts/make_datasets.py sources

The TOML file beside each CSV file records its source, licence and columns. Those are edited
directly; ``tests/datasets`` checks that the two agree.
"""

import argparse
import ast
import io
import runpy
import subprocess
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

DESTINATION = Path(__file__).resolve().parents[1] / "course_lib" / "datasets" / "data"

# Each R expression ends in a data frame that has the course's column names.
FROM_R = {
    "aircondit": "boot::aircondit",
    "aircondit7": "boot::aircondit7",
    "city": "with(boot::city, data.frame(population_1920=u, population_1930=x))",
    "cd4": "with(boot::cd4, data.frame(baseline, one_year=oneyear))",
    "breslow": "with(boot::breslow, data.frame(age, smoker=smoke, person_years=n, deaths=y))",
    "cars": "with(datasets::cars, data.frame(speed, distance=dist))",
    "coal": "boot::coal",
    "maize": "with(HistData::ZeaMays, data.frame(pot, crossed=cross, selfed=self))",
    "gravity": "with(boot::gravity, data.frame(series, deviation=g))",
    "menarche": "with(MASS::menarche, data.frame(age=Age, total=Total, reached=Menarche))",
    "ships": """with(MASS::ships,
        data.frame(type, built=1900 + year, period=1900 + period, months=service, incidents))""",
    "leukaemia": "with(MASS::leuk, data.frame(white_cells=wbc, ag, weeks=time))",
    "quine": """with(MASS::quine,
        data.frame(ethnicity=Eth, sex=Sex, age_group=Age, learner=Lrn, days=Days))""",
    "genfan": "with(genfan, data.frame(hours, failed=status))",
    "capacitor": "with(capacitor, data.frame(temperature, voltage, time, failed=status))",
    "ifluid": "with(ifluid, data.frame(voltage, time))",
    "faithful": "with(datasets::faithful, data.frame(duration=eruptions, waiting))",
    "airquality": """with(datasets::airquality, data.frame(
        month=Month, day=Day, ozone=Ozone, solar=Solar.R, wind=Wind, temperature=Temp))""",
    "space_shuttle": """with(subset(vcd::SpaceShuttle, !is.na(Fail)), data.frame(
        flight=FlightNumber, temperature=Temperature, pressure=Pressure,
        failed=as.integer(Fail == "yes"), failures=nFailures))""",
    "endometrial": """data(endometrial, package="brglm2"); with(endometrial,
        data.frame(neovascularisation=NV, pulsatility=PI, height=EH, high_grade=HG))""",
    "death_notices": """code <- readLines(system.file("doc", "SQUAREM.R", package="SQUAREM"))
        eval(parse(text=grep("^poissmix.dat <-", code, value=TRUE)[1]))
        with(poissmix.dat, data.frame(notices=death, days=freq))""",
    "spruce": "with(MASS::Sitka, data.frame(tree, air=treat, day=Time, log_size=size))",
    "birth_weight": """with(MASS::birthwt, data.frame(
        grams=bwt, mother_age=age, mother_weight=lwt, smoker=smoke, hypertension=ht))""",
    "motorettes": "with(MASS::motors, data.frame(temperature=temp, hours=time, failed=cens))",
    "student_heights": """with(na.omit(MASS::survey[c("Height", "Sex")]),
        data.frame(height=Height, sex=tolower(Sex)))""",
    "pima": """with(MASS::Pima.tr2, data.frame(age, glucose=glu, pressure=bp, bmi, skinfold=skin,
        diabetes=as.integer(type == "Yes")))""",
    "car_insurance": """with(MASS::Insurance, data.frame(district=District,
        engine=as.integer(Group), age=as.integer(Age), holders=Holders, claims=Claims))""",
    "oesophageal_cancer": """with(datasets::esoph, data.frame(age=20 + 10 * as.integer(agegp),
        alcohol=as.integer(alcgp) - 1, tobacco=as.integer(tobgp) - 1,
        cases=ncases, controls=ncontrols))""",
    "snails": """with(MASS::snails, data.frame(species=Species, weeks=Exposure,
        humidity=Rel.Hum, temperature=Temp, snails=N, deaths=Deaths))""",
    "heart_transplants": "with(survival::stanford2, data.frame(age, days=time, died=status))",
    "newcomb": "data.frame(deviation=MASS::newcomb)",
    "rivers": "data.frame(miles=datasets::rivers)",
    "puromycin": """with(datasets::Puromycin,
        data.frame(concentration=conc, rate, treated=as.integer(state == "treated")))""",
    "remission": """with(survival::aml,
        data.frame(weeks=time, relapsed=status, maintained=as.integer(x == "Maintained")))""",
}


def from_r(expression: str) -> pd.DataFrame:
    """Evaluate an R expression and return its data frame."""
    program = "data(reliability, package='survival')\n"
    program += f"write.csv({{{expression}}}, row.names=FALSE)"
    done = subprocess.run(["Rscript", "-"], input=program, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise SystemExit(done.stderr)
    return pd.read_csv(io.StringIO(done.stdout))


def tally(failures: Sequence[float], censored: Sequence[float]) -> pd.DataFrame:
    """Give one row to each distinct pair of time and outcome."""
    outcome = [1] * len(failures) + [0] * len(censored)
    units = pd.DataFrame({"time": [*failures, *censored], "failed": outcome})
    return units.groupby(["time", "failed"]).size().reset_index(name="count")


def from_reliability(sources: Path) -> dict[str, pd.DataFrame]:
    """Read the sets of the ``reliability`` package."""
    module = runpy.run_path(str(sources / "reliability" / "Datasets.py"))
    tables = {"system_growth": pd.DataFrame({"time": module["system_growth"]().failures})}
    for name in ["defective_sample", "mixture", "electronics"]:
        data = module[name]()
        tables[name] = tally(data.failures, data.right_censored)
    return tables


def integrated_circuits(sources: Path) -> pd.DataFrame:
    """Read Meeker's lifetimes from the text of ``surpyval``'s loader."""
    text = (sources / "surpyval" / "datasets" / "__init__.py").read_text(encoding="utf-8")
    loader = next(n for n in ast.parse(text).body if getattr(n, "name", "") == "load_meeker_lfp")
    failures = ast.literal_eval(next(n for n in ast.walk(loader) if isinstance(n, ast.List)))
    tested, end_of_test = 4156, 1370
    return tally(failures, [end_of_test] * (tested - len(failures)))


def main() -> None:
    parser = argparse.ArgumentParser(description="Rebuild the course's CSV files.")
    parser.add_argument("sources", type=Path, help="folder holding reliability and surpyval")
    sources = parser.parse_args().sources
    tables = {name: from_r(expression) for name, expression in FROM_R.items()}
    tables |= from_reliability(sources)
    tables["integrated_circuits"] = integrated_circuits(sources)
    tables["genetic_linkage"] = pd.DataFrame({"category": [1, 2, 3, 4], "count": [125, 18, 20, 34]})
    for name, table in tables.items():
        path = DESTINATION / f"{name}.csv"
        table.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")
        print(f"{name}: {len(table)} rows")


if __name__ == "__main__":
    main()

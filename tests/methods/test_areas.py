"""From surveyed places to the nation: R's values, closed forms, hidden areas, and the maps' rules."""

import base64
import json
import re

import numpy as np
import pandas as pd
import pytest
from surveys import ROOT, reference

import hiddenpop as hp
from hiddenpop.methods.areas.models import FayHerriot, Problem, Sloping

COUNTRY = pd.DataFrame(
    {
        "area": ["Puerto Alto", "San Andres", "La Ceja", "Villa", "Puente", "Campo", "Isla"],
        "province": ["Costa", "Costa", "Sierra", "Sierra", "Llanos", "Llanos", "Isla"],
        "kind": ["town"] * 5 + ["rural", "town"],
        "population": [600_000, 150_000, 80_000, 200_000, 30_000, 900_000, 9000],
        "size": [9000, 3000, 1800, None, None, None, None],
    }
)


def squares(path, names):
    rings = ([[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]] for x in range(len(names)))
    features = [
        {"properties": {"id": 7, "NOM": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for name, ring in zip(names, rings, strict=True)
    ]
    venue = {"properties": {"NOM": "Costa"}, "geometry": {"type": "Point", "coordinates": [0.5, 0.5]}}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [*features, venue]}))
    return path


def total(result):
    return result.table.set_index("area").loc["total"]


@pytest.mark.parametrize("series", ["COD FSW 58 2019 ss-pse", "GHA FSW 77 2020 recapture-3"])
@pytest.mark.parametrize("terms", ["1", "xc"])
def test_fay_herriot_gives_rs_values(series, terms):
    wanted = pd.read_csv(reference("areas/reference.csv"))
    wanted = wanted[wanted.settings.str.startswith(f"rows={series}; y ~ {terms};")].set_index("statistic")
    sizes = pd.read_csv(reference("areas/area_sizes.csv"))
    sizes = sizes[sizes[["country", "group", "study", "year", "method"]].astype(str).agg(" ".join, axis=1) == series]
    sizes = sizes[("eblup:" + sizes.area).isin(wanted.index)].rename(columns={"count": "size"})
    adults = np.append(sizes.population, 50_000)
    x = np.column_stack([np.ones(len(adults)), np.log(adults / 100_000)])[:, : 1 + (terms == "xc")]
    y, v = (
        np.append(np.log(sizes["size"] / sizes.population), np.nan),
        np.append((np.log(sizes.upper / sizes.lower) / 3.919928) ** 2, 0),
    )
    fit = FayHerriot(Problem(y, v, x, np.zeros(len(y)), np.zeros(x.shape[1]), 1, 0.95))
    ours = {"tau2": fit.tau2, "coef:intercept": fit.beta[0], "se:intercept": fit.covariance[0, 0] ** 0.5}
    ours |= dict(zip("eblup:" + sizes.area, fit.means, strict=False)) | dict(
        zip("mse:" + sizes.area, fit.variances, strict=False)
    )
    ours |= dict(zip(("log_share", "lower95", "upper95"), fit.limits()[-1], strict=True))
    for name, value in ours.items():
        assert value == pytest.approx(wanted.value[name], abs=wanted.tolerance[name]), name
    if terms == "xc":
        table = hp.extrapolate(sizes[["area", "population", "size", "lower", "upper"]]).table[:-2]
        assert table.estimate.tolist() == pytest.approx((np.exp(fit.means[:-1]) * adults[:-1]).tolist(), abs=0.51)


def test_hiding_an_area_in_closed_form_is_fitting_without_it():
    rng = np.random.default_rng(3)
    x, y = np.column_stack([np.ones(6), rng.normal(size=6)]), rng.normal(-4, 1, 6)

    def model(y):
        return Sloping(Problem(y, np.zeros(6), x, 0.2 * x[:, 1], np.array([0, 9.0]), 0.55, 0.95))

    refitted = [model(np.where(np.arange(6) == hidden, np.nan, y)).limits()[hidden] for hidden in range(6)]
    assert model(y).hidden() == pytest.approx(np.array(refitted), abs=1e-4)


def test_the_rest_of_each_country_is_predicted_within_the_targets():
    reference("areas")
    from areas import scores

    found = scores(("rest",)).loc["rest"]
    assert found.error <= 0.60 and abs(found.bias) <= 0.25 and 0.90 <= found.coverage <= 0.98


def test_the_workbooks_rule_is_its_formula():
    result = hp.extrapolate(COUNTRY, model="unaids")
    assert total(result).estimate == round(0.02 * (1_069_000 + 0.6 * 900_000))
    assert result.details["hidden"].set_index("area").predicted["Puerto Alto"] == round(600_000 * (0.02 + 0.0225) / 2)


def test_the_parts_are_told_apart_and_the_order_of_rows_changes_nothing():
    result, backwards = hp.extrapolate(COUNTRY), hp.extrapolate(COUNTRY[::-1])
    assert result.table.basis[:7].tolist() == ["surveyed"] * 3 + ["predicted"] * 2 + ["assumed", "predicted"]
    assert result.table.estimate[:3].tolist() == [9000, 3000, 1800]
    assert result.details["basis"].share.sum() == pytest.approx(1)
    assert result.details["survey_next"].area[0] == "Villa"
    assert sorted(result.table.upper) == sorted(backwards.table.upper)


def test_a_covariate_is_kept_only_if_it_predicts():
    rng = np.random.default_rng(1)
    areas = pd.DataFrame(
        {"area": range(30), "population": 100_000, "bars": rng.normal(size=30), "noise": rng.normal(size=30)}
    )
    areas["size"] = np.rint(1000 * np.exp(0.8 * areas.bars + rng.normal(0, 0.2, 30))).where(areas.area < 20)
    result = hp.extrapolate(areas, covariates=["noise", "bars"])
    assert result.settings["covariates"] == ["bars"]
    assert np.corrcoef(np.log(result.table.estimate[20:30]), areas.bars[20:])[0, 1] > 0.99


def test_mappings_are_scaled_to_the_other_method():
    result = hp.extrapolate(COUNTRY.assign(method=["multiplier", "multiplier", "mapping", *[None] * 4]))
    assert result.table.estimate[2] == 4500
    assert "scaled to 'multiplier'" in next(note for note in result.notes if note.kind == "scaled-to")


def test_national_numbers_are_products_where_all_was_surveyed_and_wider_where_not():
    shares = {"prevalence": [0.2, 0.199, 0.201], "treated": [0.75, 0.749, 0.751]}
    known = COUNTRY[:3].assign(lower=COUNTRY["size"] - 1, upper=COUNTRY["size"] + 1)
    nation = hp.extrapolate(known, **shares).details["nation"].set_index("quantity")
    assert nation.estimate.tolist() == pytest.approx([13800, 0.2, 2760, 690], rel=0.002)
    whole = hp.extrapolate(COUNTRY, **shares).details["nation"].set_index("quantity")
    assert whole.lower["HIV prevalence"] < 0.16 and whole.upper["HIV prevalence"] > 0.25


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"size": [700_000, 3000, 1800, *[None] * 4]}, r"row 1 .*not below the population"),
        ({"area": ["A", "a", *"CDEFG"]}, r"rows 1, 2 .*repeated"),
        ({"size": None}, "nothing to extrapolate from"),
        ({"population": [0, *COUNTRY.population[1:]]}, r"row 1, column 'population'"),
        ({"kind": "village"}, "is unknown"),
    ],
)
def test_a_faulty_list_is_refused(changes, message):
    with pytest.raises(hp.InputError, match=message):
        hp.extrapolate(COUNTRY.assign(**changes))


@pytest.mark.parametrize(("sizes", "kind"), [([9000, 0, 1800], "zero-size"), ([9000, None, None], "one-area")])
def test_a_zero_and_a_single_area_warn(sizes, kind):
    result = hp.extrapolate(COUNTRY.assign(size=[*sizes, *[None] * 4]))
    assert [note.kind for note in result.notes if note.warning] == [kind]
    assert result.table.basis[1] == "predicted"


def maps_in(page):
    images = re.findall(r"base64,([^\"]+)", page.read_text("utf-8"))
    return [svg for image in images if "o figure" in (svg := base64.b64decode(image).decode()) or "No name" in svg]


def test_a_map_is_published_only_when_asked_and_without_what_is_withheld(run, tmp_path):
    COUNTRY.to_csv(tmp_path / "areas.csv", index=False)
    flags = (
        "--boundaries",
        squares(tmp_path / "map.geojson", ["COSTA", "Sierra", "Isla", "Selva"]),
        "--report",
        "r.html",
    )
    code, _, err = run("extrapolate", "areas.csv", *flags)
    assert code == 0 and "'Llanos'" in err
    assert maps_in(tmp_path / "team-r.html") and not maps_in(tmp_path / "r.html")
    assert "Puerto Alto" not in (tmp_path / "r.html").read_text("utf-8")
    assert "Consult its community" in run("extrapolate", "areas.csv", *flags, "--publish-map")[2]
    svg = maps_in(tmp_path / "r.html")[0]
    assert svg.count('fill="#cfcfcf"') == 3  # the small island, the unmatched outline, and the legend's key
    assert "<circle" not in svg and "Isla" not in svg


@pytest.mark.parametrize(
    "content",
    ["[" * 100_000, "{}", '{"features": [{"geometry": {"type": "Polygon", "coordinates": [[1]]}}]}'],
    ids=range(3),
)
def test_a_file_that_is_no_map_is_refused(tmp_path, content):
    (tmp_path / "map.geojson").write_text(content)
    with pytest.raises(hp.InputError, match=r"map\.geojson"):
        hp.extrapolate(COUNTRY, boundaries=tmp_path / "map.geojson")


def test_a_study_gives_its_sizes_and_cascade_to_the_nation_and_the_budget_model(tmp_path):
    from hiddenpop.models.impact.workbook.loading import load_province
    from hiddenpop.study.fitted_survey import FittedSurvey

    team = ROOT / "tests/cases/teams/redcap"
    study = re.sub(
        r'"([\w.]+\.(csv|xlsx))"',
        lambda name: json.dumps(str(team / name[1])),
        (team / "study.toml").read_text("utf-8"),
    )
    study = re.sub(r"\[indicators\].*?(?=\[size\])", "", study, flags=re.DOTALL)
    (tmp_path / "study.toml").write_text(study + '\n[extrapolate]\nfile = "areas.csv"\n', "utf-8")
    COUNTRY.drop(columns="size").to_csv(tmp_path / "areas.csv", index=False)
    outputs = hp.analyze(tmp_path / "study.toml", out=tmp_path / "out")
    areas, sizes, nation = (outputs.details[name] for name in ("extrapolate", "size", "extrapolate nation"))
    assert areas.estimate[0] == pytest.approx(sizes.set_index("site").estimate["Puerto Alto"], rel=0.1)
    assert nation.quantity.tolist()[2:] == ["living with HIV", "untreated", "unsuppressed"]
    assert "Todo el país" in outputs.files["report.html"].read_text("utf-8")

    fitted = FittedSurvey(outputs.files["nation.csv"], "fsw", 2014, "hiv")
    assert fitted.size[1].value == nation.estimate[0]
    observed = fitted.add_to(load_province("guyana", fitted.size)).observations
    assert observed[observed.source == "nation.csv"].value.tolist() == pytest.approx([nation.estimate[1]])


def test_fay_herriot_predicts_a_hidden_area_without_it():
    rng = np.random.default_rng(3)
    y, x = rng.normal(-4, 0.5, 9), np.column_stack([np.ones(9), rng.normal(size=9)])
    y[0] += 3

    def model(values):
        return FayHerriot(Problem(values, np.full(9, 0.04), x, np.zeros(9), np.zeros(2), 0.5, 0.95))

    without = model(np.where(np.arange(9) == 0, np.nan, y))
    error = np.sqrt(without.tau2 + 0.04 + x[0] @ without.covariance @ x[0])
    assert model(y).hidden()[0] == pytest.approx(without.means[0] + 2.447 * error * np.array([0, -1, 1]), abs=0.03)


def test_what_could_be_misread_in_a_table_of_areas_is_doubted():
    def doubts(table, **options):
        return {note.kind for note in hp.extrapolate(table, **options).notes if note.warning}

    total = COUNTRY[:1].assign(area="Grand total", population=COUNTRY.population.sum())
    assert "total-row" in doubts(pd.concat([COUNTRY, total])) - doubts(COUNTRY)
    assert "columns-unused" in doubts(COUNTRY.rename(columns={"kind": "type"}))
    assert "scaled-to" not in doubts(
        COUNTRY.assign(method=["multiplier (hotspot keyring)", "sspse", "sspse", *[None] * 4])
    )
    shares = {"prevalence": (0.1, 0.05, 0.2), "treated": (0.5, 0.4, 0.6), "suppressed": (0.9, 0.85, 0.95)}
    assert "suppressed-above-treated" in doubts(COUNTRY, **shares)

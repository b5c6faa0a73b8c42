"""Spectrum files: against R's totals, and damaged in several ways."""

import zipfile

import pandas as pd
import pytest
from surveys import reference

import hiddenpop as hp
from hiddenpop.models.impact.workbook.loading import load_province

LAST_YEARS = {"botswana_5.63.PJNZ": 2017, "botswana_6.13.PJNZ": 2020, "france_6.43.PJNZ": 2024}


def sheets_from(path, tmp_path, **options):
    (tmp_path / "new.xlsx").unlink(missing_ok=True)
    return pd.read_excel(
        hp.impact_new(tmp_path / "new.xlsx", budget=True, spectrum=path, **options), None, engine="calamine"
    )


def changed(tmp_path, ending, change):
    with (
        zipfile.ZipFile(reference("spectrum/botswana_5.63.PJNZ")) as old,
        zipfile.ZipFile(tmp_path / "x.PJNZ", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith(ending) else old.read(name))
    return tmp_path / "x.PJNZ"


@pytest.mark.parametrize("name", LAST_YEARS)
def test_the_workbook_has_rs_totals_and_no_projected_year(tmp_path, name):
    found = sheets_from(reference(f"spectrum/{name}"), tmp_path)
    inputs = found["Inputs"].query("group == 'all'").set_index(["input", "year"]).value.to_dict()
    modelled = found["Observations"].query("kind == 'modelled'")
    figures = modelled.set_index(["measure", "year"]).value.to_dict() | inputs
    ours = "sexually_active_population", "living_with_hiv", "infections", "deaths", "people_on_treatment"
    for row in pd.read_csv(reference("spectrum/reference.csv")).query("file == @name").itertuples(index=False):
        assert [figures[each, row.year] for each in ours] == list(row[2:])
    assert found["Observations"].year.max() == LAST_YEARS[name] and modelled.source.str.contains(name).all()
    assert found["Left to fill in"].iloc[:, 1].str.contains("population_size").any()


def test_surveillance_is_by_site_and_kind_as_in_the_files_own_listing(tmp_path):
    seen = sheets_from(reference("spectrum/botswana_5.63.PJNZ"), tmp_path)["Observations"].set_index(["site", "year"])
    columns = ["group", "kind", "value"]
    assert seen.loc[[("Urban: Gaborone", 1992)], [*columns, "n"]].to_numpy().tolist() == [
        ["general_female", "clinic", 0.149, 841]
    ]
    assert seen.loc[[("Rural", 2004)], [*columns, "se"]].to_numpy().tolist() == [["all", "household", 0.264, 0.014]]


def test_a_name_that_cannot_be_placed_is_asked_about_and_keeps_its_rows(run, tmp_path):
    path = changed(
        tmp_path, ".xml", lambda data: data.replace(b">Urban<", b">HSH<").replace(b">Rural<", b">Male sex workers<")
    )
    code, _, err = run("impact", "new", "asked.xlsx", "--budget", "--spectrum", path)
    assert code == 0 and '--groups "Male sex workers=GROUP"' in err and "HSH" not in err
    with pytest.raises(hp.InputError, match="Male sex workers"):
        load_province(tmp_path / "asked.xlsx")
    kept = pd.read_excel(tmp_path / "asked.xlsx", "Observations", engine="calamine").group.value_counts()
    answered = sheets_from(path, tmp_path, groups=["Male sex workers=msm"])
    assert (answered["Observations"].group == "msm").sum() == kept["msm"] + kept["Male sex workers"] > 200
    sizes = answered["Inputs"].query("group == 'msm' and input == 'population_size'").set_index("year").value
    assert sizes[2010] == 1_221_619  # the total in the file's own listing


def test_newer_files_keep_their_surveys_as_objects(tmp_path):
    fields = {
        "year": "<int>2016</int>",
        "surveyHIV": "<double>20.5</double>",
        "surveyStandardError": "<double>0.7</double>",
        "used": "<boolean>true</boolean>",
    }
    field = '<void method="getField"><string>{}</string><void method="set"><object idref="S"/>{}</void></void>'
    bean = "".join(field.format(*each) for each in fields.items())
    survey = f'<void method="add"><object>{bean}</object></void>'
    added = f'<void property="surveyData"><object>{survey}</object></void>'.encode()
    path = changed(
        tmp_path,
        ".xml",
        lambda data: data.replace(b'<void property="surveyHIV">', added + b'<void property="surveyHIV">', 1),
    )
    row = sheets_from(path, tmp_path)["Observations"].query("kind == 'household' and year == 2016")
    assert row[["site", "value", "se"]].to_numpy().tolist() == [["Urban", 0.205, 0.007]]


@pytest.mark.parametrize(
    ("ending", "change", "cause"),
    [
        (".DP", lambda data: data[:50_000], "cut short"),
        (".DP", lambda data: data.replace(b"<BigPop MV3>", b"<BigPop MV9>"), "does not know"),
        (".DP", lambda data: data.replace(b"Males; Age 20", b"Males; Age 20,x"), "lacks figures"),
        (".xml", lambda data: data[:9000], "surveillance"),
        (".SPT", lambda data: bytes(201 * 10**6), "200 MB"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, ending, change, cause):
    with pytest.raises(hp.InputError, match=cause):
        sheets_from(changed(tmp_path, ending, change), tmp_path)
    assert not (tmp_path / "new.xlsx").exists()


def test_another_kind_of_file_is_refused(tmp_path):
    (tmp_path / "text.PJNZ").write_text("not a zip")
    for path, cause in (
        (tmp_path / "text.PJNZ", "cannot be unzipped"),
        (hp.impact_new(tmp_path / "w.xlsx"), "0 projections"),
    ):
        with pytest.raises(hp.InputError, match=cause):
            sheets_from(path, tmp_path)

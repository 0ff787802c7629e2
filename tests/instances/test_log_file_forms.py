"""One log in every supported form, archives that swell, and any bytes at all."""

import csv
import gzip
import io
import json
import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
import pyproj
import pytest
import shapefile
import shapely
from commands import run
from hypothesis import given
from hypothesis import strategies as st
from invented import STATIONS, Town, degrees, log_of, save

from shiftcube.instances import InputError, load_instance
from shiftcube.instances.files import Dialect, HeaderTest, Problems, open_sheet
from shiftcube.instances.importer import LogOptions
from shiftcube.instances.importer.log import read_calls
from shiftcube.model.inputs.instance import Places

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")
UTM = "EPSG:32632"
BASES = Places(tuple(STATIONS), *degrees(*zip(*STATIONS.values(), strict=True)))
STAMPS = ["Received", "Dispatched", "En Route", "On Scene", "Cleared"]


def projected(table):
    x, y = pyproj.Transformer.from_crs("EPSG:4326", UTM, always_xy=True).transform(table.Lon, table.Lat)
    return table.drop(columns=["Lat", "Lon"]).assign(X=x, Y=y)


def geojson(table, name):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row.pop("Lon"), row.pop("Lat")]},
            "properties": row,
        }
        for row in table.to_dict("records")
    ]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features}, default=str))
    return name


def shapes(table, stem):
    table = projected(table)
    with shapefile.Writer(stem) as writer:
        for column in table.columns[:-2]:
            writer.field(column.replace(" ", ""), "C", 40)
        for *cells, x, y in table.itertuples(index=False):
            writer.point(x, y)
            writer.record(*map(str, cells))
    Path(f"{stem}.prj").write_text(pyproj.CRS(UTM).to_wkt("WKT1_ESRI"))
    return f"{stem}.shp"


def zipped(name, *files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(name, "w", method) as archive:
        for file in files:
            archive.write(file, f"export/{file}")
        archive.writestr("__MACOSX/._calls.csv", "\0\0")
    return name


def written(table, name="form.csv", **options):
    table.to_csv(name, index=False, **options)
    return name


def workbook(table):
    table.to_excel("form.xlsx", index=False)
    return "form.xlsx"


def with_address(log):
    where = '1 High St, "The Oaks"\r\nTown, XX\n(' + log.Lat.astype(str) + ", " + log.Lon.astype(str) + ")"
    return log.drop(columns=["Lat", "Lon"]).assign(Address=where)


def as_unix(log):
    return log.assign(
        **{name: log[name].dt.tz_localize("Asia/Tokyo").map(lambda stamp: stamp.value // 10**6) for name in STAMPS}
    )


def with_clocks(log, write):
    """The log with one column of dates, and with only the time of day in each of its stamps."""
    return log.assign(Date=log.Received.dt.date, **{name: write(log[name].dt) for name in STAMPS})


def with_date_parts(log):
    parts = {"Day": log.Received.dt.day, "Month": log.Received.dt.month_name(), "Year": log.Received.dt.year}
    return with_clocks(log, lambda stamps: stamps.time).drop(columns="Date").assign(**parts)


def with_durations(log):
    def seconds(first, last):
        return (log[last] - log[first]).dt.total_seconds()

    durations = {"Dispatch to arrival (s)": seconds("Dispatched", "On Scene"), "Busy": seconds("Dispatched", "Cleared")}
    return log.drop(columns=["On Scene", "Cleared"]).assign(**durations)


def parquet(table):
    table.to_parquet("form.parquet")
    return "form.parquet"


def geoparquet(log):
    table = projected(log)
    points = shapely.to_wkb(shapely.points(table.pop("X"), table.pop("Y")))
    about = {"primary_column": "geom", "columns": {"geom": {"encoding": "WKB", "crs": pyproj.CRS(UTM).to_json_dict()}}}
    table = pyarrow.Table.from_pandas(table.assign(geom=points)).replace_schema_metadata({"geo": json.dumps(about)})
    pyarrow.parquet.write_table(table, "form.parquet")
    return "form.parquet"


def as_json(whole):
    Path("form.json").write_text(json.dumps(whole, default=str))
    return "form.json"


def socrata(log):
    names = [*log.columns[:-2], "Place"]
    columns = [{"name": "created_at", "dataTypeName": "meta_data"}, *({"name": name} for name in names)]
    rows = [[1700000000, *cells, ["{}", str(lat), str(lon), None, False]] for *cells, lat, lon in log.to_numpy()]
    return as_json({"meta": {"view": {"columns": columns}}, "data": rows})


def json_lines(log):
    log.to_json("form.jsonl", orient="records", lines=True, date_format="iso")
    return "form.jsonl"


def sheets(log):
    """A log on two sheets, beside a hidden sheet of old calls and a sheet of notes."""
    with pd.ExcelWriter("form.xlsx") as book:
        pd.DataFrame({"Made on": ["2025-04-01"]}).to_excel(book, sheet_name="Notes", index=False)
        log[:40].to_excel(book, sheet_name="First", index=False)
        log[40:].iloc[:, ::-1].to_excel(book, sheet_name="Second", index=False, startrow=2)
        log.assign(Incident=-log.Incident, Lat=log.Lat + 0.01).to_excel(book, sheet_name="Old", index=False)
        book.sheets["Old"].sheet_state = "hidden"
    return "form.xlsx"


def with_shapes(log, write):
    return log.drop(columns=["Lat", "Lon"]).assign(Shape=write(shapely.points(log.Lon, log.Lat)))


NUMBERED = {
    "incident": "1",
    "unit": "2",
    "time": "6",
    "dispatch": "7",
    "enroute": "8",
    "arrival": "9",
    "available": "10",
}
FORMS = {
    "gz": lambda log: ([written(log, "form.csv.gz")], {}),
    "zip of two": lambda log: (
        [zipped("a.zip", written(log[:99], "a.csv"), written(log[90:].iloc[:, ::-1], "b.csv", sep=";"))],
        {},
    ),
    "two files": lambda log: ([written(log[50:], "a.tsv", sep="\t"), geojson(log[:50], "b.json")], {}),
    "workbook in a zip": lambda log: ([zipped("a.zip", workbook(log))], {}),
    "no header": lambda log: ([written(log, header=False)], {"columns": NUMBERED}),
    "geojson": lambda log: ([geojson(log, "form.geojson")], {}),
    "shapefile": lambda log: ([shapes(log, "form")], {}),
    "zipped shapefile": lambda log: ([shapes(log, "form") and zipped("a.zip", *sorted(Path().glob("form.*")))], {}),
    "projected": lambda log: ([written(projected(log))], {"crs": "32632"}),
    "address": lambda log: ([written(with_address(log), quoting=csv.QUOTE_ALL)], {}),
    "compact": lambda log: ([written(log, date_format="%Y%m%d%H%M%S")], {}),
    "basic ISO": lambda log: ([written(log, date_format="%Y%m%dT%H%M%S")], {}),
    "quoted": lambda log: ([written(log, date_format="'%d%b%Y:%H:%M:%S'")], {}),
    "unix": lambda log: ([written(as_unix(log))], {"timezone": "Asia/Tokyo"}),
    "named zone": lambda log: ([written(log, date_format="%F %T AEST")], {"timezone": "Australia/Sydney"}),
    "asctime": lambda log: ([written(log, date_format="%a %b %e %T %Y")], {}),
    "time first": lambda log: ([written(log, date_format="%I:%M:%S %p %d %b %Y")], {}),
    "clocks as numbers": lambda log: ([written(with_clocks(log, lambda at: at.strftime("%H%M%S").astype(int)))], {}),
    "dummy date": lambda log: ([written(with_clocks(log, lambda at: at.strftime("1899-12-30 %T")))], {}),
    "any dummy date": lambda log: ([written(with_clocks(log, lambda at: at.strftime("2000-01-01 %T")))], {}),
    "date in parts": lambda log: ([written(with_date_parts(log))], {}),
    "durations": lambda log: ([written(with_durations(log))], {"columns": {"available": "Busy"}}),
    "parquet": lambda log: ([parquet(log)], {}),
    "parquet with a zone": lambda log: (
        [parquet(log.assign(**{name: log[name].dt.tz_localize("Asia/Tokyo") for name in STAMPS}))],
        {},
    ),
    "geoparquet": lambda log: ([geoparquet(log)], {}),
    "socrata": lambda log: ([socrata(log)], {}),
    "wrapped records": lambda log: ([as_json({"result": {"fields": [{}], "records": log.to_dict("records")}})], {}),
    "json lines": lambda log: ([json_lines(log)], {}),
    "sheets": lambda log: ([sheets(log)], {}),
    "x is the northing": lambda log: ([written(projected(log).rename(columns={"X": "Y", "Y": "X"}))], {"crs": UTM}),
    "longitude first": lambda log: (
        [written(with_shapes(log, lambda points: [f"{point.x}, {point.y}" for point in points]))],
        {},
    ),
    "extended text": lambda log: (
        [written(with_shapes(log, lambda points: [f"SRID=4326;GEOMETRYCOLLECTION ({point})" for point in points]))],
        {},
    ),
    "binary": lambda log: ([written(with_shapes(log, lambda points: shapely.to_wkb(points, hex=True)))], {}),
}


def calls_of(files, **options):
    return read_calls(LogOptions(tuple(map(Path, files)), **options), BASES, True, False, Problems()).calls


@pytest.mark.parametrize("form", FORMS)
def test_one_log_in_any_form_gives_the_same_calls(form):
    log = log_of(Town().run(3, seed=len(form)))
    files, options = FORMS[form](log)
    calls = calls_of(files, **options)
    log = log.sort_values(["Dispatched", "Lat"])
    minutes = {name: (log[name] - pd.Timestamp(0)).dt.total_seconds().to_numpy() / 60 for name in STAMPS}
    assert calls.came == pytest.approx(minutes["Received"], abs=1e-6)
    assert calls.response == pytest.approx(minutes["On Scene"] - minutes["Dispatched"], abs=1e-6)
    assert calls.busy == pytest.approx(minutes["Cleared"] - minutes["Dispatched"], abs=1e-6)
    assert calls.place == pytest.approx(log[["Lat", "Lon"]].to_numpy().T, abs=1e-7)
    assert [calls.labels["unit"].names[code] for code in calls.labels["unit"].code] == list(log.Unit)


def test_one_log_in_any_form_gives_the_same_instance():
    log = log_of(Town().run(6))
    run(*save(log), "--out", "plain")
    stations = pd.read_csv("stations.csv")
    for form, bases in (("zip of two", geojson(stations, "s.geojson")), ("zipped shapefile", shapes(stations, "s"))):
        run("import", *FORMS[form](log)[0], "--bases", bases, "--out", form)
        for name in ("atoms.csv", "bases.csv", "demand.csv", "plan.csv"):
            pd.testing.assert_frame_equal(pd.read_csv(Path(form, name)), pd.read_csv(Path("plain", name)), atol=2e-5)
        assert (
            Path(form, "instance.toml").read_text().split("cycle")[1]
            == Path("plain/instance.toml").read_text().split("cycle")[1]
        )


def test_polygons_give_districts_or_the_places_of_zones():
    log, (lat, lon) = log_of(Town().run(3)), degrees([-9, 20, 20, -9], [-9, -9, 6, 6])
    rings = {"South": np.column_stack([lon, lat]), "North": np.column_stack([lon, 2 * lat[-1] - lat])}
    features = [
        {
            "properties": {"letter": name[0], "name": name},
            "geometry": {"type": "Polygon", "coordinates": [ring.tolist()]},
        }
        for name, ring in rings.items()
    ]
    Path("wards.geojson").write_text(json.dumps({"features": features}))
    save(log)
    calls = calls_of(["calls.csv"], zones=Path("wards.geojson"))
    assert (calls.labels["district"].among(["South", "North"]) == (calls.place[0] > lat[-1])).all()
    run(
        *save(log.drop(columns=["Lat", "Lon"])),
        "--zone",
        "Ward",
        "--zones",
        "wards.geojson",
        "--district",
        "letter",
        "--out",
        "city",
    )
    instance = load_instance("city")
    assert (instance.atoms.names, instance.districts.names) == (("North", "South"), ("N", "S"))
    assert list(instance.atoms.lat) == pytest.approx(list(degrees([0, 0], [13.5, -1.5])[0]), abs=1e-4)


@given(
    st.lists(st.lists(st.text("ab,;\t\"' \r\né", max_size=8), min_size=2, max_size=2), min_size=1, max_size=5),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(",;\t|"),
)
def test_whatever_the_csv_module_writes_reads_back(rows, quoting, delimiter):
    rows = [[first, "x", second] for first, second in rows]
    with open("table.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file, quoting=quoting, delimiter=delimiter).writerows([["one", "two", "three"], *rows])
    sheet = open_sheet(Path("table.csv"), Dialect(), HeaderTest(lambda keys: len(keys & {"one", "two"})), 1 << 20)
    assert [[cell.strip(" ") for cell in cells] for _, cells in sheet.rows] == [
        [cell.strip(" ") for cell in row] for row in rows
    ]


@pytest.mark.parametrize(
    ("more", "sign"),
    [
        ({"total": 900}, "there are 900 in all"),
        ({"@odata.nextLink": "page2"}, "a link to a next page"),
        ({"exceededTransferLimit": True}, "exceededTransferLimit"),
        (None, "stops in the middle of a row"),
    ],
)
def test_a_download_that_was_cut_short_is_warned_of(more, sign):
    log = log_of(Town().run(3))
    file = as_json({"value": log.to_dict("records")} | more) if more else written(log)
    if not more:
        Path(file).write_bytes(Path(file).read_bytes()[:-70])
    assert sign in read_calls(LogOptions((Path(file),)), BASES, True, False, Problems()).warnings[0]


def test_a_stray_quotation_mark_does_not_swallow_rows():
    rows = [f"2024-03-01 10:{minute:02},45.01,7.01,note" for minute in range(9)]
    rows[2], rows[6] = rows[2].replace("note", '"big'), rows[6].replace("note", '12" pipe')
    Path("calls.csv").write_text("\n".join(["time,lat,lon,note", *rows]))
    with pytest.raises(InputError, match=r"""row 4: a quotation mark is opened and not closed, at '.*"big'"""):
        calls_of(["calls.csv"])


def test_archives_that_swell_are_refused_and_nothing_is_unpacked():
    text = b"time,lat,lon\n" + b"2024-03-01 10:00,45.01,7.01\n" * 1_500_000
    Path("big.csv").write_bytes(text)
    Path("big.csv.gz").write_bytes(gzip.compress(text))
    Path("small.csv").write_bytes(text[:1000])
    pd.DataFrame({"time": ["x" * 1000] * 40_000}).to_parquet("big.parquet", compression="zstd", use_dictionary=False)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "time", 1
    book.save("far.xlsx")
    files = {
        "big.csv.gz": "unpacks to more than its limit of 32 MB",
        zipped("big.zip", "big.csv"): "unpacks to more than its limit of 32 MB",
        shutil.copy(zipped("a.zip", "big.csv", "small.csv"), "big.xlsx"): "unpacks to more",
        zipped("odd.zip", "small.csv", method=zipfile.ZIP_BZIP2): "unusual method",
        "big.parquet": "unpacks to more than its limit of 32 MB",
        "far.xlsx": "spans more cells than the limit",
    }
    before = set(Path().rglob("*"))
    for name, message in files.items():
        with pytest.raises(InputError, match=message):
            calls_of([name])
    assert set(Path().rglob("*")) == before


@pytest.mark.parametrize(
    "form",
    [
        *("gz", "zip of two", "workbook in a zip", "no header", "geojson", "shapefile", "address", "unix", "asctime"),
        *("clocks as numbers", "date in parts", "durations", "parquet", "geoparquet", "socrata", "wrapped records"),
        *("extended text", "binary"),
    ],
)
def test_any_bytes_give_calls_or_an_input_error(form):
    files, options = FORMS[form](log_of(Town().run(1)).head(110 if form == "zip of two" else 12))
    if form == "workbook in a zip":
        files = [stored("form.xlsx")]
    targets = {path: path.read_bytes() for path in Path().glob(f"{Path(files[0]).stem}.*")}
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(int(os.environ.get("SHIFTCUBE_TEST_SEEDS", 60))):
        path = list(targets)[rng.integers(len(targets))]
        path.write_bytes(damaged(targets[path], rng))
        try:
            outcomes.add(len(calls_of(files, **options)) > 0)
        except InputError as error:
            outcomes.add(bool(error.problems))
        path.write_bytes(targets[path])
    assert outcomes == {True}


def stored(name):
    """A workbook that is not compressed."""
    with zipfile.ZipFile(io.BytesIO(Path(name).read_bytes())) as packed, zipfile.ZipFile(name, "w") as plain:
        for member in packed.namelist():
            plain.writestr(member, packed.read(member))
    return name


def damaged(content, rng):
    """A few bytes changed, or some cut out, repeated or put in."""
    content, junk = (
        bytearray(content),
        [b'"', b",", b"\n", b"\0", b"\xff\xff\xff\x7f", b"[", b"{}", b"null", b"1e999", b"-", b"9" * 30],
    )
    for _ in range(rng.integers(1, 4)):
        at = int(rng.integers(min(len(content), rng.choice([150, 10**9])) + 1))
        span, new = int(rng.choice([0, 1, 4, 40, 10**6])), junk[rng.integers(len(junk))]
        content[at : at + span] = [new, rng.bytes(min(span, 99)), b"", content[at : at + span] * 2][rng.integers(4)]
    return bytes(content)

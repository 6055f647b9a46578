"""Any file is read or refused, and any way of saving readings gives them back."""

import csv
import io
import math
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from hypothesis import given, settings
from hypothesis import strategies as st

from service.errors import InvalidInputError
from tests.formats.samples import CAMPBELL, CLEAN, HOBO, USGS
from tests.support.files import COUNTED, RIVER, delivery, readings

PIECES = [
    *',;\t|"\n\r #<-+.:eEZT0123456789\0\ufeffé٣³ſİ',
    *("time", "date", "weir", "value", "std", "x", "tz", "year,month,day", "NaN", "1e999", "1e99"),
    *("0001-01-01", "9999-12-31 24:00", "24:00", "1 May 5", "May 2024 1", "2024 May 2024", "CST"),
    *("GMT+99", "-9999", "Europe/Berlin", "-14:59", "20240513 ", "1,234", "2024-10-27 02:30"),
]
SEEDS = [
    *(CLEAN, HOBO, CAMPBELL, USGS),
    "t,x,value,std\n0.5,0.25,1,0.1\n1,0.5,2,0.1\n",
    "date;time;weir\n13.05.2024;14:30;1,5\n",
    "time,weir\n45425.5,1\n",
    "year,month,day,hour,weir\n2024,5,13,14,1\n",
]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "sensor": st.sampled_from(["weir", "other"]),
        "position": st.sampled_from([0.5, -1e100]),
        "timezone": st.sampled_from(["UTC", "Europe/Berlin", "-14"]),
        "value_column": st.sampled_from(["d", "v", " "]),
        "date_order": st.sampled_from(["dmy", "mdy", "ymd"]),
        "numeric_time": st.sampled_from(["excel", "unix", "days"]),
        "below_limit": st.just("half"),
        "end": st.sampled_from([0.7, "2024-05-13T10:00:00Z"]),
    },
)


@st.composite
def damaged(draw):
    text = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(0, 4))):
        at = len(text) - draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(PIECES)) + text[at + draw(st.integers(0, 12)) :]
    return text.encode()


@settings(max_examples=200)
@given(
    st.one_of(damaged(), st.lists(st.sampled_from(PIECES)).map("".join), st.binary()),
    st.sampled_from([RIVER, COUNTED]),
    OPTIONS,
)
def test_any_bytes_are_refused_or_give_readings_that_the_session_takes(body, setup, options):
    try:
        rows = delivery(body, setup, **options).observations
    except InvalidInputError as refusal:
        refusal.detail.encode()
        return
    for row in rows:
        setup.time(row.time, "")
        setup.position(row.position, "")
        assert row.value is None or math.isfinite(row.value)


@given(
    minutes=st.lists(st.integers(0, 500_000), min_size=1, max_size=6),
    values=st.lists(st.none() | st.floats(-900, 900), min_size=6, max_size=6),
    spelling=st.sampled_from(
        ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%m/%d/%y %I:%M %p", "%d %b %Y %H:%M"]
    ),
    zone=st.sampled_from(["Asia/Kathmandu", "America/Phoenix"]),
    separator=st.sampled_from(",;\t"),
    mark=st.sampled_from(["point", "comma"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    order=st.permutations(range(3)),
    hints=st.booleans(),
)
def test_saved_readings_come_back_or_ask_for_a_hint(
    minutes, values, spelling, zone, separator, mark, quoting, encoding, order, hints
):
    times = [datetime(2024, 1, 1, tzinfo=UTC) + timedelta(minutes=m) for m in minutes]
    rows = [["Time", "Station", "Dye (µg/L)"]]
    for time, value in zip(times, values, strict=False):
        number = "NA" if value is None else repr(value).replace(".", ".,"[mark == "comma"])
        rows.append([time.astimezone(ZoneInfo(zone)).strftime(spelling), "Weir", number])
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(
        [row[c] for c in order] for row in rows
    )
    said = {"date_order": "mdy" if "/" in spelling else "dmy", "decimal": mark}

    def read(**options):
        return readings(text.getvalue().encode(encoding), timezone=zone, **options)

    try:
        found = read(**said if hints else {})
    except InvalidInputError as refusal:
        if refusal.faults[0].pointer.removeprefix("/query/") not in said:
            raise
        found = read(**said)
    assert [(datetime.fromisoformat(row[0]), row[3]) for row in found] == list(
        zip(times, values, strict=False)
    )

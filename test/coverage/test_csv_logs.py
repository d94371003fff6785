import numpy as np
import pytest

from followspot_core.coverage.reading import Choices, read_logs
from followspot_core.errors import FollowSpotError
from followspot_core.files import text

CLEAN = "time,x,y,rssi\n0,1.5,2,-60\n0.5,2.5,2,\n1,3.5,-2,-71.5\n"


@pytest.fixture
def read(tmp_path):
    def read(content, *columns):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_logs([path], Choices(columns))

    return read


def stamped(*times, header="time"):
    rows = zip(times, CLEAN.splitlines()[1:], strict=True)
    return f"{header},x,y,rssi\n" + "".join(f"{t},{row.partition(',')[2]}\n" for t, row in rows)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        '"time","x","y","rssi","ap"\n0,1.5,2,"-60","a"\n0.5,2.5,2,"","a"\n1,3.5,-2,-71.5,"b"',
        'time,x,y,rssi,note\n0,1.5,2,-60,"a,\nb"\n0.5,2.5,2,,\n1,3.5,-2,-71.5,5" off\n',
        "  time  x  y rssi\n 0 1.5  2  -60\n0.5  2.5 2 nan\n   1 3.5 -2 -71.5 \n",
        "Halle Süd\n\n".encode("cp1252") + CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace("-", "\N{MINUS SIGN}").replace("60", "60 dBm").replace(",\n", ",N/A\n"),
        CLEAN.replace("2,\n", "2,0\n# a remark\n,,,\ntime,x,y,rssi\n") + "1.5,4",
        "Time (ms)\tX [mm]\tY [mm]\tSignal strength (dBm)\n"
        "1000\t3500\t-2000\t-71.5\n0\t1500\t2000\t-60\n500\t2500\t2000\t-256\n",
        CLEAN.replace(
            "time,x,y,rssi", "%time,field.pose.position.x,field.pose.position.y,field.signal_level"
        ),
        stamped(1700000000000000000, 1700000000500000000, 1700000001000000000),
        stamped("7,0", "7,500000000", "8,0", header="stamp_sec,stamp_nanosec"),
        stamped("2026-03-14T23:59:59.5Z", "2026-03-15T01:00:00+01:00", "2026-03-15 00:00:00.5"),
        stamped("3/14/2026 11:59:59.5 PM", "3/15/2026 12:00:00 AM", "3/15/2026 12:00:00.5 AM"),
        stamped("46085.5", "46085.500005787", "46085.500011574"),
        stamped("2026-12-31T23:59:59.5Z", "2027-01-01T00:00:00Z", "2027-01-01T00:00:00.500000000Z"),
        stamped("23:59:59.5", "00:00:00", "00:00:00.5"),
        stamped(
            "31.03.2026,23:59:59.5", "01.04.2026,0:00", "01.04.2026,0:00:00.5", header="date,time"
        ),
    ],
)
def test_a_log_reads_the_same_however_it_was_saved(read, content):
    (drive,) = read(content).drives
    assert drive.times == pytest.approx([0, 0.5, 1], abs=1e-5)
    assert drive.points.tolist() == [[1.5, 2], [2.5, 2], [3.5, -2]]
    np.testing.assert_array_equal(drive.levels, [-60, np.nan, -71.5])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_pieces_and_blocks_lose_no_row_and_cut_no_name(read, monkeypatch, encoding):
    monkeypatch.setattr(text, "PIECE_BYTES", 1001)
    rows = "".join(f"{i},Förderer ü{i % 2},{i / 10},0,-{50 + i % 30}\r\n" for i in range(9000))
    even, odd = read(f"t,vehicle,x,y,level\r\n{rows}".encode(encoding)).drives
    assert (even.receiver, odd.receiver) == ("Förderer ü0", "Förderer ü1")
    assert odd.levels.tolist() == [-(50 + i % 30) for i in range(1, 9000, 2)]
    with pytest.raises(FollowSpotError, match=r"log\.csv:9002: level: .*'weak'"):
        read(f"t,vehicle,x,y,level\r\n{rows}1,a,1,1,weak\r\n".encode(encoding))


def test_runs_that_each_start_their_clock_anew_stay_apart(read):
    rows = "".join(f"{t},{t},{y},-60\n" for y in (0, 9) for t in range(60))
    drives = read(f"t,x,y,dbm\n{rows}").drives
    assert [set(drive.points[:, 1]) for drive in drives] == [{0}, {9}]


def test_columns_can_be_named(read):
    log = read("Ost,Nord,Pegel A,rssi\n1,2,-60,-1\n", "x=Ost", "y=Nord", "level=Pegel A")
    assert (log.drives[0].levels.tolist(), log.drives[0].times) == ([-60], None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n", "needs the columns x and y"),
        ("x,y,quality\n1,2,70\n", "give one of x, y, quality as --column level=NAME"),
        ("x,y,left_rssi,right_rssi\n1,2,-3,-4\n", "left_rssi or right_rssi; choose"),
        ("x,y,rssi\n", "no rows"),
        ("x,y,rssi\n1,2,\n", "rssi is empty"),
        ("x,y,rssi\n1,2,67\n2,2,70\n", "no received level in dBm"),
        ("x,y,rssi\n1,2,-670\n", "no received level in dBm"),
        ("x,y,rssi\n,2,-60\n", "no row has both"),
        ("x,y,rssi\n1e300,2,-60\n", ":2: x: 1e\\+300 m is no position"),
        ("x,y,rssi\n1,2\n1,2,-60\n", ":2: this row has 2 cells"),
        ("x;y;rssi\n1,5;2;-60\n1.500;2;-60\n", "as the decimal mark"),
        ("x,y,rssi,format_version\n1,2,-60,2\n", "a newer FollowSpot"),
        (stamped("01/02/2026 8:00", "02/02/2026 8:00", "03/02/2026 8:00"), "day or the month"),
        (stamped("8:00", "noon", "9:00"), ":3: time: cannot read the time 'noon'"),
    ],
)
def test_a_doubtful_log_is_refused_with_its_cause(read, content, message):
    with pytest.raises(FollowSpotError, match=message):
        read(content)

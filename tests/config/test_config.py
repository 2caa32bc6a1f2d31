import pytest

from sop_core import UsageError
from sop_core.config import load_config
from tests.small_region import CONFIG, HEAD, write_config


def faults_of(tmp_path, text):
    with pytest.raises(UsageError) as caught:
        load_config(write_config(tmp_path, text))
    return str(caught.value)


def test_all_faults_are_listed_at_once_with_a_way_out(tmp_path):
    text = CONFIG.replace('"UTC"', '"Europe/Rom"').replace("capacity = 50", "capacty = 50").replace('"07:30"', '"7.30"')
    message = faults_of(tmp_path, text)
    assert "3 problems" in message
    assert all(part in message for part in ('"Europe/Rome"', "capacty", '"capacity"', "7.30", '"06:30"'))


def test_the_narrowest_setting_wins(tmp_path):
    terminal = '[[terminals]]\nid = "t"\ncapacity = 60\n[[terminals.lines]]\nid = "a"\nshare = 0.5\ncapacity = 70\n'
    config = load_config(write_config(tmp_path, HEAD + terminal + '[[terminals.lines]]\nid = "b"\n')).config
    assert [(line.capacity, line.departure_cost) for line in config.terminals[0].lines] == [(70, 20), (60, 20)]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("fleet = 2", "round_trip_minutes"),
        ('window = ["08:00", "06:00"]', "25:30"),
        ('required = ["06:02"]', "not a slot"),
        ('[[pins]]\nterminal = "t"\nline = "t"\nday_type = "weekday"\ntimes = ["06:02"]', "not a slot"),
        ('[[pins]]\nterminal = "t"\nline = "9"\nday_type = "weekday"\ntimes = ["06:00"]', '"9" is no line of "t"'),
        ('[[pins]]\nterminal = "u"\nline = "t"\nday_type = "weekday"\ntimes = ["06:00"]', '"u" is no terminal'),
        ('[[pins]]\nterminal = "t"\nline = "t"\nday_type = "monday"\ntimes = ["06:00"]', '"monday" is no day type'),
        ("vehicles = 2", '"fleet"'),
        ("budget = 2", "[region]"),
        ('[terminals.lines]\nid = "a"', "[[terminals.lines]]"),
        ("capacity = -1", "capacity"),
        ("departure_cost = nan", "departure_cost"),
        ("departures = { monday = 3 }", "no day type. Choose from: weekday, saturday, sunday"),
        ('[[terminals.lines]]\nid = "a"\nshare = 0.7\n[[terminals.lines]]\nid = "b"\nshare = 0.7', "add up to 1.4"),
        ('[[terminals.lines]]\nid = "a"\n[[terminals.lines]]\nid = "b"', "each take everyone"),
    ],
)
def test_a_wrong_key_is_named(tmp_path, keys, expected):
    assert expected in faults_of(tmp_path, f'{HEAD}[[terminals]]\nid = "t"\n{keys}\n')


def test_a_cycle_of_links_is_refused_by_name(tmp_path):
    terminals = "".join(
        f'[[terminals]]\nid = "{a}"\nfeeds = {{ terminal = "{b}", running_minutes = 5 }}\n'
        for a, b in ("xy", "yz", "zx")
    )
    assert "x -> y -> z -> x" in faults_of(tmp_path, HEAD + terminals)


@pytest.mark.parametrize("table", ["[retime]\nmax_shift_minute = 3", "[retiming]"])
def test_one_mistyped_key_of_a_retiming_is_one_problem(tmp_path, table):
    sources = '[[sources]]\nname = "rail"\npath = "a"\n[[sources]]\nname = "bus"\npath = "b"\nrole = "departures"'
    terminal = '[[terminals]]\nid = "hub"\nstops = { rail = ["R"], bus = ["B"] }'
    assert "(1 problem)" in faults_of(tmp_path, f'timezone = "UTC"\n{sources}\n{terminal}\n{table}')

from datetime import UTC, datetime
from itertools import islice, pairwise

import pytest
from hypothesis import given, strategies as st

import qbrink
from campaign_lab import DAY, HOUR, MINUTE
from qbrink.campaigns.schedule import Schedule
from qbrink.formats.text import parse_toml
from qbrink.support.files import locked
from qbrink.support.parameters import validated

BERLIN = 'time_zone = "Europe/Berlin"\n'


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def schedule_of(text):
    return validated(Schedule, parse_toml(text))


def rounds_run(schedule, began, ticks):
    """Return the due time of each round that ticks at these times would run."""
    done, latest, found = 0, -float("inf"), []
    for now in ticks:
        for due in schedule.due(now, began, done, latest):
            done, latest = due.number, due.time
            found += [due.time] * due.run
    return found


# Berlin's clocks go from 02:00 to 03:00 on 28 March 2027, and from 03:00 to 02:00 on 31 October.
@pytest.mark.parametrize(
    ("keys", "began", "expected"),
    [
        ('cron = "30 2 * * *"', "03-27", ["03-27 01:30", "03-28 01:00", "03-29 00:30"]),
        ('cron = "30 2 * * *"', "10-30", ["10-30 00:30", "10-31 00:30", "11-01 01:30"]),
        ('cron = "0 22 * * *"', "03-27", ["03-27 21:00", "03-28 20:00", "03-29 20:00"]),
        (
            'every = "1d"\nstart = 2027-03-27 22:00:00',
            "03-27",
            ["03-27 21:00", "03-28 21:00", "03-29 21:00"],
        ),
    ],
    ids=["an hour that is skipped", "one that comes twice", "evening", "an interval"],
)
def test_each_night_has_one_round_across_a_change_of_the_clocks(keys, began, expected):
    first = utc(f"2027-{began}")
    ticks = range(int(first), int(first + 3 * DAY), 7 * MINUTE)
    found = rounds_run(schedule_of(BERLIN + keys), first, ticks)
    assert found == [utc(f"2027-{each}") for each in expected]


@pytest.mark.parametrize("day", ["2027-03-27 20:00", "2027-10-30 20:00"])
def test_hourly_rounds_stay_an_hour_apart(day):
    ticks = range(int(utc(day)), int(utc(day) + 10 * HOUR), 5 * MINUTE)
    found = rounds_run(schedule_of(BERLIN + 'cron = "0 * * * *"'), utc(day), ticks)
    assert [later - earlier for earlier, later in pairwise(found)] == [HOUR] * 9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "wakes", "rounds", "missed"),
    [
        ("", "09:00", [1, 8], 6),
        ('missed = "skip"', "09:00", [1], 7),
        ('missed = "skip"', "00:30", [1, 8], 6),
        ('missed = "all"', "09:00", [*range(1, 9)], 0),
        ("end = 2027-03-27", "09:00", [1], 3),
    ],
    ids=["latest", "skip", "skip, in time", "all", "past the end"],
)
def test_a_week_asleep_over_a_change_of_the_clocks(lab, keys, wakes, rounds, missed):
    lab.write(backends='"fake_manila"', schedule=f'{BERLIN}cron = "0 2 * * *"\n{keys}')
    for moment in ("03-24 00:59", "03-24 01:00", "03-24 01:05", *[f"03-31 {wakes}"] * 2):
        lab.clock.time = utc(f"2027-{moment}")
        assert not lab.tick()
    assert [job.round for job in qbrink.stored_jobs(lab.out)] == rounds
    assert lab.summary["missed_rounds"] == missed
    assert lab.summary["next_round"] == (None if "end" in keys else utc("2027-04-01 00:00"))


def test_start_keeps_to_the_schedule_takes_up_edits_and_ends(lab, ray):
    def write(rounds):
        schedule = f'{BERLIN}cron = "30 2 * * *"\nrounds = {rounds}'
        lab.write(backends='"fake_manila"', schedule=schedule, ibm='poll = "1h"')

    def after_tick(status):
        problems.extend(status.problems)
        if status.summary["rounds"] == 1:
            write(3)
        elif status.summary["rounds"] == 2:
            lab.file.write_text("broken")

    write(2)
    lab.clock.time, problems = utc("2027-03-27"), []
    assert lab.driver().run(False, after_tick).state == "finished"
    ran = [job.ran.strftime("%d %H:%M") for job in qbrink.stored_jobs(lab.out)]
    assert ran == ["27 01:30", "28 01:00", "29 00:30"]
    assert "goes on as the file was before" in problems[0]


@pytest.mark.slow
@given(
    st.sampled_from(['cron = "15 1,2,3 * * *"', 'cron = "*/20 * * * *"', 'every = "50 min"']),
    st.sampled_from(["Europe/Berlin", "Australia/Lord_Howe", "America/Santiago"]),
    st.sampled_from(["2027-03-27", "2027-04-03", "2027-09-04", "2027-10-02", "2027-10-30"]),
    st.lists(st.integers(-HOUR, 2 * DAY), max_size=30),
)
def test_whenever_ticks_come_no_round_is_early_or_run_twice(keys, zone, day, offsets):
    schedule, began = schedule_of(f'time_zone = "{zone}"\n{keys}\nmissed = "all"'), utc(day)
    ticks = [began + offset for offset in offsets]
    found = rounds_run(schedule, began, ticks)
    assert found == [*islice(schedule.times(began), len(found))] == sorted(set(found))
    assert all(began <= each <= max(ticks) for each in found)
    first = next(schedule.times(began))
    assert bool(found) == any(now >= first for now in ticks)


def test_an_end_date_includes_its_day():
    schedule = schedule_of(BERLIN + 'cron = "0 23 * * *"\nstart = 2027-01-01\nend = "2027-01-02"')
    assert [*schedule.times(0)] == [utc("2027-01-01 22:00"), utc("2027-01-02 22:00")]


def test_neither_a_new_interval_nor_a_resume_catches_up_on_the_past(lab):
    lab.write(backends='"fake_manila"', schedule='every = "1d"\nmissed = "all"')
    lab.tick()
    lab.write(backends='"fake_manila"', schedule='every = "2h"\nmissed = "all"')
    lab.tick(after=19 * HOUR)
    assert (len(lab.saved), lab.summary["missed_rounds"]) == (1, 0)
    lab.tick(after=HOUR)
    qbrink.cancel_campaign(lab.out)
    lab.tick(after=DAY, resume=True)
    assert (len(lab.saved), lab.summary["missed_rounds"]) == (3, 11)


def test_start_does_not_spin_while_another_tick_holds_a_round_up(lab):
    def after_tick(_):
        times.append(lab.clock.now())
        if len(times) == 3:
            raise KeyboardInterrupt

    lab.write(backends='"fake_manila"', schedule='every = "1d"\nstart = 2100-01-01')
    lab.tick()
    lab.clock.time, times = utc("2100-01-01 00:01"), []
    with locked(lab.out), pytest.raises(KeyboardInterrupt):
        lab.driver().run(False, after_tick)
    assert [later - earlier for earlier, later in pairwise(times)] == [MINUTE] * 2

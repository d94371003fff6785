import pytest

from followspot_core.stages.duty import Duty


def test_the_pace_is_that_of_the_last_day_and_needs_a_minute():
    duty = Duty()
    duty.note(500.0, 0)
    duty.note(501.0, 30)
    assert duty.km_a_year is None
    for minute in range(1, 3000):  # a busy first hour, then a metre a minute
        duty.note(500.0 + minute + 10 * min(minute, 60), 60 * minute)
    assert duty.km_a_year == pytest.approx(526, abs=1)
    duty.note(0.0, 60 * 3000)
    assert duty.km_a_year is None

from datetime import date

from firstprint.review.nights import Hole, holes


def day(number):
    return date(2016, 9, number)


def test_weekends_and_holidays_are_not_missing_nights():
    assert holes({day(2): "published", day(6): "published"}, day(6)) == []


def test_missing_nights_are_grouped_by_why_newest_first():
    statuses = {day(1): "published", day(7): "failed", day(8): "published"}
    assert holes(statuses, day(11)) == [
        Hole(day(9), day(9), 1, "not_run"),
        Hole(day(7), day(7), 1, "failed"),
        Hole(day(2), day(6), 2, "not_run"),
    ]


def test_the_years_since_an_old_backfill_are_one_uncounted_span():
    assert holes({day(1): "published"}, date(2030, 1, 2)) == [Hole(day(2), date(2030, 1, 2), None, "not_run")]

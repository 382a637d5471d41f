from datetime import date, time

import pytest

from firstprint.errors import RulebookError
from firstprint.rulebook.loader import load_rulebook, rulebook_from_document

DAY = date(2016, 8, 15)


@pytest.fixture
def overlaid(tmp_path):
    def load(text):
        (tmp_path / "ours.toml").write_text(text)
        return load_rulebook(tmp_path / "ours.toml")

    return load


@pytest.mark.parametrize("venue", ["ARCO", "AMXO"])
def test_the_text_changes_on_the_approval_date(venue):
    before, after = (load_rulebook().in_force("opening", venue, date(2016, 7, day)) for day in (10, 11))
    assert (before["earlier_text"], before["opens_from"]) == (True, time(0))
    assert (after["earlier_text"], after["opens_from"]) == (False, time(9, 30))
    assert after["legal_width"] == before["legal_width"]


@pytest.mark.parametrize(("venue", "pillar"), [("ARCO", date(2022, 7, 11)), ("AMXO", date(2023, 10, 23))])
def test_the_label_says_superseded_from_pillar_on(venue, pillar):
    text = load_rulebook().in_force("opening", venue, pillar)
    assert "superseded" in text.label(pillar)
    assert "superseded" not in text.label(date.fromordinal(pillar.toordinal() - 1))


def test_a_date_that_no_version_covers_is_an_error():
    with pytest.raises(RulebookError, match="covers 2012-12-31"):
        load_rulebook().in_force("opening", "ARCO", date(2012, 12, 31))


def test_values_from_secondary_sources_are_marked():
    parameters = load_rulebook().in_force("opening", "ARCO", DAY).parameters
    assert not any(parameters[name].confirmed for name in ("legal_width", "widest_open", "increments"))
    assert all(parameter.citation for parameter in parameters.values())


def test_an_overlay_adds_a_version_that_inherits_the_rest(overlaid):
    book = overlaid('[opening.ARCO."2016-08-15"]\nwidest_open = 7.50')
    widest = book.in_force("opening", "ARCO", DAY).parameters["widest_open"]
    assert (widest.value, widest.citation, widest.confirmed) == (7_500_000, "ours.toml", False)
    assert book.in_force("opening", "ARCO", DAY)["opens_from"] == time(9, 30)
    assert book.in_force("opening", "ARCO", date(2016, 8, 12))["widest_open"] == 5_000_000
    assert book.in_force("opening", "AMXO", DAY)["widest_open"] == 5_000_000
    assert book.hash != load_rulebook().hash


def test_an_overlay_can_confirm_a_value_without_restating_it(overlaid):
    book = overlaid('[opening.AMXO."2016-07-11"]\nwidest_open = { confirmed = true }')
    widest = book.in_force("opening", "AMXO", DAY).parameters["widest_open"]
    assert (widest.value, widest.citation, widest.confirmed) == (5_000_000, "925NY(b)(5)", True)


def test_an_overlay_can_reach_back_before_the_first_version(overlaid):
    text = overlaid('[opening.ARCO."2010-01-04"]').in_force("opening", "ARCO", date(2011, 3, 1))
    assert text["earlier_text"]
    assert not any(parameter.confirmed for parameter in text.parameters.values())


def test_a_stored_rulebook_reads_back_the_same():
    assert rulebook_from_document(load_rulebook().document) == load_rulebook()


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("widest_open = 5", "widest_open is not inside a table"),
        ('[opening.XCBO."2016-07-11"]', "opening.XCBO is not one of"),
        ("[opening.ARCO.july]", "does not end in a date"),
        ('[opening.ARCO."2016-07-11"]\nwidest = 5', "widest is not one of"),
        ('[opening.ARCO."2016-07-11"]\nwidest_open = -1', "widest_open: -1 is not above 0"),
        ('[opening.ARCO."2016-07-11"]\nopens_from = "9:30"', "not written like 09:30:00"),
        (
            '[opening.ARCO."2016-07-11"]\nlegal_width = 5',
            r"not written in dollars by bid, as in \[{ bid_below",
        ),
        ('[pillar.ARCO."2022-07-11"]\ntie_break = "best"', "'best' is not one of: midpoint_within_limits"),
        ('[opening.ARCO."2016-07-11"]\nlegal_width = [{ bid_below = 2, width = 1 }]', "only the last"),
        ('[opening.ARCO."2016-07-11"]\nwidest_open = { value = 5, unit = "flag" }', "is in dollars"),
        ("[opening", "ours.toml is wrong"),
    ],
)
def test_a_wrong_overlay_is_named(overlaid, text, says):
    with pytest.raises(RulebookError, match=says):
        overlaid(text)

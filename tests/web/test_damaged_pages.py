import pytest

from tests.review.staging import HIGH, exception, publish
from tests.warehouse.runs import DAY, NEXT_DAY
from tests.warehouse.test_damage import HARMS
from tests.web.serving import client_of


@pytest.mark.parametrize(("table", "harm"), [("exceptions", "cut"), ("openings", "rotten")])
def test_every_page_names_the_damage_and_the_other_day_is_still_shown(tmp_path, table, harm):
    for day in (DAY, NEXT_DAY):
        store = publish(tmp_path, [exception(day=day)], day)
    (path,) = store.folder(store.latest(NEXT_DAY)).parts(table)
    content = path.read_bytes()
    HARMS[harm](path)
    with client_of(store) as client:
        for page in (f"/openings?date={NEXT_DAY}", "/", f"/?date={DAY}", "/cases", f"/cases/{HIGH}", "/runs"):
            answer = client.get(page)
            assert answer.status_code < 500, page
            assert f"stored for {NEXT_DAY} are damaged: {path}" in answer.text, page
        assert HIGH in client.get("/cases").text
        assert "Clean" not in client.get(f"/?date={NEXT_DAY}").text
        path.write_bytes(content)
        restored = client.get("/cases").text
        assert ("damaged" in restored, HIGH.replace("0815", "0816") in restored) == (False, True)

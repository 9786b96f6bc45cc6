import shutil
import sqlite3
from contextlib import closing

from armswing.store.database import Store
from tests.store.test_released import RELEASED
from tests.trial import study

OLD_ALERT = """
INSERT INTO alerts (id, participant, wrist, kind, status, since, date, message, raised_at,
                    settings_version, acknowledged_at, acknowledged_by, note)
VALUES (?, 'P1', 'left', 'silent', 'open', '2025-06-16', '2025-06-18', 'Silent.', 1, 1, ?, ?, ?)
"""


def test_the_note_of_a_released_study_starts_its_alerts_log(tmp_path):
    shutil.unpack_archive(RELEASED / "0010.zip", tmp_path)
    with closing(sqlite3.connect(tmp_path / "armswing.sqlite")) as old, old:
        old.execute(OLD_ALERT, ("called", 1_750_248_000, "cleo", "On holiday."))
        old.execute(OLD_ALERT, ("waiting", None, None, None))
    with closing(Store.open(tmp_path)) as store:
        (row,) = study.table(store, "alert-notes")
    assert (row["alert"], row["at"], row["by"]) == ("called", "2025-06-18T12:00:00Z", "cleo")
    assert (row["note"], row["keeps_waiting"]) == ("On holiday.", False)

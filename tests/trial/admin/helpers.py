import csv
import io

from armswing.ingest_gateway import packed
from armswing.registry.people import participants
from tests.trial.study import MONDAY, settled


def person(store, name="P1"):
    with store.read() as db:
        return participants.find(db, name)


def rows(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def send(api, token, samples):
    headers = {"Authorization": f"Bearer {token}", "Content-Type": packed.MEDIA_TYPE}
    return api.post("/v1/samples", content=packed.pack(samples), headers=headers)


def valid_days(store, wrist="left"):
    """Their numbers, from MONDAY."""
    daily = settled(store, "daily")
    dates = [row["date"] for row in daily if row["valid"] and row["wrist"] == wrist]
    return [(MONDAY.fromisoformat(date) - MONDAY).days for date in dates]

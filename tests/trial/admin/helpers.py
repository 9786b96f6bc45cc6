import csv
import io

from armswing.config import StreamConfig
from armswing.ingest_gateway import packed
from armswing.registry.people import participants
from armswing.streams.embedded import DirectIntake
from armswing.trial.admin import uploads
from tests.trial.study import MONDAY, do, settled


def person(store, name="P1"):
    with store.read() as db:
        return participants.find(db, name)


def rows(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def send(api, token, samples):
    headers = {"Authorization": f"Bearer {token}", "Content-Type": packed.MEDIA_TYPE}
    return api.post("/v1/samples", content=packed.pack(samples), headers=headers)


def upload_file(store, samples, name="P1", file="walk.csv"):
    """Store the samples, and list them as a file."""
    arrival = uploads.Arrival(name, 1, file, file_digest=file)
    arrival.note(len(samples), DirectIntake(store, StreamConfig()).accept(name, 1, samples))
    do(store, uploads.enter, arrival)


def valid_days(store, wrist="left"):
    """Their numbers, from MONDAY."""
    daily = settled(store, "daily")
    dates = [row["date"] for row in daily if row["valid"] and row["wrist"] == wrist]
    return [(MONDAY.fromisoformat(date) - MONDAY).days for date in dates]

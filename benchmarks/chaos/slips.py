"""An operator's slips: with a restore, a disk, Kafka's data and the clock."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from armswing.ingest_gateway import packed
from armswing.store.archive.place import LABEL
from armswing.store.sqlite import url_of
from benchmarks.chaos.stack import Stack
from benchmarks.chaos.study import Upload
from scripts.services import free_port

_DAY_S = 86_400


def rehearse_a_restore(stack: Stack) -> None:
    """Into a scratch database, with ARMSWING_ARCHIVE still naming the live folder."""
    deployment = stack.deployment
    stack.catch_up()
    deployment.run("backup", deployment.folder / "backup")
    stack.load.begin_half()
    stack.catch_up()
    scratch = {
        "ARMSWING_DATABASE_URL": url_of(deployment.folder / "scratch.sqlite"),
        "ARMSWING_ARCHIVE": str(deployment.store.archive.root),
    }
    stack.expect_failure("restore", deployment.folder / "backup", saying="nothing", **scratch)


def unmount_the_archive(stack: Stack) -> None:
    """Uploads, an erasure and a backup meet an empty folder in its place."""
    deployment = stack.deployment
    leaver = deployment.enrol("leaver")
    deployment.send(leaver, stack.sent["P0"][:1000])
    stack.catch_up()
    with _unmounted(stack):
        stack.load.begin_half()
        stack.expect_failure("backup", deployment.folder / "backup", saying="not mounted")
        stack.expect_failure("erase", "leaver", "--yes", saying="not finished")
        stack.expect_unready(stack.workers[0], saying="archive")
        stack.wait_for(lambda: '"archive"' in deployment.http.get("/readyz").text)
    stack.wait_for(lambda: not (deployment.store.archive.root / "leaver").exists())


def give_a_worker_another_folder(stack: Stack) -> None:
    stack.catch_up()
    folder = stack.deployment.folder / "another"
    folder.mkdir()
    port = free_port()
    stray = stack.deployment.start(
        "worker", "--port", port, port=port, ARMSWING_ARCHIVE=str(folder)
    )
    stack.expect_unready(stray, saying="archive")
    stack.load.begin_half()
    stack.catch_up()
    stray.stop(kill=True)
    if any(folder.iterdir()):
        stack.problems.append("a worker wrote into a folder that is not the archive")


def lose_a_file_and_send_it_again(stack: Stack) -> None:
    """The samples come again cut otherwise, as from a watch that is read out."""
    stack.load.begin_half()
    stack.catch_up()
    stack.rng.choice(
        sorted((stack.deployment.store.archive.root / "P0").rglob("*.frames"))
    ).unlink()
    stack.expect_failure("verify", "--days", 0, saying="checks failed")
    stack.send(Upload("P0", stack.sent["P0"]))
    stack.catch_up()
    stack.deployment.run("verify", "--days", 0)


def wipe_kafka_while_no_worker_runs(stack: Stack) -> None:
    """What it held is lost, so that must be reported. The watches then send it again."""
    stack.catch_up()
    for worker in stack.workers:
        worker.stop(kill=True)
    stack.load.begin_half()
    while not stack.load.is_acknowledged():
        time.sleep(0.2)
    stack.server.stop(kill=True)
    stack.services.kafka.stop(kill=True)
    stack.services.kafka.wipe()
    for process in (stack.services.kafka, stack.server, *stack.workers):
        process.start()
    stack.wait_for(lambda: [letter.source for letter in stack.letters()] == ["loss"])
    stack.expected_letters += 1
    for name, samples in stack.sent.items():
        stack.send(Upload(name, samples))


def set_the_clock_ahead_and_back(stack: Stack) -> None:
    """That of armswing's own processes, which need `fragile` for it."""
    stack.catch_up()
    offset = stack.deployment.folder / "clock-offset"
    offset.write_text(str(_DAY_S))
    time.sleep(1)
    if stack.services:
        _expect_the_clock_to_be_named(stack)
    stack.load.begin_half()
    if not stack.services:  # on Kafka, no upload is taken meanwhile
        stack.wait_for(stack.load.is_acknowledged)
    offset.unlink()
    back_at = time.monotonic()
    stack.catch_up()
    stack.report("All values current after the clock was set back", back_at, limit_s=90)


def _expect_the_clock_to_be_named(stack: Stack) -> None:
    body = packed.pack(stack.sent["P0"][:1000])
    token = {"Authorization": f"Bearer {stack.tokens['P0']}"}
    answer = stack.deployment.http.post("/v1/samples", content=body, headers=token)
    if answer.status_code != 503 or "clock" not in answer.text:
        stack.problems.append(f"with its clock a day ahead, the gateway said: {answer.text}")


@contextmanager
def _unmounted(stack: Stack) -> Iterator[None]:
    root = stack.deployment.store.archive.root
    assert (root / LABEL).exists()
    away = root.rename(root.with_name("unmounted"))
    root.mkdir()
    yield
    if strays := list(root.iterdir()):
        stack.problems.append(f"the empty mount point was written to: {strays}")
    root.rename(root.with_name("mount-point"))
    away.rename(root)

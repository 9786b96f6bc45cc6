import io
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sqlalchemy import text

from armswing.config import KafkaConfig, configured
from armswing.errors import InputError
from armswing.models.signal.samples import Samples
from armswing.spreadsheet import write_csv
from armswing.store.archive import frames
from armswing.store.database import Store
from armswing.store.schema import metadata
from armswing.streams.kafka import messages
from tests.streams.harness import enrolled


def test_the_migrations_make_the_schema_that_the_code_uses(store):
    with store.read() as db:
        assert compare_metadata(MigrationContext.configure(db), metadata) == []


def test_a_store_from_a_later_release_is_refused(store):
    with store.write() as db:
        db.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="upgrade armswing"):
        Store(store.url.render_as_string(), store.archive.root)


def test_many_may_open_a_new_store_at_once(tmp_path):
    folder = tmp_path / "a study? 100% #1"
    with ThreadPoolExecutor(6) as pool:
        tokens = set(
            pool.map(lambda n: enrolled(Store.open(folder, create=True), f"P{n}"), range(6))
        )
    assert len(tokens) == 6
    assert [path.name for path in tmp_path.iterdir()] == [folder.name]


def test_a_mistyped_folder_is_not_taken_for_an_empty_study(tmp_path):
    with pytest.raises(InputError, match="holds no study"):
        Store.open(tmp_path / "typo")


def test_a_named_lock_has_one_holder(store):
    with (
        store.exclusive("a") as first,
        store.exclusive("a") as second,
        store.exclusive("b") as other,
    ):
        assert (first, second, other) == (True, False, True)
    with store.exclusive("a") as again:
        assert again


@pytest.mark.slow
@pytest.mark.parametrize("pseudonym", ["", "../x", "a/b", "=1+1", "a b", "p1", "x" * 65, "P1\n"])
def test_a_pseudonym_is_safe_as_a_folder_and_a_tag(tmp_path, pseudonym):
    enrolled(store := Store.open(tmp_path, create=True), "P1")
    with pytest.raises(InputError, match=r"pseudonym|letter case"):
        enrolled(store, pseudonym)


def test_half_a_security_setting_is_refused_without_showing_it(monkeypatch):
    monkeypatch.setenv("ARMSWING_KAFKA_USERNAME", "me")
    monkeypatch.setenv("ARMSWING_KAFKA_PASSWORD", "hunter2")
    with pytest.raises(InputError, match="SECURITY_PROTOCOL") as refusal:
        configured(KafkaConfig)
    assert "hunter2" not in str(refusal.value)


def test_text_stays_text_in_a_spreadsheet():
    write_csv(file := io.StringIO(), "abcd", [{"a": "=1+1", "b": -1.5, "c": None, "d": 'x,"y'}])
    assert file.getvalue() == 'a,b,c,d\n\'=1+1,-1.5,,"x,""y"\n'


@pytest.mark.slow
@given(arrays("i8", 5, elements=st.integers(0, 2**53)), arrays("f4", (2, 5, 3)), st.data())
def test_a_frame_gives_its_samples_back_or_an_error(time_us, values, data):
    def same(found):
        return (found.time_us.tobytes(), found.acc_g.tobytes() + found.gyro_dps.tobytes()) == (
            time_us.tobytes(),
            values.tobytes(),
        )

    (message,) = messages.pack_upload("P1", 2, [frames.encode(Samples(time_us, *values))])
    participant, watch, (frame,) = messages.unpack_upload(message)
    assert (participant, watch) == ("P1", 2)
    assert same(frames.decode(frame))
    at = data.draw(st.integers(0, len(message) - 1))
    mangled = message[:at] + data.draw(st.binary(max_size=2)) + message[at + 1 :]
    try:
        decoded = [frames.decode(frame) for frame in messages.unpack_upload(mangled)[2]]
    except InputError:
        return
    assert all(map(same, decoded))

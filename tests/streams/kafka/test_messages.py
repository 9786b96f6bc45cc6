import pytest

from armswing.errors import InputError
from armswing.streams.kafka import messages

LETTER = {"name": "samples/0/7", "source": "samples", "reason": "torn", "payload": b"\0\1"}


@pytest.mark.parametrize("participant", ["P1", None])
def test_a_dead_letter_comes_back_as_it_went(participant):
    letter = LETTER | {"participant": participant}
    assert messages.unpack_dead_letter(messages.pack_dead_letter(**letter)) == letter


@pytest.mark.parametrize(
    "wrong", [{"participant": 7}, {"participant": "a b"}, {"name": "a\0"}, {"source": "\ud800"}]
)
def test_a_dead_letter_that_no_database_would_take_is_refused(wrong):
    message = messages.pack_dead_letter(**(LETTER | {"participant": None} | wrong))
    with pytest.raises(InputError, match="not a readable dead letter"):
        messages.unpack_dead_letter(message)


@pytest.mark.parametrize("junk", [b"ASM1junk and more", b"ASM1\x02\0\0\0{}"])
def test_junk_that_begins_like_an_earlier_format_is_not_passed_over(junk):
    with pytest.raises(InputError, match="not a readable measures"):
        messages.unpack_measures(junk)

"""One-time codes from an authenticator app (TOTP, RFC 6238), as a second factor for the pages."""

import re
import time

import pyotp
from sqlalchemy import Connection, update

from armswing.errors import InputError
from armswing.registry.staff import accounts
from armswing.registry.staff.access import User
from armswing.store.schema.access_tables import accounts as account_table

STEP_S = 30
_SECRET = re.compile("[A-Z2-7]{32}")
_WRONG = "code: that is not the app's present code, or it was used already"


def new_secret() -> str:
    """160 random bits in base 32. It is stored only by `turn_on`."""
    return pyotp.random_base32()


def app_link(secret: str, user: User) -> str:
    """What an authenticator app reads from a QR code."""
    return pyotp.TOTP(secret).provisioning_uri(user.name, issuer_name="armswing")


def turn_on(db: Connection, user: User, secret: str, code: str) -> None:
    """Require codes of that secret from the user, and end their sessions.

    Raises:
        InputError: `code` does not show that their app has the secret, or codes are on already.
    """
    row = accounts.to_change(db, user, user.name)
    if row.code_secret:
        raise InputError("one-time codes are on already: turn them off first")
    step = _step_of(secret, code) if _SECRET.fullmatch(secret) else None
    if step is None:
        raise InputError(_WRONG)
    accounts.replace_credentials(
        db, user, row, "account.codes_on", code_secret=secret, code_step=step
    )


def turn_off(db: Connection, user: User, code: str) -> None:
    """Stop requiring codes, and end the user's sessions. Raises an InputError for a wrong one."""
    if not passes(db, user, code):
        raise InputError(_WRONG)
    row = accounts.to_change(db, user, user.name)
    accounts.replace_credentials(db, user, row, "account.codes_off", code_secret=None)


def passes(db: Connection, user: User, code: str) -> bool:
    """Whether the account needs no code, or this is right and now used up. Call it in a write."""
    row = accounts.to_change(db, user, user.name)
    if row.code_secret is None:
        return True
    step = _step_of(row.code_secret, code)
    if step is None or step <= row.code_step:
        return False
    db.execute(update(account_table).where(account_table.c.name == row.name).values(code_step=step))
    return True


def _step_of(secret: str, code: str) -> int | None:
    """The step of time that gives the code. A phone's clock may be one step off."""
    generator = pyotp.TOTP(secret)
    digits = "".join(code.split())
    now = int(time.time() // STEP_S)
    for step in (now + 1, now, now - 1):
        if pyotp.utils.strings_equal(generator.generate_otp(step), digits):
            return step
    return None

"""What the study team changes: participants' records, the settings, the lock and erasure.

A function that takes a connection runs in the caller's `store.write()`; one that takes the store
opens its own. Besides the errors that each names, all raise:

- `ForbiddenError` if the user's role does not allow the change;
- `NotFoundError` if the participant is unknown, or at none of the user's sites;
- `LockedError` if the study is locked. Only erasure and unlocking are possible then.
"""

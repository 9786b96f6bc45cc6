"""Whether the data is coming in: by site and calendar week, with no endpoint value and no arm.

`job.py` follows each person (`people.py`, `windows.py`), adds them up (`weeks.py`) and compares the
sites (`attention.py`). `records.py` has what it stores, and who sees which part.
"""

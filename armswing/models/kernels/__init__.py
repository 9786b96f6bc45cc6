"""Compiled code, behind plain functions. Nothing here knows about arms.

Why it exists
    A day is 8.6 million samples on six channels. Its cubic splines, gravity filters and spectra
    are most of the analysis, and scipy runs them one channel or window at a time; importing
    `scipy.signal` alone costs about as much as a day. These kernels run all channels, or sixteen
    windows, in one vector register. Each gives the values of the scipy or numpy call that it
    replaces, and `tests/models/kernels` and `tests/models/signal` hold it to that.

What the rest of `models` uses
    `compiled.compiled`, `compiled_sum`, `inlined`: decorators for an ordinary loop over arrays.
    `sums.mean_of`, `rms_of`: a mean inside such a loop.
    `periodogram.periodograms`, `squared_magnitudes`: spectra of many windows, on `fft`.
    `lanes`: the vector type. Outside this folder only the inner loops of
    `signal.resampling.resample` and `signal.gravity.separate_gravity` use it.
    Try numpy first, then a `compiled` loop. Use lanes only where a profile asks for it.

Moving to a new numba
    pyproject.toml pins numba's minor version, because two files reach past its documented API:

    - `disk_cache.py` replaces a dispatcher's `_cache`, and with it how machine code is stored and
      loaded. If the names that it overrides or calls have changed, `numba.njit(cache=True)` gives
      the same results. It starts more slowly, and keeps stale machine code after an edit to a
      function or a constant that another file gives.
    - `lanes.py` writes LLVM instructions with llvmlite, `cgutils` and `context.make_array`. A
      change there shows as an error while compiling. `_address` and `gather_runs` cast pointers.

    1. Raise the pin in pyproject.toml, and numba and llvmlite in constraints.txt.
    2. Run `pytest tests/models` twice. The first run compiles; the second loads the cache.
    3. Run `python -m benchmarks.analysis` before and after. If LLVM no longer vectorises a loop,
       every value stays right, and only the time shows it.
"""

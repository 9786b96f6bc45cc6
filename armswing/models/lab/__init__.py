"""The four clinic methods, one module each: `gyro`, `accel`, `skeleton` and `thigh`.

In the arrays that they take, NaN marks a lost sample. In what they return, it means not measured.
"""

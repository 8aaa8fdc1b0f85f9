"""Lets tests call functions that only compiled code may call."""

import numba


def callable_from_python(helper):
    return numba.njit(_nrt=False)(lambda *arguments: helper(*arguments))

"""Skip a test whose outside program is missing, except where CI has promised to install it."""

import os

import pytest


def need(condition, reason):
    if condition:
        return
    if os.environ.get("FOLLOWSPOT_REQUIRE_ALL"):
        pytest.fail(f"CI should have provided this: {reason}")
    pytest.skip(reason)

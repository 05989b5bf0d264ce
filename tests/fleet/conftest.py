import os

import pytest

from benchmarks.fleet.database import VARIABLE, scratch_database


@pytest.fixture
def url(monkeypatch):
    pytest.importorskip("sqlalchemy")
    pytest.importorskip("psycopg")
    if not os.environ.get(VARIABLE):
        pytest.skip(f"no PostgreSQL is named in {VARIABLE}; see docs/fleet.md")
    with scratch_database() as url:
        yield url


@pytest.fixture
def sql(url):
    import psycopg

    with psycopg.connect(url, autocommit=True) as db:
        yield db.execute


@pytest.fixture(autouse=True)
def no_fleet_of_the_user(monkeypatch):
    monkeypatch.delenv("PYCTRL_FLEET", raising=False)

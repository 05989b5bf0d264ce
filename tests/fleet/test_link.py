import socket
import sys
import threading
from contextlib import closing, suppress

import pytest

from pyctrl.app.sync import sync
from pyctrl.store import schema
from pyctrl.store.store import Store
from pyctrl.world.errors import BadInput, PyctrlError

TYPES = {"bigint": "INTEGER", "text": "TEXT", "double precision": "REAL", "bytea": "BLOB"}


def test_both_stores_have_one_schema(tmp_path, url, sql):
    sync(tmp_path, url)
    columns = sql(
        """SELECT table_name, ordinal_position, column_name, data_type, is_nullable = 'NO'
        FROM information_schema.columns
        WHERE table_schema = current_schema() AND table_name != 'user_version'"""
    )
    keys = sql(
        """SELECT relname, indisunique, (SELECT string_agg(attname, ',' ORDER BY attnum)
            FROM pg_attribute WHERE attrelid = indexrelid)
        FROM pg_index JOIN pg_class ON oid = indrelid
        WHERE relnamespace = current_schema()::regnamespace"""
    )
    links = sql(
        """SELECT conrelid::regclass::text, confrelid::regclass::text FROM pg_constraint
        WHERE confdeltype = 'c' AND connamespace = current_schema()::regnamespace"""
    )
    with Store(tmp_path).transaction() as db:

        def own(fields, pragma):
            tables = "t.type = 'table' AND t.name != 'sqlite_sequence'"
            query = f"SELECT t.name, {fields} FROM sqlite_master AS t, pragma_{pragma}(t.name) AS p"
            return set(map(tuple, db.execute(f"{query} WHERE {tables}")))

        assert {(t, i, c, TYPES[kind], needed) for t, i, c, kind, needed in columns} == own(
            'cid + 1, p.name, p.type, "notnull" OR pk', "table_info"
        )
        assert {key for key in keys if key[2] != "id"} == own(
            '"unique", (SELECT group_concat(name) FROM pragma_index_info(p.name))', "index_list"
        )
        assert set(links) == own('"table"', "foreign_key_list")
        assert sql("SELECT * FROM user_version").fetchall() == [(schema.version(db),)]


def test_a_migration_is_whole_and_an_older_pyctrl_then_refuses(url, sql, monkeypatch):
    from pyctrl.store.fleet_link import Link

    def migrate(*more):
        with monkeypatch.context() as later, closing(Link(url, 30)) as link:
            later.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, *more))
            link.migrate()

    migrate()
    with pytest.raises(PyctrlError):
        migrate(("DROP TABLE runs", "nonsense"))
    migrate(("ALTER TABLE runs ADD COLUMN more REAL",))
    with pytest.raises(BadInput, match="newer pyctrl"):
        migrate()
    assert sql("SELECT * FROM user_version").fetchall() == [(len(schema.MIGRATIONS) + 1,)]


def test_a_link_that_goes_silent_is_given_up(url):
    from psycopg.conninfo import conninfo_to_dict

    from pyctrl.store.fleet_link import Link

    parts, silent = conninfo_to_dict(url), threading.Event()
    address = parts["host"], int(parts.get("port", 5432))
    if f"{address[0]}:{address[1]}/" not in url:
        pytest.skip("the database's URL gives no HOST:PORT")

    def pump(source, sink):
        with suppress(OSError):
            while (data := source.recv(65536)) and not silent.is_set():
                sink.sendall(data)

    def relay():
        with door.accept()[0] as near, socket.create_connection(address) as far:
            threading.Thread(target=pump, args=(far, near), daemon=True).start()
            pump(near, far)
            near.recv(1)

    with socket.create_server(("127.0.0.1", 0)) as door:
        threading.Thread(target=relay, daemon=True).start()
        through = url.replace("{}:{}".format(*address), "{}:{}".format(*door.getsockname()))
        with closing(Link(through, 30)) as link:
            link.migrate()
            link._timeout_s = 0.1
            silent.set()
            with pytest.raises(PyctrlError, match="no answer"):
                link.migrate()


@pytest.mark.parametrize(
    "given",
    [
        "postgresql://u:hunter2@{}/d",
        "postgresql+psycopg://u@{}/d?password=hunter2",
        "postgresql://u:x@hunter2@{}/d",
        "postgresql://u:hunter2/x@{}/d",
        "postgresql://u:hunter2%zz@{}/d",
        "mysql://u:hunter2@{}/d",
        "postgresql://u:hunter2@{}/d?nonsense=1",
    ],
)
def test_no_error_has_the_password(pyctrl, given):
    pytest.importorskip("sqlalchemy")
    pytest.importorskip("psycopg")
    with socket.socket() as shut:
        shut.bind(("127.0.0.1", 0))
        given = given.format("{}:{}".format(*shut.getsockname()))
        for told in (pyctrl("sync", given, "--json", "--debug"), pyctrl("sync", given, given)):
            assert told.status in (1, 2) and "bug" not in told.err
            assert "hunter2" not in told.out + told.err


def test_there_is_no_default_address():
    link = pytest.importorskip("pyctrl.store.fleet_link")
    with pytest.raises(BadInput):
        link.Link("postgresql:///pyctrl", 1)


def test_without_a_url_or_the_extra_it_says_what_is_missing(pyctrl, monkeypatch):
    assert "PYCTRL_FLEET" in pyctrl("sync").err
    monkeypatch.setenv("PYCTRL_FLEET", "no URL")
    monkeypatch.setitem(sys.modules, "sqlalchemy", None)
    for name in ("app.sync_pull", "store.fleet"):
        monkeypatch.delitem(sys.modules, f"pyctrl.{name}", raising=False)
    assert ".[fleet]" in pyctrl("sync").err

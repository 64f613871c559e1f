"""Uses the server as a program would, with PyMySQL's default: autocommit off."""
import os
from datetime import date, datetime, timedelta
from decimal import Decimal

import pymysql
from pymysql.constants import SERVER_STATUS


def connect(**options):
    return pymysql.connect(host="127.0.0.1", port=int(os.environ["PORT"]), user="root",
                           password=os.environb[b"PASSWORD"], database="main", **options)


def same(got, want):
    assert repr(got) == repr(want), f"\n got {got!r}\nwant {want!r}"  # repr tells the types apart


def rows(connection, query, args=None):
    with connection.cursor() as cursor:
        cursor.execute(query, args)
        return list(cursor.fetchall())


def fails(kind, code, query):
    try:
        rows(a, query)
    except kind as error:
        return same(error.args[0], code)
    raise AssertionError(query)


a, b = connect(), connect()
same((a.get_autocommit(), rows(a, "SELECT @@autocommit")), (False, [(0,)]))

# Transactions start by themselves, and read a snapshot.
rows(a, "CREATE TABLE account (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(20) NOT NULL UNIQUE, balance DECIMAL(10,2))")
with a.cursor() as cursor:
    same(cursor.executemany("INSERT INTO account (name, balance) VALUES (%s, %s)", [("ann", 100), ("bob", 0)]), 2)
    same(cursor.lastrowid, 1)
assert a.server_status & SERVER_STATUS.SERVER_STATUS_IN_TRANS
count = "SELECT COUNT(*) FROM account"
same(rows(b, count), [(0,)])
a.commit()
assert not a.server_status & SERVER_STATUS.SERVER_STATUS_IN_TRANS
same(rows(b, count), [(0,)])
b.rollback()
same(rows(b, count), [(2,)])
rows(a, "DELETE FROM account")
a.rollback()

# A failed statement leaves its transaction open.
rows(a, "UPDATE account SET balance = balance - %(sum)s WHERE name = %(who)s", {"sum": Decimal(30), "who": "ann"})
fails(pymysql.IntegrityError, 1062, "INSERT INTO account (name) VALUES ('ann')")
fails(pymysql.DataError, 1406, "INSERT INTO account (name) VALUES (REPEAT('x', 21))")
fails(pymysql.ProgrammingError, 1146, "SELECT * FROM absent")
fails(pymysql.ProgrammingError, 1064, "SELEC")
rows(a, "UPDATE account SET balance = balance + 30 WHERE name IN %s", [("bob", "cy")])
a.commit()

# Closing rolls back and frees the locks.
rows(b, "DELETE FROM account")
b.close()
same(rows(a, count + " FOR UPDATE"), [(2,)])
a.commit()

rows(a, """CREATE TABLE kinds (i BIGINT, u BIGINT UNSIGNED, d DECIMAL(30,10), f DOUBLE, s VARCHAR(20), t TEXT, e ENUM('a', 'b'),
    b BLOB, v VARBINARY(4), bits BIT(9), day DATE, at DATETIME(6), span TIME(6), y YEAR)""")
values = (-2**63, 2**64 - 1, Decimal("-12345678901234567890.0123456789"), 0.1 + 0.2, "'\\\"\0\n😀%s", "é" * 1000, "b",
          bytes(range(256)), b"\xff\0", b"\x01\x01", date(2024, 2, 29), datetime(2024, 2, 29, 1, 2, 3, 4), timedelta(days=2, microseconds=5), 2024)
nulls = (None,) * len(values)
rows(a, "INSERT INTO kinds VALUES %s, %s", (values, nulls))
same(rows(a, "SELECT * FROM kinds ORDER BY i DESC"), [values, nulls])
same(rows(a, "SELECT SUM(balance), AVG(id), COUNT(*), MAX(name), 1e0 FROM account"), [(Decimal("100.00"), Decimal("1.5000"), 2, "bob", 1.0)])

with a.cursor(pymysql.cursors.DictCursor) as cursor:
    cursor.execute("SELECT x.name, y.name FROM account x JOIN account y ON x.id < y.id")
    same(cursor.fetchone(), {"name": "ann", "y.name": "bob"})
    same([column[6] for column in cursor.description], [False, False])  # may be NULL
with a.cursor(pymysql.cursors.SSCursor) as cursor:
    cursor.execute("WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100) SELECT x.i * y.i FROM n x, n y")
    same(sum(row[0] for row in cursor), 5050 * 5050)

rows(a, "DROP TABLE IF EXISTS absent")
same([warning[:2] for warning in a.show_warnings()], [("Note", 1051)])
a.ping(reconnect=False)
a.select_db("information_schema")
same(rows(a, "SELECT DATABASE(), CONNECTION_ID()"), [("information_schema", a.thread_id())])
a.autocommit(True)
same((a.get_autocommit(), rows(a, "SELECT @@autocommit")), (True, [(1,)]))
a.close()
print("done")

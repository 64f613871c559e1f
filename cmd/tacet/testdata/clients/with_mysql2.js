// Uses the server as a program would: through query, execute and a pool.
'use strict';
const { deepStrictEqual: same, rejects } = require('node:assert');
const mysql = require('mysql2/promise');

const login = { host: '127.0.0.1', port: Number(process.env.PORT), user: 'root', password: process.env.PASSWORD, database: 'main' };

async function types(db) {
  await db.query(`CREATE TABLE kinds (id INT AUTO_INCREMENT PRIMARY KEY, flag BOOL, small SMALLINT UNSIGNED, medium MEDIUMINT, big BIGINT,
    price DECIMAL(20,4), single FLOAT, twice DOUBLE, word VARCHAR(20), story TEXT, size ENUM('s', 'm'), data BLOB, bits BIT(9),
    day DATE, at DATETIME(3), stamp TIMESTAMP NULL, span TIME, yr YEAR)`);
  const full = {
    flag: 1, small: 65535, medium: -8388608, big: -Number.MAX_SAFE_INTEGER, price: '-1234567890123456.7890', single: 0.5, twice: 0.1 + 0.2,
    word: "'\\\0?😀", story: 'é'.repeat(1000), size: 'm', data: Buffer.from([0, 255, 39, 92, 195]), bits: Buffer.from([1, 1]),
    day: new Date('2024-02-29'), at: new Date('2024-02-29T01:02:03.456Z'), stamp: new Date('2001-01-01T00:00:01Z'), span: '-100:02:03', yr: 2024,
  };
  const names = Object.keys(full);
  const empty = Object.fromEntries(names.map((name) => [name, null]));
  let id = 0;
  for (const write of ['query', 'execute']) {
    for (const row of [full, empty, full]) {
      const [result] = await db[write](`INSERT INTO kinds (${names}) VALUES (${names.map(() => '?')})`, Object.values(row));
      same([result.affectedRows, result.insertId], [1, ++id]);
      for (const read of ['query', 'execute']) {
        const [rows, fields] = await db[read]('SELECT * FROM kinds k WHERE id = ?', [id]);
        same(rows, [{ id, ...row }]);
        same([fields[1].schema, fields[1].orgTable, fields[1].table, fields[1].name], ['main', 'kinds', 'k', 'flag']);
      }
    }
  }
  for (const run of ['query', 'execute']) {
    same((await db[run]('SELECT COUNT(*) AS n, SUM(small) AS total, ? AS word, ? + 1 AS sum FROM kinds WHERE flag = ?', ['é', 1.5e300, true]))[0],
      [{ n: 4, total: '262140', word: 'é', sum: 1.5e300 }]);
    // execute sends every number as a double.
    same((await db[run]('SELECT id FROM kinds ORDER BY id LIMIT ? OFFSET ?', [2, 1]))[0], [{ id: 2 }, { id: 3 }]);
    const [update] = await db[run]('UPDATE kinds SET flag = 1 WHERE id = ?', [1]);
    same([update.affectedRows, update.changedRows], [1, 0]);
    await rejects(db[run]('INSERT INTO kinds (id) VALUES (?)', [1]), { code: 'ER_DUP_ENTRY', sqlState: '23000' });
    await rejects(db[run]('SELECT absent FROM kinds'), { code: 'ER_BAD_FIELD_ERROR' });
  }
  same((await db.query({ sql: 'SELECT 18446744073709551615 AS n', supportBigNumbers: true }))[0], [{ n: '18446744073709551615' }]);
  same((await db.query('INSERT INTO kinds (word, small) VALUES ?', [[['a', 1], ['b', 2]]]))[0].affectedRows, 2);
}

async function pooled() {
  const pool = mysql.createPool(login);
  await pool.query('CREATE TABLE counter (id INT PRIMARY KEY, n INT NOT NULL)');
  await pool.execute('INSERT INTO counter VALUES (?, ?)', [1, 0]);
  await Promise.all(Array.from({ length: 200 }, async (_, i) => {
    const db = await pool.getConnection();
    await db.beginTransaction();
    const [[{ n }]] = await db.execute('SELECT n FROM counter WHERE id = ? FOR UPDATE', [1]);
    await db.execute('UPDATE counter SET n = ? WHERE id = ?', [n + 1, 1]);
    await (i % 2 ? db.commit() : db.rollback());
    db.release();
  }));
  await pool.end();
}

async function main() {
  await rejects(mysql.createConnection({ ...login, password: 'wrong' }), { code: 'ER_ACCESS_DENIED_ERROR' });
  const db = await mysql.createConnection(login);
  await types(db);
  await pooled();
  await rejects(db.query('SELECT 1; DROP TABLE counter'), { code: 'ER_PARSE_ERROR' });
  await db.query('SET @x = 1');
  await db.changeUser({ database: 'information_schema' });
  same((await db.query('SELECT @x AS x, DATABASE() AS db'))[0], [{ x: null, db: 'information_schema' }]);
  await db.ping();
  await db.end();

  const many = await mysql.createConnection({ ...login, multipleStatements: true });
  same((await many.query('SELECT 1 AS a; SELECT 2 AS b'))[0], [[{ a: 1 }], [{ b: 2 }]]);
  await many.end();
  console.log('done');
}

main();

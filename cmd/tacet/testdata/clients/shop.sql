-- Runs on Tacet and on MariaDB alike.
SET sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO';

CREATE TABLE numbers (
  id INT NOT NULL AUTO_INCREMENT PRIMARY KEY,
  flag BOOL NOT NULL DEFAULT TRUE,
  tiny TINYINT DEFAULT -1, utiny TINYINT UNSIGNED, small SMALLINT, usmall SMALLINT UNSIGNED,
  medium MEDIUMINT, umedium MEDIUMINT UNSIGNED, plain INT, uplain INT UNSIGNED, big BIGINT, ubig BIGINT UNSIGNED,
  price DECIMAL(10,2) NOT NULL DEFAULT -1.5, wide DECIMAL(65,30), whole DECIMAL(20,0) UNSIGNED,
  single FLOAT DEFAULT 0.25, twice DOUBLE DEFAULT 1e100,
  one BIT DEFAULT b'1', some BIT(13) DEFAULT b'101', all64 BIT(64),
  computed INT DEFAULT (6 * 7)
) AUTO_INCREMENT = 1000;
INSERT INTO numbers VALUES
  (0, FALSE, -128, 0, -32768, 0, -8388608, 0, -2147483648, 0, -9223372036854775808, 0,
   -99999999.99, -99999999999999999999999999999999999.999999999999999999999999999999, 0, -3.40282e38, -1.7976931348623157e308, 0, 0, 0, 0),
  (1, TRUE, 127, 255, 32767, 65535, 8388607, 16777215, 2147483647, 4294967295, 9223372036854775807, 18446744073709551615,
   99999999.99, 0.000000000000000000000000000001, 99999999999999999999, 1.17549e-38, 2.2250738585072014e-308, 1, 8191, 18446744073709551615, 1),
  (2, 2, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
  (3, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.01, 0, 0, 0.1, 0.30000000000000004, 0, 39, 0x275C0A0D1A003B22, 0);

CREATE TABLE strings (
  id BIGINT UNSIGNED PRIMARY KEY,
  fixed CHAR(10) DEFAULT '', short VARCHAR(200) DEFAULT 'it''s \\ "so"\n' COMMENT 'a ''comment'' with \\, ; and é',
  tiny TINYTEXT, plain TEXT DEFAULT ('none'), medium MEDIUMTEXT, large LONGTEXT,
  size ENUM('small', 'it''s', 'a,b', 'back\\slash', 'é', '') DEFAULT 'it''s',
  folded VARCHAR(20) COLLATE utf8mb4_general_ci, unicode VARCHAR(20) COLLATE utf8mb4_unicode_ci,
  latin VARCHAR(20) CHARACTER SET latin1 DEFAULT 'ÿ', narrow VARCHAR(20) CHARACTER SET ascii,
  joined VARCHAR(20) DEFAULT (CONCAT('a', 'b')),
  KEY start (medium(20)), UNIQUE KEY folded (folded), KEY two (unicode DESC, fixed) COMMENT 'it''s an index'
) COMMENT 'all kinds of ''text''';
INSERT INTO strings VALUES
  (1, '', '', '', '', '', '', '', '', '', '', '', ''),
  (2, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
  (3, ' a', 'trailing  ', 'NULL', '''; DROP TABLE strings; -- ', '/* */ /*! ? */ # \\N \\', 'a\0b\n\r\t\Z"`%_\\%', 'back\\slash', 'Straße', 'ǅ', 'Ærø €', '~', '?'),
  (18446744073709551615, '😀😀😀😀😀😀😀😀😀😀', '日本語 עברית', 'é', REPEAT('x', 65535), REPEAT('é''', 100000), REPEAT('😀\n', 300000), 'é', 'b', 'B', 'a', 'b', 'c');

CREATE TABLE bytes (
  id VARBINARY(16) PRIMARY KEY,
  fixed BINARY(4) DEFAULT 'ab', short VARBINARY(300) DEFAULT 0x00FF27, tiny TINYBLOB, plain BLOB, medium MEDIUMBLOB, large LONGBLOB
);
INSERT INTO bytes VALUES ('', '', '', '', '', '', ''), (0x00, NULL, NULL, NULL, NULL, NULL, NULL),
  (0xFF27, 0xC327E25C, 0xF09F275C, 0xE2, 0xC35C27, 0x80C0AFEDA080, REPEAT(0xF0005C27FF, 100000));
INSERT INTO bytes (id, short)
  WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 255)
  SELECT 'every', UNHEX(GROUP_CONCAT(LPAD(HEX(i), 2, '0') ORDER BY i SEPARATOR '')) FROM n;

CREATE TABLE times (
  id INT PRIMARY KEY,
  day DATE DEFAULT '2000-02-29', span TIME DEFAULT '-01:02:03', fine TIME(6), moment DATETIME, exact DATETIME(6) DEFAULT '2001-01-01 00:00:00.5',
  stamp TIMESTAMP NULL, made TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP(3) ON UPDATE CURRENT_TIMESTAMP(3),
  seen DATETIME DEFAULT CURRENT_TIMESTAMP, today DATE DEFAULT (CURDATE()), yr YEAR DEFAULT 1999
);
INSERT INTO times VALUES
  (1, '1000-01-01', '-838:59:59', '-00:00:00.000001', '1000-01-01 00:00:00', '1000-01-01 00:00:00.000001', '1970-01-02', '1970-01-02 00:00:00.001', NULL, NULL, 1901),
  (2, '9999-12-31', '838:59:59', '23:59:59.999999', '9999-12-31 23:59:59', '9999-12-31 23:59:59.999999', '2038-01-18', '2038-01-18 03:14:07.999', NULL, NULL, 2155),
  (3, NULL, NULL, NULL, NULL, NULL, NULL, '2024-03-31 02:30:00', NULL, NULL, NULL),
  (4, '2024-02-29', '00:00:00', '00:00:00', '2024-02-29', '2024-02-29', '2024-10-27 02:30:00', '2024-10-27 02:30:00', '2024-01-01', '2024-01-01', 0);

-- A dump has the child before its parent, and a row before the one it refers to.
CREATE TABLE parent (
  id INT PRIMARY KEY, boss INT, region CHAR(2) NOT NULL, code INT NOT NULL CHECK (code > 0),
  UNIQUE KEY place (region, code), CONSTRAINT reports FOREIGN KEY (boss) REFERENCES parent (id) ON DELETE SET NULL,
  CHECK (region <> 'xx')
) DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_unicode_ci;
CREATE TABLE child (
  id INT AUTO_INCREMENT PRIMARY KEY, parent INT NOT NULL, region CHAR(2), code INT, amount DECIMAL(8,2), note VARCHAR(30),
  FOREIGN KEY (parent) REFERENCES parent (id) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT located FOREIGN KEY (region, code) REFERENCES parent (region, code),
  CONSTRAINT `sane amount` CHECK (amount BETWEEN 0 AND 100 AND note NOT LIKE '%''%'), CHECK (note IS NULL OR CHAR_LENGTH(note) > 1)
) DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_unicode_ci;
INSERT INTO parent VALUES (2, NULL, 'eu', 1), (1, 2, 'us', 1), (3, 1, 'us', 2);
INSERT INTO child VALUES (1, 1, 'eu', 1, 10.5, 'first'), (2, 1, NULL, NULL, 0, NULL), (3, 3, 'us', 1, 100, 'third'), (9, 2, NULL, NULL, 1, 'gone');
DELETE FROM child WHERE id = 9;

CREATE TABLE `odd ``name``; é.'x"` (`select` INT, `a b` TEXT, ```` INT, `日本` INT, `1` INT, KEY `key` (`select`));
INSERT INTO `odd ``name``; é.'x"` VALUES (1, 'twice', 2, 3, 4), (1, 'twice', 2, 3, 4), (NULL, NULL, NULL, NULL, NULL);
CREATE TABLE `order` (doc LONGTEXT CHECK (JSON_VALID(doc)));

CREATE TABLE many (id INT PRIMARY KEY, word VARCHAR(64), KEY (word));
INSERT INTO many
  WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 149)
  SELECT a.i * 150 + b.i, SHA2(a.i * 150 + b.i, 256) FROM n a, n b;

CREATE VIEW totals (who, children, total) AS
  SELECT p.id, COUNT(c.id), COALESCE(SUM(c.amount), 0) FROM parent p LEFT JOIN child c ON c.parent = p.id GROUP BY p.id;
CREATE VIEW `a view of a view` AS SELECT * FROM totals WHERE children > 0 -- a dump has it first
;
CREATE VIEW mixed AS
  SELECT id, CONCAT(region, '''s é') AS label, CASE WHEN boss IS NULL THEN 'top' ELSE 'below' END AS place, code + 1,
    DATE '2024-01-31' + INTERVAL code MONTH AS due, ROW_NUMBER() OVER (ORDER BY id DESC) AS n, CAST(code AS CHAR) AS word
  FROM parent WHERE EXISTS (SELECT 1 FROM child WHERE child.parent = parent.id) OR id IN (2, 7) AND NOT code > 5
  UNION ALL SELECT 0, UPPER('x'), IF(1 < 2, 'a', 'b'), 7 MOD 4, NULL, 0, SUBSTRING('abc', 2);

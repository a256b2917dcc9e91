/**
 * What each store format adds to the one before, starting with format 1. A released entry never changes.
 * Keys and values of the shared state are kept as JSON strings, because libsql cuts text at a NUL.
 */
export const FORMAT_STEPS: readonly string[] = [
  `CREATE TABLE fleets (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
  CREATE TABLE failures (
    seq INTEGER PRIMARY KEY, fleet INTEGER NOT NULL, id TEXT NOT NULL, revision TEXT NOT NULL,
    cause TEXT NOT NULL, state TEXT NOT NULL, timer INTEGER, json TEXT NOT NULL, UNIQUE (fleet, id));
  CREATE INDEX failures_by_cause ON failures (fleet, cause, state, id);
  CREATE INDEX failures_by_timer ON failures (fleet, state, timer, id) WHERE timer IS NOT NULL;
  CREATE TABLE messages (seq INTEGER PRIMARY KEY, packed BLOB NOT NULL);
  CREATE TABLE causes (
    fleet INTEGER, id TEXT, code TEXT NOT NULL, json TEXT NOT NULL, numbers TEXT NOT NULL, tally TEXT NOT NULL,
    PRIMARY KEY (fleet, id));
  CREATE TABLE entries (fleet INTEGER, key TEXT, value TEXT NOT NULL, expires INTEGER, PRIMARY KEY (fleet, key));
  CREATE INDEX entries_by_expiry ON entries (expires) WHERE expires IS NOT NULL;
  CREATE TABLE maps (fleet INTEGER, name TEXT, field TEXT, value TEXT NOT NULL, PRIMARY KEY (fleet, name, field));
  CREATE TABLE lists (fleet INTEGER, name TEXT, at INTEGER, value TEXT NOT NULL, PRIMARY KEY (fleet, name, at));`,

  `CREATE TABLE edits (seq INTEGER, number INTEGER, packed BLOB NOT NULL, PRIMARY KEY (seq, number));
  CREATE TABLE lines (fleet INTEGER, key TEXT, id TEXT, PRIMARY KEY (fleet, key, id)) WITHOUT ROWID;`,

  `ALTER TABLE fleets ADD COLUMN last_place INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE failures ADD COLUMN source TEXT NOT NULL DEFAULT '';
  ALTER TABLE failures ADD COLUMN key TEXT;
  ALTER TABLE failures ADD COLUMN place TEXT;
  UPDATE failures SET source = json_extract(json, '$.source'), key = json_extract(json, '$.orderKey'),
    place = iif(json_extract(json, '$.orderKey') IS NULL, NULL, id);
  DROP TABLE lines;
  CREATE INDEX failures_in_line ON failures (fleet, source, key, place, id)
    WHERE key IS NOT NULL AND state <> 'resolved' AND state <> 'archived';
  CREATE INDEX failures_due ON failures (fleet, source, state, timer, id) WHERE timer IS NOT NULL AND state <> 'resolved';
  CREATE TABLE sources (
    fleet INTEGER, source TEXT, state TEXT, count INTEGER NOT NULL, PRIMARY KEY (fleet, source, state)) WITHOUT ROWID;
  INSERT INTO sources SELECT fleet, source, state, count(*) FROM failures GROUP BY fleet, source, state;
  CREATE TRIGGER count_added AFTER INSERT ON failures BEGIN
    INSERT INTO sources VALUES (new.fleet, new.source, new.state, 1) ON CONFLICT DO UPDATE SET count = count + 1;
  END;
  CREATE TRIGGER count_moved AFTER UPDATE OF source, state ON failures BEGIN
    UPDATE sources SET count = count - 1 WHERE fleet = old.fleet AND source = old.source AND state = old.state;
    INSERT INTO sources VALUES (new.fleet, new.source, new.state, 1) ON CONFLICT DO UPDATE SET count = count + 1;
  END;
  CREATE TRIGGER count_removed AFTER DELETE ON failures BEGIN
    UPDATE sources SET count = count - 1 WHERE fleet = old.fleet AND source = old.source AND state = old.state;
  END;`,

  // An older release that is still running cannot change a failure without the table `causes`.
  // Terms are kept in segments of neighbouring failures, since in one sorted index each would rewrite a page.
  `CREATE TABLE groups (
    fleet INTEGER, id TEXT, code TEXT NOT NULL, json TEXT NOT NULL, counts TEXT NOT NULL DEFAULT '{}',
    failed_at INTEGER NOT NULL DEFAULT 0, history TEXT NOT NULL DEFAULT '{}', release TEXT, PRIMARY KEY (fleet, id));
  INSERT INTO groups (fleet, id, code, json, counts, failed_at)
    SELECT fleet, id, code, json, json_remove(numbers, '$.first', '$.last'), numbers ->> 'last' FROM causes;
  DROP TABLE causes;
  CREATE TABLE tallies (
    fleet INTEGER, cause TEXT, value TEXT, count INTEGER NOT NULL, PRIMARY KEY (fleet, cause, value)) WITHOUT ROWID;
  CREATE INDEX tallies_by_count ON tallies (fleet, cause, count DESC, value);
  ALTER TABLE failures ADD COLUMN scheme TEXT NOT NULL DEFAULT '';
  ALTER TABLE failures ADD COLUMN terms TEXT NOT NULL DEFAULT '[]';
  CREATE INDEX failures_by_scheme ON failures (fleet, scheme);
  CREATE TABLE terms (
    fleet INTEGER, segment INTEGER, term TEXT, id TEXT, PRIMARY KEY (fleet, segment, term, id)) WITHOUT ROWID;
  CREATE TRIGGER terms_added AFTER INSERT ON failures BEGIN
    INSERT OR IGNORE INTO terms SELECT new.fleet, new.seq / 2048, value, new.id FROM json_each(new.terms);
  END;
  CREATE TRIGGER terms_changed AFTER UPDATE OF terms ON failures BEGIN
    INSERT OR IGNORE INTO terms SELECT new.fleet, new.seq / 2048, value, new.id FROM json_each(new.terms);
  END;
  CREATE TRIGGER terms_removed AFTER DELETE ON failures BEGIN
    DELETE FROM terms WHERE fleet = old.fleet AND segment = old.seq / 2048
      AND term IN (SELECT value FROM json_each(old.terms)) AND id = old.id;
  END;`,
];
